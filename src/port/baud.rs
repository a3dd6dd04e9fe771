//! `--baud auto`: finds a line's settings by listening until frames check.

use std::collections::VecDeque;
use std::time::Duration;

use super::{Port, now};
use crate::wire::{
    CharFormat, Chunks, Content, Direction, LineEvent, LineSettings, Parity, StopBits,
};

/// Two stop bits are received as one, so they need no turn of their own.
const USUAL_FORMATS: [(u8, Parity); 5] =
    [(8, Parity::None), (8, Parity::Even), (7, Parity::Even), (8, Parity::Odd), (7, Parity::Odd)];
/// Settings are given up after this many bytes without a frame...
const ENOUGH: usize = 256;
/// ...or this long after the first byte, plus the time that a long frame takes.
const DWELL: Duration = Duration::from_millis(700);
const LONG_FRAME: u32 = 40;
/// The wait on one port before the next gets its turn.
const TURN: Duration = Duration::from_millis(10);

/// A search that is driven a step at a time, so that its caller can stop it and report on it.
pub(crate) struct Search<'a> {
    wires: &'a [(Direction, Port)],
    score: fn(&[u8]) -> u32,
    untried: VecDeque<LineSettings>,
    tried: usize,
    sample: Chunks,
}

pub(crate) enum Step {
    /// Nothing has arrived with any settings. Silence uses none of them up.
    Silent,
    Trying,
    /// The ports are now set so, and this is what they have heard since.
    Found(LineSettings, Chunks),
    /// This many settings heard bytes, but no frame.
    Exhausted(usize),
}

impl<'a> Search<'a> {
    /// Tries each usual rate with `format`, or else with each usual format.
    pub(crate) fn new(
        wires: &'a [(Direction, Port)],
        format: Option<CharFormat>,
        score: fn(&[u8]) -> u32,
    ) -> Self {
        let usual = USUAL_FORMATS.map(|(data_bits, parity)| CharFormat {
            data_bits,
            parity,
            stop_bits: StopBits::One,
        });
        let formats = if format.is_some() { format.as_slice() } else { &usual };
        let untried = formats
            .iter()
            .flat_map(|&format| LineSettings::USUAL_RATES.map(|baud| LineSettings { baud, format }))
            .collect();
        Self { wires, score, untried, tried: 0, sample: Chunks::default() }
    }

    /// Listens for a moment.
    pub(crate) fn step(&mut self) -> Step {
        let Some(&settings) = self.untried.front() else { return Step::Exhausted(self.tried) };
        for (direction, port) in self.wires {
            if port.settings() != settings && port.configure(settings).is_err() {
                self.untried.pop_front();
                return Step::Trying;
            }
            port.read(TURN, *direction, &mut self.sample);
        }
        let bytes = self.sample.iter().map(|chunk| chunk.bytes().len()).sum::<usize>();
        let errors = self.sample.iter().filter(|chunk| is_line_error(chunk.content)).count();
        if bytes + errors == 0 {
            self.sample.clear();
            return if self.tried == 0 { Step::Silent } else { Step::Trying };
        }
        // With the wrong parity the bytes can be right, but about half of them come with an error.
        if errors * 10 < bytes && self.holds_frames(0xFF) {
            return Step::Found(settings, std::mem::take(&mut self.sample));
        }
        let began = self.sample.get(0).and_then(|chunk| chunk.time).unwrap_or_default();
        if bytes + errors >= ENOUGH
            || now().since(began) > DWELL + settings.char_time() * LONG_FRAME
        {
            self.give_up(settings);
        }
        Step::Trying
    }

    fn give_up(&mut self, settings: LineSettings) {
        self.untried.pop_front();
        self.tried += 1;
        // Frames that show through a wrong format prove the rate, so its other formats go next.
        if self.holds_frames(0xFF) || self.holds_frames(0x7F) {
            self.untried.make_contiguous().sort_by_key(|next| next.baud != settings.baud);
        }
        self.sample.clear();
    }

    fn holds_frames(&self, mask: u8) -> bool {
        self.wires.iter().any(|(direction, _)| {
            let chunks = self.sample.iter().filter(|chunk| chunk.direction == *direction);
            let bytes: Vec<u8> = chunks.flat_map(|c| c.bytes()).map(|byte| byte & mask).collect();
            (self.score)(&bytes) > 0
        })
    }
}

fn is_line_error(content: Content<'_>) -> bool {
    use LineEvent::{Break, Framing, LineError, Parity};
    matches!(content, Content::Event(Parity | Framing | LineError | Break))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::port::Role;
    use crate::port::simulated::Simulated;

    /// NEC's "set brightness to 100", from its manual.
    const FRAME: &[u8] = b"\x010A0E0A\x0200100064\x03\x77\r";

    fn finds_the_frame(bytes: &[u8]) -> u32 {
        bytes.windows(FRAME.len()).any(|window| window == FRAME).into()
    }

    /// How a search on a silent wire and on `adapter` ends, and how many settings it gave up.
    fn search(adapter: &Simulated) -> (Option<LineSettings>, usize) {
        let silent = Simulated::default().port(Role::Listen);
        let wires = [(Direction::Device, silent), (Direction::Host, adapter.port(Role::Listen))];
        let mut search = Search::new(&wires, None, finds_the_frame);
        loop {
            match search.step() {
                Step::Silent | Step::Trying => {}
                Step::Exhausted(tried) => return (None, tried),
                Step::Found(settings, heard) => {
                    assert!(heard.iter().any(|chunk| !chunk.bytes().is_empty()));
                    assert!(wires.iter().all(|(_, port)| port.settings() == settings));
                    return (Some(settings), search.tried);
                }
            }
        }
    }

    #[test]
    fn each_usual_rate_and_format_is_found_without_a_byte_being_sent() {
        for text in
            ["9600 8N1", "115200 8N1", "300 8N1", "19200 8E1", "2400 8O1", "4800 7E1", "38400 7O1"]
        {
            let sender = text.parse().unwrap();
            let adapter = Simulated::repeating(&FRAME.repeat(8), sender);
            assert_eq!(search(&adapter).0, Some(sender), "{text}");
            assert_eq!(adapter.written(), b"");
        }
    }

    #[test]
    fn a_proven_rate_has_its_other_formats_tried_next() {
        let adapter = Simulated::repeating(&FRAME.repeat(8), "9600 7E1".parse().unwrap());
        assert_eq!(search(&adapter).1, 2, "only 8N1 and 8E1 come before 7E1");
    }

    #[test]
    fn another_protocol_uses_up_every_setting() {
        let adapter = Simulated::repeating(&b"$GPGGA,1\r\n".repeat(40), LineSettings::default());
        assert_eq!(search(&adapter), (None, 50));
    }

    #[test]
    fn silence_is_not_held_against_the_first_settings() {
        let wires = [(Direction::Unknown, Simulated::default().port(Role::Listen))];
        let mut search = Search::new(&wires, None, finds_the_frame);
        assert!((0..60).all(|_| matches!(search.step(), Step::Silent)));
    }
}

//! `--baud auto`: tries line settings in turn, without transmitting, until valid frames arrive.
//!
//! With the wrong parity the bytes can be right, and only line errors show it. Many drivers report
//! one error for a whole read, so settings are accepted at once only if there was none. If every
//! format of a rate has errors, the line is noisy, and the format with the fewest is taken.

use std::collections::VecDeque;
use std::time::Duration;

use super::{Port, now};
use crate::wire::{
    CharFormat, Chunks, Content, Direction, LineEvent, LineSettings, Parity, StopBits,
};

/// Data bits and parity. A receiver set to one stop bit also accepts two, so only one is tried.
const USUAL_FORMATS: [(u8, Parity); 5] =
    [(8, Parity::None), (8, Parity::Even), (7, Parity::Even), (8, Parity::Odd), (7, Parity::Odd)];
/// Settings are rejected after this many bytes without a frame. It is room for several frames.
const MAX_SAMPLE_BYTES: usize = 256;
/// Settings are also rejected this long after the first byte, plus the time of a long frame. It is
/// a little more than NEC's 600 ms between commands.
const MAX_SAMPLE_TIME: Duration = Duration::from_millis(700);
/// The length allowed for one frame. At low baud rates its time is significant.
const LONG_FRAME_LEN: u32 = 40;
/// How long to wait on one port before reading the next.
const READ_TIMEOUT: Duration = Duration::from_millis(10);
/// Masks for received bytes. A 7-bit character that is read as 8 bits has its parity in the top bit.
const EIGHT_BITS: u8 = 0xFF;
const SEVEN_BITS: u8 = 0x7F;

/// A search for the line settings. It runs one step at a time, so that the caller can show progress
/// and stop it.
pub(crate) struct BaudSearch<'a> {
    wires: &'a [(Direction, Port)],
    score: &'a dyn Fn(&[u8]) -> u32,
    untried: VecDeque<LineSettings>,
    tried: usize,
    has_choice_of_format: bool,
    sample: Chunks,
    /// Of the settings that gave frames and line errors, those with the fewest errors for a byte.
    best: Option<(LineSettings, f64)>,
    /// The search has gone back to `best`, and accepts it with errors.
    is_noisy: bool,
}

/// Why the parity that was found may be wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ParityDoubt {
    ErrorsNotReported,
    ErrorsInEveryFormat,
}

pub(crate) enum SearchStep {
    /// Nothing has arrived yet. Silence does not reject any settings.
    Silent,
    Trying,
    /// The ports now have the right settings, and have received these chunks with them.
    Found(Option<ParityDoubt>, Chunks),
    /// This many settings were tried. Each received bytes, but no frame.
    Exhausted(usize),
}

impl<'a> BaudSearch<'a> {
    /// Tries each usual rate with `format`, or else with each usual format.
    pub(crate) fn new(
        wires: &'a [(Direction, Port)],
        format: Option<CharFormat>,
        score: &'a dyn Fn(&[u8]) -> u32,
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
        Self {
            wires,
            score,
            untried,
            tried: 0,
            has_choice_of_format: format.is_none(),
            sample: Chunks::default(),
            best: None,
            is_noisy: false,
        }
    }

    /// Reads each port once, and accepts or rejects the current settings if there is enough data.
    pub(crate) fn step(&mut self) -> SearchStep {
        let Some(&settings) = self.untried.front() else {
            return SearchStep::Exhausted(self.tried);
        };
        for (direction, port) in self.wires {
            if port.settings() != settings && port.configure(settings).is_err() {
                self.untried.pop_front();
                return SearchStep::Trying;
            }
            port.read(READ_TIMEOUT, *direction, &mut self.sample);
        }
        let bytes = self.sample.iter().map(|chunk| chunk.bytes().len()).sum::<usize>();
        let errors = self.sample.iter().filter(|chunk| is_line_error(chunk.content)).count();
        if bytes + errors == 0 {
            self.sample.clear();
            return if self.tried == 0 { SearchStep::Silent } else { SearchStep::Trying };
        }
        if (errors == 0 || self.is_noisy) && self.has_frames(EIGHT_BITS) {
            log::debug!("baud: chose {settings}: frames in {bytes} bytes, {errors} line errors");
            return SearchStep::Found(self.doubt(), std::mem::take(&mut self.sample));
        }
        let first_time = self.sample.get(0).and_then(|chunk| chunk.time).unwrap_or_default();
        if bytes + errors >= MAX_SAMPLE_BYTES
            || now().since(first_time) > MAX_SAMPLE_TIME + settings.char_time() * LONG_FRAME_LEN
        {
            log::debug!("baud: rejected {settings} after {bytes} bytes, {errors} line errors");
            self.reject(settings, errors as f64 / bytes as f64);
        }
        SearchStep::Trying
    }

    fn doubt(&self) -> Option<ParityDoubt> {
        let has_data = |side| self.sample.iter().any(|chunk| chunk.direction == side);
        let has_checked =
            self.wires.iter().any(|(side, port)| has_data(*side) && port.reports_line_errors());
        match self.has_choice_of_format {
            true if self.is_noisy => Some(ParityDoubt::ErrorsInEveryFormat),
            true if !has_checked => Some(ParityDoubt::ErrorsNotReported),
            _ => None,
        }
    }

    fn reject(&mut self, settings: LineSettings, error_rate: f64) {
        self.untried.pop_front();
        self.tried += 1;
        // Frames that are readable despite a wrong format prove the baud rate. Try its other
        // formats next.
        if self.has_frames(EIGHT_BITS) || self.has_frames(SEVEN_BITS) {
            self.untried.make_contiguous().sort_by_key(|next| next.baud != settings.baud);
        }
        if self.has_frames(EIGHT_BITS) && self.best.is_none_or(|(_, lowest)| error_rate < lowest) {
            self.best = Some((settings, error_rate));
        }
        let next_baud = self.untried.front().map(|next| next.baud);
        let best = self.best.take_if(|(best, _)| next_baud != Some(best.baud));
        self.is_noisy = best.inspect(|&(best, _)| self.untried.push_front(best)).is_some();
        self.sample.clear();
    }

    /// Whether the sample of any port contains a frame, once each byte is ANDed with `mask`.
    fn has_frames(&self, mask: u8) -> bool {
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
    use crate::port::simulated::{ErrorReporting, SimulatedAdapter};

    /// NEC's "set brightness to 100", from its manual.
    const FRAME: &[u8] = b"\x010A0E0A\x0200100064\x03\x77\r";

    fn finds_the_frame(bytes: &[u8]) -> u32 {
        bytes.windows(FRAME.len()).any(|window| window == FRAME).into()
    }

    /// Searches on a silent port and on `adapter`. Returns the result, how many settings were
    /// rejected, and any doubt.
    fn search(adapter: &SimulatedAdapter) -> (Option<LineSettings>, usize, Option<ParityDoubt>) {
        let silent = SimulatedAdapter::default().port(Role::Listen);
        let wires = [(Direction::Device, silent), (Direction::Host, adapter.port(Role::Listen))];
        let mut search = BaudSearch::new(&wires, None, &finds_the_frame);
        loop {
            match search.step() {
                SearchStep::Silent | SearchStep::Trying => {}
                SearchStep::Exhausted(tried) => return (None, tried, None),
                SearchStep::Found(doubt, received) => {
                    let settings = wires[0].1.settings();
                    assert!(received.iter().any(|chunk| !chunk.bytes().is_empty()));
                    assert!(wires.iter().all(|(_, port)| port.settings() == settings));
                    return (Some(settings), search.tried, doubt);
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
            let adapter = SimulatedAdapter::repeating(&FRAME.repeat(8), sender);
            assert_eq!(search(&adapter).0, Some(sender), "{text}");
            assert_eq!(adapter.written(), b"");
        }
    }

    #[test]
    fn the_parity_is_right_or_in_doubt_however_errors_are_reported() {
        for (reporting, expected, doubt) in [
            (ErrorReporting::OncePerRead, "9600 8O1", None),
            (ErrorReporting::Never, "9600 8N1", Some(ParityDoubt::ErrorsNotReported)),
            (ErrorReporting::Always, "9600 8O1", Some(ParityDoubt::ErrorsInEveryFormat)),
        ] {
            let adapter = SimulatedAdapter::repeating(FRAME, "9600 8O1".parse().unwrap());
            let found = search(&adapter.reporting(reporting));
            assert_eq!((found.0, found.2), (expected.parse().ok(), doubt));
        }
    }

    #[test]
    fn a_proven_rate_has_its_other_formats_tried_next() {
        let adapter = SimulatedAdapter::repeating(&FRAME.repeat(8), "9600 7E1".parse().unwrap());
        assert_eq!(search(&adapter).1, 2, "only 8N1 and 8E1 come before 7E1");
    }

    #[test]
    fn another_protocol_uses_up_every_setting() {
        let adapter =
            SimulatedAdapter::repeating(&b"$GPGGA,1\r\n".repeat(40), LineSettings::default());
        assert_eq!(search(&adapter), (None, 50, None));
    }

    #[test]
    fn silence_does_not_reject_the_first_settings() {
        let wires = [(Direction::Unknown, SimulatedAdapter::default().port(Role::Listen))];
        let mut search = BaudSearch::new(&wires, None, &finds_the_frame);
        assert!((0..60).all(|_| matches!(search.step(), SearchStep::Silent)));
    }
}

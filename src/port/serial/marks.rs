//! Line errors as Unix reports them.
//!
//! Under PARMRK a damaged byte arrives as `FF 00 byte`, a break as `FF 00 00`, and a real FF as
//! `FF FF`. A mark gives the place but not the kind; a driver's counts give the kind but not the
//! place. Drivers have either, both or neither.

use std::mem;

use crate::port::line::Heard;
use crate::wire::{Content, LineEvent, Parity};

/// More unmarked errors of a kind than this in one read tell nothing new.
const MAX_AT_ONCE: u32 = 256;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    pub(super) parity: u32,
    pub(super) framing: u32,
    pub(super) breaks: u32,
    pub(super) overruns: u32,
}

impl Counts {
    fn by_kind(&mut self) -> [(LineEvent, &mut u32); 4] {
        [
            (LineEvent::Break, &mut self.breaks),
            (LineEvent::Parity, &mut self.parity),
            (LineEvent::Framing, &mut self.framing),
            (LineEvent::Overrun, &mut self.overruns),
        ]
    }

    fn since(self, earlier: Self) -> Self {
        Self {
            parity: self.parity.wrapping_sub(earlier.parity),
            framing: self.framing.wrapping_sub(earlier.framing),
            breaks: self.breaks.wrapping_sub(earlier.breaks),
            overruns: self.overruns.wrapping_sub(earlier.overruns),
        }
    }

    /// Takes away one error that would explain a mark on `byte`.
    fn claim(&mut self, byte: u8) -> Option<LineEvent> {
        let (event, count) = self.by_kind().into_iter().find(|(event, count)| {
            **count > 0 && *event != LineEvent::Overrun && (*event != LineEvent::Break || byte == 0)
        })?;
        *count -= 1;
        Some(event)
    }
}

/// How far into a mark the last read ended.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Plain,
    AfterFf,
    AfterFf00,
}

#[derive(Default)]
pub(super) struct ParmrkDecoder {
    state: State,
    has_parity: bool,
    totals: Option<Counts>,
    /// Counted by the last read, but not marked in it. Their marks may be in the next.
    unmarked: Counts,
}

impl ParmrkDecoder {
    pub(super) fn new(parity: Parity, totals: Option<Counts>) -> Self {
        Self { has_parity: parity != Parity::None, totals, ..Self::default() }
    }

    /// Takes one read, which may be empty, and the driver's totals just after it.
    pub(super) fn feed(&mut self, read: &[u8], totals: Option<Counts>, heard: Heard<'_>) {
        let earlier = mem::replace(&mut self.totals, totals);
        let mut fresh = totals.zip(earlier).map(|(now, then)| now.since(then)).unwrap_or_default();
        let mut bytes = Vec::with_capacity(read.len());
        let mut in_damage = false;
        for &byte in read {
            self.state = match (self.state, byte) {
                (State::Plain, 0xFF) => State::AfterFf,
                (State::AfterFf, 0x00) => State::AfterFf00,
                (State::Plain | State::AfterFf, _) => {
                    in_damage = false;
                    bytes.push(byte);
                    State::Plain
                }
                (State::AfterFf00, _) => {
                    let event = self.explain(byte, &mut fresh, mem::replace(&mut in_damage, true));
                    if let Some(event) = &event {
                        hand_over(&mut bytes, heard);
                        heard(Content::Event(event));
                    }
                    bytes.extend((event != Some(LineEvent::Break)).then_some(byte));
                    State::Plain
                }
            };
        }
        hand_over(&mut bytes, heard);

        // An overrun is never marked, so there is nothing to wait for.
        self.unmarked.overruns = mem::take(&mut fresh.overruns);
        for (event, count) in mem::replace(&mut self.unmarked, fresh).by_kind() {
            (0..MAX_AT_ONCE.min(*count)).for_each(|_| heard(Content::Event(&event)));
        }
    }

    /// The event behind a mark; none if it only repeats the mark before it.
    fn explain(&mut self, byte: u8, fresh: &mut Counts, in_damage: bool) -> Option<LineEvent> {
        self.unmarked.claim(byte).or_else(|| fresh.claim(byte)).or(match byte {
            // FTDI marks every byte of a USB packet for one error, and counts it once.
            _ if in_damage && self.totals.is_some() => None,
            0 => Some(LineEvent::Break),
            _ if self.has_parity => Some(LineEvent::LineError),
            _ => Some(LineEvent::Framing),
        })
    }
}

fn hand_over(bytes: &mut Vec<u8>, heard: Heard<'_>) {
    if !bytes.is_empty() {
        heard(Content::Bytes(bytes));
        bytes.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NONE: Counts = Counts { parity: 0, framing: 0, breaks: 0, overruns: 0 };

    /// What a run of reads amounts to, with events in angle brackets.
    fn unmark(parity: Parity, reads: &[(&[u8], Option<Counts>)]) -> String {
        let mut unmarker = ParmrkDecoder::new(parity, reads[0].1.map(|_| NONE));
        let mut text = String::new();
        for &(read, totals) in reads {
            unmarker.feed(read, totals, &mut |content| match content {
                Content::Bytes(bytes) => text += &bytes.escape_ascii().to_string(),
                Content::Event(event) => text += &format!("<{event:?}>"),
            });
        }
        text
    }

    #[test]
    fn marks_are_read_wherever_the_reads_cut_them() {
        let stream = b"a\xFF\xFF\x00b\xFF\x00c\xFF\x00\x00d\xFF\x00\xFFe";
        for cut in 0..=stream.len() {
            let (first, second) = stream.split_at(cut);
            assert_eq!(
                unmark(Parity::Even, &[(first, None), (second, None)]),
                r"a\xff\x00b<LineError>c<Break>d<LineError>\xffe"
            );
        }
    }

    #[test]
    fn without_a_parity_bit_an_error_is_one_of_framing() {
        assert_eq!(unmark(Parity::None, &[(b"\xFF\x00c", None)]), "<Framing>c");
    }

    #[test]
    fn counts_name_the_kind_and_tell_a_damaged_nul_from_a_break() {
        let parity = Counts { parity: 1, ..NONE };
        let both = Counts { framing: 1, ..parity };
        let reads = [(&b"\xFF\x00a"[..], Some(parity)), (b"\xFF\x00\x00", Some(both))];
        assert_eq!(unmark(Parity::Odd, &reads), r"<Parity>a<Framing>\x00");
    }

    #[test]
    fn a_count_that_runs_ahead_of_its_mark_is_one_event() {
        let counts = Some(Counts { parity: 1, ..NONE });
        let reads = [(&b"a"[..], counts), (b"\xFF\x00b", counts), (b"", counts)];
        assert_eq!(unmark(Parity::Even, &reads), "a<Parity>b");
    }

    #[test]
    fn a_driver_that_only_counts_still_gives_events() {
        let counts = Some(Counts { framing: 2, overruns: 1, ..NONE });
        let reads = [(&b"ab"[..], counts), (b"", counts), (b"", counts)];
        assert_eq!(unmark(Parity::None, &reads), "ab<Overrun><Framing><Framing>");
    }

    #[test]
    fn a_usb_packet_that_is_marked_throughout_is_one_error_and_keeps_its_bytes() {
        let counts = Some(Counts { parity: 1, ..NONE });
        let read = b"\xFF\x00a\xFF\x00\x00\xFF\x00c";
        assert_eq!(unmark(Parity::Even, &[(read, counts)]), r"<Parity>a\x00c");
    }
}

//! Turns the PARMRK marks and error counters of a Unix serial driver into line events.
//!
//! With PARMRK, a damaged byte arrives as `FF 00 byte`, a break as `FF 00 00`, and a real FF as `FF
//! FF`. A mark gives an error's position but not its kind. The driver's counters give the kind but
//! not the position. A driver may provide either, both or neither. Only a counter can tell a break
//! from a damaged `00`, so without one the byte is kept.

use std::mem;

use crate::port::connection::ContentSink;
use crate::wire::{Content, LineEvent, Parity};

/// Limits the unmarked errors of one kind that one read reports. More would add no information.
const MAX_EVENTS_PER_READ: u32 = 256;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ErrorCounts {
    pub(super) parity: u32,
    pub(super) framing: u32,
    pub(super) breaks: u32,
    pub(super) overruns: u32,
}

impl ErrorCounts {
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

    /// Removes and returns one counted error that could have caused a mark on `byte`.
    fn take_matching(&mut self, byte: u8) -> Option<LineEvent> {
        let (event, count) = self.by_kind().into_iter().find(|(event, count)| {
            **count > 0 && *event != LineEvent::Overrun && (*event != LineEvent::Break || byte == 0)
        })?;
        *count -= 1;
        Some(event)
    }
}

/// How far into a mark the last read ended.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum MarkState {
    #[default]
    Plain,
    AfterFf,
    AfterFf00,
}

#[derive(Default)]
pub(super) struct ParmrkDecoder {
    state: MarkState,
    has_parity: bool,
    totals: Option<ErrorCounts>,
    /// Errors that were counted at the last read but not marked in it. Their marks may be in the
    /// next read.
    unmarked: ErrorCounts,
}

impl ParmrkDecoder {
    pub(super) fn new(parity: Parity, totals: Option<ErrorCounts>) -> Self {
        Self { has_parity: parity != Parity::None, totals, ..Self::default() }
    }

    /// Decodes one read, which may be empty. `totals` are the driver's counters just after it.
    pub(super) fn feed(&mut self, read: &[u8], totals: Option<ErrorCounts>, sink: ContentSink<'_>) {
        let earlier = mem::replace(&mut self.totals, totals);
        let mut new_errors =
            totals.zip(earlier).map(|(now, then)| now.since(then)).unwrap_or_default();
        let mut bytes = Vec::with_capacity(read.len());
        let mut follows_mark = false;
        for &byte in read {
            self.state = match (self.state, byte) {
                (MarkState::Plain, 0xFF) => MarkState::AfterFf,
                (MarkState::AfterFf, 0x00) => MarkState::AfterFf00,
                (MarkState::Plain | MarkState::AfterFf, _) => {
                    follows_mark = false;
                    bytes.push(byte);
                    MarkState::Plain
                }
                (MarkState::AfterFf00, _) => {
                    let event = self.event_for_mark(
                        byte,
                        &mut new_errors,
                        mem::replace(&mut follows_mark, true),
                    );
                    if let Some(event) = &event {
                        flush(&mut bytes, sink);
                        sink(Content::Event(event));
                    }
                    bytes.extend((event != Some(LineEvent::Break)).then_some(byte));
                    MarkState::Plain
                }
            };
        }
        flush(&mut bytes, sink);

        // An overrun is never marked, so report it now.
        self.unmarked.overruns = mem::take(&mut new_errors.overruns);
        for (event, count) in mem::replace(&mut self.unmarked, new_errors).by_kind() {
            (0..MAX_EVENTS_PER_READ.min(*count)).for_each(|_| sink(Content::Event(&event)));
        }
    }

    /// The event that caused a mark, or `None` if the mark belongs to the previous error.
    fn event_for_mark(
        &mut self,
        byte: u8,
        new_errors: &mut ErrorCounts,
        follows_mark: bool,
    ) -> Option<LineEvent> {
        self.unmarked.take_matching(byte).or_else(|| new_errors.take_matching(byte)).or(
            match byte {
                // FTDI and PL2303 mark every byte of a USB transfer for one error.
                _ if follows_mark => None,
                _ if byte == 0 || self.has_parity => Some(LineEvent::LineError),
                _ => Some(LineEvent::Framing),
            },
        )
    }
}

fn flush(bytes: &mut Vec<u8>, sink: ContentSink<'_>) {
    if !bytes.is_empty() {
        sink(Content::Bytes(bytes));
        bytes.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NONE: ErrorCounts = ErrorCounts { parity: 0, framing: 0, breaks: 0, overruns: 0 };

    /// Decodes a series of reads to text, with events in angle brackets.
    fn decode(parity: Parity, reads: &[(&[u8], Option<ErrorCounts>)]) -> String {
        let mut parmrk = ParmrkDecoder::new(parity, reads[0].1.map(|_| NONE));
        let mut text = String::new();
        for &(read, totals) in reads {
            parmrk.feed(read, totals, &mut |content| match content {
                Content::Bytes(bytes) => text += &bytes.escape_ascii().to_string(),
                Content::Event(event) => text += &format!("<{event:?}>"),
            });
        }
        text
    }

    #[test]
    fn a_mark_may_be_split_across_reads() {
        let stream = b"a\xFF\xFF\x00b\xFF\x00c-\xFF\x00\x00d\xFF\x00\xFFe";
        for cut in 0..=stream.len() {
            let (first, second) = stream.split_at(cut);
            assert_eq!(
                decode(Parity::Even, &[(first, None), (second, None)]),
                r"a\xff\x00b<LineError>c-<LineError>\x00d<LineError>\xffe"
            );
        }
    }

    #[test]
    fn without_counters_a_marked_transfer_is_one_error_and_keeps_each_nul() {
        let read = [0x01, 0x42, 0x3C, 0x00, 0x00, 0x01].map(|byte| [0xFF, 0x00, byte]).concat();
        assert_eq!(decode(Parity::None, &[(&read, None)]), r"<Framing>\x01B<\x00\x00\x01");
    }

    #[test]
    fn a_counted_break_is_no_byte() {
        let error_counts = Some(ErrorCounts { breaks: 1, ..NONE });
        assert_eq!(decode(Parity::None, &[(b"a\xFF\x00\x00b", error_counts)]), "a<Break>b");
    }

    #[test]
    fn without_parity_a_mark_is_a_framing_error() {
        assert_eq!(decode(Parity::None, &[(b"\xFF\x00c", None)]), "<Framing>c");
    }

    #[test]
    fn counters_give_the_kind_and_distinguish_a_damaged_nul_from_a_break() {
        let parity = ErrorCounts { parity: 1, ..NONE };
        let both = ErrorCounts { framing: 1, ..parity };
        let reads = [(&b"\xFF\x00a"[..], Some(parity)), (b"\xFF\x00\x00", Some(both))];
        assert_eq!(decode(Parity::Odd, &reads), r"<Parity>a<Framing>\x00");
    }

    #[test]
    fn a_count_that_runs_ahead_of_its_mark_is_one_event() {
        let error_counts = Some(ErrorCounts { parity: 1, ..NONE });
        let reads = [(&b"a"[..], error_counts), (b"\xFF\x00b", error_counts), (b"", error_counts)];
        assert_eq!(decode(Parity::Even, &reads), "a<Parity>b");
    }

    #[test]
    fn a_driver_that_only_counts_still_gives_events() {
        let error_counts = Some(ErrorCounts { framing: 2, overruns: 1, ..NONE });
        let reads = [(&b"ab"[..], error_counts), (b"", error_counts), (b"", error_counts)];
        assert_eq!(decode(Parity::None, &reads), "ab<Overrun><Framing><Framing>");
    }

    #[test]
    fn a_usb_packet_that_is_marked_throughout_is_one_error_and_keeps_its_bytes() {
        let error_counts = Some(ErrorCounts { parity: 1, ..NONE });
        let read = b"\xFF\x00a\xFF\x00\x00\xFF\x00c";
        assert_eq!(decode(Parity::Even, &[(read, error_counts)]), r"<Parity>a\x00c");
    }
}

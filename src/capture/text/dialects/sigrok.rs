//! The UART annotations of sigrok-cli (`510-590 uart-1: 01`) and PulseView (`510-590 UART: RX: 01`).

use std::cmp::Reverse;

use regex::Regex;

use crate::capture::Output;
use crate::capture::text::wire_names::WireNames;
use crate::capture::text::{Constructor, Dialect, DialectInfo, FileHead, Fit, SkipReason, groups};
use crate::wire::notation::Notation;
use crate::wire::{Chunk, Direction, LineEvent};

pub(super) const INFO: DialectInfo =
    DialectInfo { name: "sigrok", fit, start: Constructor::ByLine(start) };

/// Lines needed from a pipe to detect the radix: the annotations of two or more bytes.
const SAMPLE_LINES: usize = 32;

/// Matches the decoder, the wire (optional), the row (optional) and the text.
fn annotation() -> &'static Regex {
    pattern!(r"^\s*(?:\d+-\d+\s+)?(uart(?:-\d+)?):\s(?:([RT]X)[\s-]?([a-z/ ]*):\s)?(.+)$")
}

fn fit(head: &FileHead) -> Fit {
    let is_short = |[_, _, _, text]: [&str; 4]| text.trim().len() <= "Parity error".len();
    let rows = head.lines().filter_map(|line| groups(annotation(), line));
    Fit::from(rows.filter(|&row| is_short(row)).count() * 2 > head.lines().count())
        .needing_lines(SAMPLE_LINES, head)
}

/// The decoder's `format` option.
#[derive(Clone, Copy, Debug)]
enum Radix {
    Digits { radix: u32, widths: [usize; 2] },
    Ascii,
}

impl Radix {
    const ALL: [Self; 5] = [
        Self::Digits { radix: 16, widths: [2, 2] },
        Self::Digits { radix: 2, widths: [8, 8] },
        Self::Digits { radix: 8, widths: [3, 3] },
        Self::Ascii,
        Self::Digits { radix: 10, widths: [1, 3] },
    ];

    fn byte(self, text: &str) -> Option<u8> {
        match self {
            Self::Digits { radix, widths: [least, most] } => u8::from_str_radix(text.trim(), radix)
                .ok()
                .filter(|_| (least..=most).contains(&text.trim().len())),
            Self::Ascii => match Notation::Names.unescape(text)[..] {
                [byte] => Some(byte),
                _ => None,
            },
        }
    }
}

fn is_data_row(row: &str) -> bool {
    row.is_empty() || row.eq_ignore_ascii_case("data")
}

fn start(head: &FileHead, out: &mut Output) -> Box<dyn Dialect> {
    let rows: Vec<[&str; 4]> = head.lines().filter_map(|line| groups(annotation(), line)).collect();
    let has_bits = rows.iter().any(|&[_, wire, _, text]| {
        wire.is_empty() && text.trim().eq_ignore_ascii_case("Start bit")
    });
    let values =
        rows.iter().filter(|[_, _, row, text]| is_data_row(row) && !(has_bits && is_bit(text)));
    let radix = Radix::ALL
        .into_iter()
        .min_by_key(|radix| {
            let bytes: Vec<_> = values.clone().filter_map(|[.., text]| radix.byte(text)).collect();
            let score = head.options.score(&bytes);
            log::debug!("candidate {radix:?}: {} values parse, score {score}", bytes.len());
            Reverse((bytes.len(), score))
        })
        .unwrap_or(Radix::Ascii);
    log::debug!("values are {radix:?}: most values parse, then best score");
    let wires =
        WireNames::new(head, rows.iter().map(|&[decoder, wire, ..]| wire_name(decoder, wire)), out);
    Box::new(Sigrok { radix, has_bits, wires, last_bit: None })
}

fn is_bit(text: &str) -> bool {
    matches!(text.trim(), "0" | "1")
}

fn wire_name<'a>(decoder: &'a str, wire: &'a str) -> &'a str {
    if wire.is_empty() { decoder } else { wire }
}

struct Sigrok {
    radix: Radix,
    /// Each byte's bits are listed before it, and look like the values 0 and 1.
    has_bits: bool,
    wires: WireNames,
    /// The latest `0` or `1`. It is the byte's value if no other value follows before the stop bit.
    last_bit: Option<u8>,
}

impl Dialect for Sigrok {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), SkipReason> {
        let [decoder, wire, row, text] =
            groups(annotation(), line).ok_or(SkipReason::Unreadable)?;
        let mut push = |chunk: Chunk<'_>| self.wires.push(wire_name(decoder, wire), chunk, out);
        let comment = text.trim().to_ascii_lowercase();
        let event = match &*comment {
            "frame error" => Some(LineEvent::Framing),
            "parity error" => Some(LineEvent::Parity),
            "break condition" | "break" => Some(LineEvent::Break),
            _ => None,
        };
        if event.is_some() || comment.ends_with(" bit") {
            push(Chunk::new(Direction::Unknown, None, self.last_bit.take().as_slice()));
            event.iter().for_each(|event| push(Chunk::event(Direction::Unknown, None, event)));
        } else if self.has_bits && is_bit(text) {
            self.last_bit = self.radix.byte(text);
        } else if is_data_row(row) {
            self.last_bit = None;
            push(Chunk::new(
                Direction::Unknown,
                None,
                &[self.radix.byte(text).ok_or(SkipReason::Unreadable)?],
            ));
        }
        Ok(())
    }
}

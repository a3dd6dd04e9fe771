//! Dumps with an offset before each row: xxd, hexdump, od, and Wireshark's of each packet.

mod framing;
mod row;

use std::cmp::Reverse;
use std::mem;

pub(super) use row::Style;

use crate::capture::text::{Dialect, Entry, Fit, Head, Skip, Start};
use crate::capture::{Cause, Output};
use crate::wire::{Chunk, Direction, LineEvent};
use framing::Framing;
use row::{Row, length_of};

pub(super) const ENTRY: Entry = Entry { name: "hexdump", fit, start: Start::Lines(start) };

/// The longest packet.
const MAX_PACKET: usize = 1 << 20;
/// The most that all of a file's `*` lines may stand for.
const MAX_REPEATED: usize = 16 << 20;
/// How many rows show a dump's style.
const SAMPLE: usize = 64;

/// A way to read a dump, and how well the start of the file bears it out.
struct Layout {
    style: Style,
    offset_radix: u32,
    /// How many offsets advance by their rows' lengths.
    agreeing: usize,
    starts_at_zero: bool,
    /// The rows read, those confirmed by their text, and the score of their bytes.
    evidence: (usize, usize, u32),
}

impl Layout {
    fn of(head: &Head) -> Option<Self> {
        let has_offset = |line: &&str| pattern!(r"^\s*(?:0x)?\h{4,16}h?:?(?:\s|$)").is_match(line);
        let lines: Vec<_> = head.lines().filter(has_offset).take(SAMPLE).collect();
        let layouts = Style::ALL.into_iter().filter_map(|style| Self::tried(style, &lines, head));
        layouts.min_by_key(|layout| Reverse((layout.agreeing, layout.evidence)))
    }

    fn tried(style: Style, lines: &[&str], head: &Head) -> Option<Self> {
        let rows: Vec<_> = lines.iter().map(|line| style.row(line)).collect();
        let read = rows.iter().flatten();
        let starts_at_zero = read.clone().next()?.is_first();
        let next_offsets = rows
            .iter()
            .zip(lines)
            .skip(1)
            .map(|(row, line)| row.as_ref().map(|row| row.offset).or_else(|| length_of(line)));
        let steps: Vec<_> = rows
            .iter()
            .zip(next_offsets)
            .filter_map(|(row, next)| row.as_ref().zip(next))
            .collect();
        let agreeing = |radix| {
            let excess = |&(row, next): &(&Row<'_>, &str)| {
                let [offset, next] =
                    [row.offset, next].map(|text| usize::from_str_radix(text, radix));
                offset.ok()?.checked_add(row.bytes.len())?.checked_sub(next.ok()?)
            };
            steps.iter().filter_map(excess).filter(|&excess| excess <= style.padding()).count()
        };
        let offset_radix = [10, 8, 16].into_iter().max_by_key(|&radix| agreeing(radix))?;
        let bytes: Vec<_> = read.clone().flat_map(|row| &row.bytes).copied().collect();
        let confirmed = read.clone().filter(|row| row.is_confirmed).count();
        let evidence = (read.count(), confirmed, (head.score)(&bytes));
        Some(Self {
            style,
            offset_radix,
            agreeing: agreeing(offset_radix),
            starts_at_zero,
            evidence,
        })
    }
}

fn fit(head: &Head) -> Fit {
    let is_telling = |layout: Layout| layout.starts_at_zero || layout.agreeing > 0;
    Fit::from(Layout::of(head).is_some_and(is_telling)).after(SAMPLE, head)
}

fn start(head: &Head, _: &mut Output) -> Box<dyn Dialect> {
    let (style, offset_radix) =
        Layout::of(head).map_or((Style::Hex, 16), |layout| (layout.style, layout.offset_radix));
    // Only Wireshark's offsets are so short.
    let mut packets: Vec<Vec<u8>> = Vec::new();
    for row in head.lines().filter_map(|line| style.row(line)).filter(|row| row.offset.len() == 4) {
        packets.extend(row.is_first().then(Vec::new));
        packets.last_mut().into_iter().for_each(|packet| packet.extend(&row.bytes));
    }
    Box::new(Dump {
        style,
        offset_radix,
        framing: Framing::of(&packets),
        held: Vec::new(),
        row: Vec::new(),
        end: None,
        repeats: false,
        repeated: 0,
    })
}

struct Dump {
    style: Style,
    offset_radix: u32,
    framing: Framing,
    /// The packet so far, or bytes that may prove to be the padding of the last row.
    held: Vec<u8>,
    /// The latest row, and the offset of its end.
    row: Vec<u8>,
    end: Option<usize>,
    /// A `*` has said that the latest row repeats up to the next offset.
    repeats: bool,
    /// How many bytes such lines have stood for.
    repeated: usize,
}

impl Dump {
    /// Accounts for what lies between the latest row and this offset.
    fn move_to(&mut self, offset: &str, out: &mut Output) -> Result<(), Skip> {
        let offset =
            usize::from_str_radix(offset, self.offset_radix).map_err(|_| Skip::Unreadable)?;
        let end = self.end.replace(offset).unwrap_or(offset);
        let gap = offset.saturating_sub(end);
        if mem::take(&mut self.repeats) {
            self.repeated = self.repeated.saturating_add(gap);
            if self.repeated > MAX_REPEATED {
                return Err(over_limit("its `*` lines stand for", MAX_REPEATED));
            }
            self.held.extend(self.row.iter().cycle().take(gap));
        } else if gap > 0 {
            self.pass(0, out);
            out.warn_once("its offsets jump, so rows are missing");
            out.push(Chunk::event(Direction::Unknown, None, &LineEvent::Lost(Some(gap as u64))));
        } else if end - offset <= self.style.padding() {
            self.held.truncate(self.held.len().saturating_sub(end - offset));
        } else {
            self.pass(0, out);
        }
        Ok(())
    }

    fn row(&mut self, row: Row<'_>, out: &mut Output) -> Result<(), Skip> {
        if row.is_first() {
            self.pass(0, out);
            self.end = None;
        }
        self.move_to(row.offset, out)?;
        self.held.extend(&row.bytes);
        self.end = self.end.map(|offset| offset.saturating_add(row.bytes.len()));
        self.row = row.bytes;
        if matches!(self.framing, Framing::None) {
            self.pass(self.style.padding(), out);
        } else if self.held.len() > MAX_PACKET {
            return Err(over_limit("it has a packet of", MAX_PACKET));
        }
        Ok(())
    }

    /// Passes on all that is held but the last `keep` bytes.
    fn pass(&mut self, keep: usize, out: &mut Output) {
        let passed = self.held.drain(..self.held.len().saturating_sub(keep));
        self.framing.packet(passed.as_slice(), out);
    }
}

fn over_limit(what: &str, limit: usize) -> Skip {
    let message = format!("{what} over {} MiB; open the file that was dumped", limit >> 20);
    Skip::Refused(Cause::OverLimit(message))
}

impl Dialect for Dump {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), Skip> {
        if line.trim() == "*" {
            self.repeats = true;
            Ok(())
        } else if let Some(length) = length_of(line) {
            self.move_to(length, out)
        } else if let Some(row) = self.style.row(line) {
            self.row(row, out)
        } else {
            // Wireshark's summaries and bit fields start with numbers too.
            let is_damaged = pattern!(r"^\s*\h{4,16}:?\s+\h").is_match(line)
                && !pattern!("→|->| = ").is_match(line);
            Err(if is_damaged { Skip::Unreadable } else { Skip::Chatter })
        }
    }

    fn finish(&mut self, out: &mut Output) -> Result<(), Cause> {
        self.pass(0, out);
        self.framing.finish(out)
    }
}

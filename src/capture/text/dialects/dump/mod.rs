//! Dumps with an offset before each row: xxd, hexdump, od, and Wireshark's of each packet.

mod packet_header;
mod row;

use std::cmp::Reverse;
use std::mem;

pub(super) use row::DumpStyle;

use crate::capture::text::{Constructor, Dialect, DialectInfo, FileHead, Fit, SkipReason};
use crate::capture::{Output, ReadError};
use crate::wire::{Chunk, Direction, LineEvent};
use packet_header::PacketHeader;
use row::{Row, final_offset};

pub(super) const INFO: DialectInfo =
    DialectInfo { name: "hexdump", fit, start: Constructor::ByLine(start) };

/// The longest packet in a dump, which bounds memory.
const MAX_PACKET: usize = 1 << 20;
/// The most bytes that all `*` (repeat) lines may expand to, so a tiny file cannot fill memory.
const MAX_REPEATED: usize = 16 << 20;
/// Rows examined to detect the style.
const SAMPLE_ROWS: usize = 64;

/// One way to read a dump, with the evidence for it in the start of the file.
struct DumpLayout {
    style: DumpStyle,
    offset_radix: u32,
    /// How many rows have an offset equal to the previous offset plus that row's length.
    matching_offsets: usize,
    starts_at_zero: bool,
    /// Tie-breakers: rows parsed, rows that match their text column, and the frame score.
    evidence: (usize, usize, u32),
}

impl DumpLayout {
    /// Every layout that can read the head, the best first.
    fn ranked(head: &FileHead) -> Vec<Self> {
        let has_offset = |line: &&str| pattern!(r"^\s*(?:0x)?\h{4,16}h?:?(?:\s|$)").is_match(line);
        let lines: Vec<_> = head.lines().filter(has_offset).take(SAMPLE_ROWS).collect();
        let mut layouts: Vec<_> = DumpStyle::ALL
            .into_iter()
            .filter_map(|style| Self::with_style(style, &lines, head))
            .collect();
        layouts.sort_by_key(|layout| Reverse((layout.matching_offsets, layout.evidence)));
        layouts
    }

    fn with_style(style: DumpStyle, lines: &[&str], head: &FileHead) -> Option<Self> {
        let rows: Vec<_> = lines.iter().map(|line| style.row(line)).collect();
        let read = rows.iter().flatten();
        let starts_at_zero = read.clone().next()?.is_first();
        let next_offsets =
            rows.iter().zip(lines).skip(1).map(|(row, line)| {
                row.as_ref().map(|row| row.offset).or_else(|| final_offset(line))
            });
        let steps: Vec<_> = rows
            .iter()
            .zip(next_offsets)
            .filter_map(|(row, next)| row.as_ref().zip(next))
            .collect();
        let matching_offsets = |radix| {
            let excess = |&(row, next): &(&Row<'_>, &str)| {
                let [offset, next] =
                    [row.offset, next].map(|text| usize::from_str_radix(text, radix));
                offset.ok()?.checked_add(row.bytes.len())?.checked_sub(next.ok()?)
            };
            steps.iter().filter_map(excess).filter(|&excess| excess <= style.padding()).count()
        };
        let offset_radix = [10, 8, 16].into_iter().max_by_key(|&radix| matching_offsets(radix))?;
        let bytes: Vec<_> = read.clone().flat_map(|row| &row.bytes).copied().collect();
        let confirmed = read.clone().filter(|row| row.is_confirmed).count();
        let evidence = (read.count(), confirmed, head.options.score(&bytes));
        Some(Self {
            style,
            offset_radix,
            matching_offsets: matching_offsets(offset_radix),
            starts_at_zero,
            evidence,
        })
    }
}

fn fit(head: &FileHead) -> Fit {
    let is_evidence = |layout: &DumpLayout| layout.starts_at_zero || layout.matching_offsets > 0;
    Fit::from(DumpLayout::ranked(head).first().is_some_and(is_evidence))
        .needing_lines(SAMPLE_ROWS, head)
}

fn start(head: &FileHead, _: &mut Output) -> Box<dyn Dialect> {
    let layouts = DumpLayout::ranked(head);
    for (rank, layout) in layouts.iter().enumerate() {
        let (rows, confirmed, score) = layout.evidence;
        log::debug!(
            "{} {:?}, offsets in base {}: {} offsets match, {rows} rows parse, \
             {confirmed} match their text column, score {score}",
            if rank == 0 { "style" } else { "rejected" },
            layout.style,
            layout.offset_radix,
            layout.matching_offsets
        );
    }
    let (style, offset_radix) =
        layouts.first().map_or((DumpStyle::Hex, 16), |layout| (layout.style, layout.offset_radix));
    // Only Wireshark writes four-digit offsets. It restarts them for each packet.
    let mut packets: Vec<Vec<u8>> = Vec::new();
    for row in head.lines().filter_map(|line| style.row(line)).filter(|row| row.offset.len() == 4) {
        packets.extend(row.is_first().then(Vec::new));
        packets.last_mut().into_iter().for_each(|packet| packet.extend(&row.bytes));
    }
    Box::new(Dump {
        style,
        offset_radix,
        packet_header: PacketHeader::of(&packets),
        buffered: Vec::new(),
        row: Vec::new(),
        end: None,
        repeats: false,
        repeated: 0,
    })
}

struct Dump {
    style: DumpStyle,
    offset_radix: u32,
    packet_header: PacketHeader,
    /// The current packet, or trailing bytes that may be padding of the last row.
    buffered: Vec<u8>,
    /// The latest row, and the offset of its end.
    row: Vec<u8>,
    end: Option<usize>,
    /// True after a `*` line: the latest row repeats up to the next offset.
    repeats: bool,
    /// Total bytes that `*` lines have expanded to.
    repeated: usize,
}

impl Dump {
    /// Handles the difference between the expected and the actual offset: repeated rows, missing
    /// rows or padding.
    fn move_to(&mut self, offset: &str, out: &mut Output) -> Result<(), SkipReason> {
        let offset =
            usize::from_str_radix(offset, self.offset_radix).map_err(|_| SkipReason::Unreadable)?;
        let end = self.end.replace(offset).unwrap_or(offset);
        let gap = offset.saturating_sub(end);
        if mem::take(&mut self.repeats) {
            self.repeated = self.repeated.saturating_add(gap);
            if self.repeated > MAX_REPEATED {
                return Err(over_limit("its `*` lines expand to", MAX_REPEATED));
            }
            self.buffered.extend(self.row.iter().cycle().take(gap));
        } else if gap > 0 {
            self.emit(0, out);
            out.warn_once("its offsets jump, so rows are missing");
            out.push(Chunk::event(Direction::Unknown, None, &LineEvent::Lost(Some(gap as u64))));
        } else if end - offset <= self.style.padding() {
            self.buffered.truncate(self.buffered.len().saturating_sub(end - offset));
        } else {
            self.emit(0, out);
        }
        Ok(())
    }

    fn row(&mut self, row: Row<'_>, out: &mut Output) -> Result<(), SkipReason> {
        if row.is_first() {
            self.emit(0, out);
            self.end = None;
        }
        self.move_to(row.offset, out)?;
        self.buffered.extend(&row.bytes);
        self.end = self.end.map(|offset| offset.saturating_add(row.bytes.len()));
        self.row = row.bytes;
        if matches!(self.packet_header, PacketHeader::None) {
            self.emit(self.style.padding(), out);
        } else if self.buffered.len() > MAX_PACKET {
            return Err(over_limit("it has a packet of", MAX_PACKET));
        }
        Ok(())
    }

    /// Outputs the buffer except for its last `keep` bytes.
    fn emit(&mut self, keep: usize, out: &mut Output) {
        let passed = self.buffered.drain(..self.buffered.len().saturating_sub(keep));
        self.packet_header.packet(passed.as_slice(), out);
    }
}

fn over_limit(what: &str, limit: usize) -> SkipReason {
    let message = format!("{what} over {} MiB; open the file that was dumped", limit >> 20);
    SkipReason::Fatal(ReadError::OverLimit(message))
}

impl Dialect for Dump {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), SkipReason> {
        if line.trim() == "*" {
            self.repeats = true;
            Ok(())
        } else if let Some(length) = final_offset(line) {
            self.move_to(length, out)
        } else if let Some(row) = self.style.row(line) {
            self.row(row, out)
        } else {
            // Wireshark's summaries and bit fields start with numbers too.
            let is_damaged = pattern!(r"^\s*\h{4,16}:?\s+\h").is_match(line)
                && !pattern!("→|->| = ").is_match(line);
            Err(if is_damaged { SkipReason::Unreadable } else { SkipReason::NotTraffic })
        }
    }

    fn finish(&mut self, out: &mut Output) -> Result<(), ReadError> {
        self.emit(0, out);
        self.packet_header.finish(out)
    }
}

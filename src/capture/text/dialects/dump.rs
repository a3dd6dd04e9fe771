//! Hex dumps with an offset before each row: xxd, hexdump, od, and Wireshark's of each packet.

use std::mem;

use crate::capture::census::Census;
use crate::capture::net::{self, Network};
use crate::capture::record::layout::{self, RTAC_HEADER};
use crate::capture::text::{Dialect, Entry, Fit, Head, Skip, Start, groups, hex_row};
use crate::capture::{Cause, Output};
use crate::wire::{Chunk, Direction, LineEvent};

pub(super) const ENTRY: Entry = Entry { name: "hexdump", fit, start: Start::Lines(start) };

/// The most that one `*` may stand for, and the longest packet.
const MAX_RUN: usize = 1 << 20;

pub(super) struct Row<'a> {
    pub(super) offset: &'a str,
    pub(super) bytes: Vec<u8>,
    /// Plain `hexdump` and `od -x` show 16-bit words, low byte last.
    is_swapped: bool,
}

/// A row with bytes. Its offset is wider than its groups, or else ends in a colon.
pub(super) fn row_of(line: &str) -> Option<Row<'_>> {
    let [offset, colon, rest, group] =
        groups(pattern!(r"^\s*(?:0x)?(\h{4,8})h?(:?)\s+((\h+).*)"), line)?;
    let mut bytes =
        hex_row::annotated(rest).filter(|_| offset.len() > group.len() || !colon.is_empty())?;
    let is_swapped = group.len() == 4 && colon.is_empty();
    if is_swapped {
        bytes.chunks_mut(2).for_each(<[u8]>::reverse);
    }
    Some(Row { offset, bytes, is_swapped })
}

/// The line that closes a dump with its length.
fn length_of(line: &str) -> Option<&str> {
    groups(pattern!(r"^\s*(\h{6,8})\s*$"), line).map(|[offset]| offset)
}

/// The radix in which most offsets advance by their rows' lengths, and how many do.
fn radix(head: &Head) -> (u32, usize) {
    let steps: Vec<_> = head
        .lines()
        .zip(head.lines().skip(1))
        .filter_map(|(line, next)| {
            Some((row_of(line)?, row_of(next).map(|row| row.offset).or_else(|| length_of(next))?))
        })
        .collect();
    let agreeing = |radix| {
        let number = |offset: &str| usize::from_str_radix(offset, radix).ok();
        let shortfall = |(row, next): &(Row<'_>, &str)| {
            (number(row.offset)?.checked_add(row.bytes.len())?).checked_sub(number(next)?)
        };
        steps
            .iter()
            .filter(|step| {
                shortfall(step).is_some_and(|short| short <= usize::from(step.0.is_swapped))
            })
            .count()
    };
    [10, 8, 16]
        .map(|radix| (radix, agreeing(radix)))
        .into_iter()
        .max_by_key(|&(_, count)| count)
        .unwrap_or((16, 0))
}

fn is_first(row: &Row<'_>) -> bool {
    row.offset.bytes().all(|digit| digit == b'0')
}

fn fit(head: &Head) -> Fit {
    (head.lines().find_map(row_of).is_some_and(|row| is_first(&row)) || radix(head).1 > 0).into()
}

fn start(head: &Head, _: &mut Output) -> Box<dyn Dialect> {
    let mut packets: Vec<Vec<u8>> = Vec::new();
    for row in head.lines().filter_map(row_of).filter(|row| row.offset.len() == 4) {
        packets.extend(is_first(&row).then(Vec::new));
        packets.last_mut().into_iter().for_each(|packet| packet.extend(&row.bytes));
    }
    let link_type = net::LINK_TYPES
        .into_iter()
        .find(|&link_type| packets.iter().any(|packet| net::is_transport(link_type, packet)));
    let framing = match link_type {
        Some(link_type) => Framing::Network(link_type, Network::default(), Census::default()),
        None if !packets.is_empty()
            && packets.iter().all(|packet| layout::rtac_time(packet).is_some()) =>
        {
            Framing::Rtac
        }
        None => Framing::None,
    };
    Box::new(Dump {
        radix: radix(head).0,
        framing,
        held: Vec::new(),
        row: Vec::new(),
        end: None,
        repeats: false,
    })
}

/// The headers that a dump of packets shows along with the line's bytes.
enum Framing {
    None,
    Rtac,
    Network(u16, Network, Census),
}

struct Dump {
    radix: u32,
    framing: Framing,
    /// The packet so far, or a byte that may prove to be the padding of a last word.
    held: Vec<u8>,
    /// The latest row, and the offset of its end.
    row: Vec<u8>,
    end: Option<usize>,
    /// A `*` has said that the latest row repeats up to the next offset.
    repeats: bool,
}

impl Dump {
    /// Accounts for what lies between the latest row and this offset.
    fn move_to(&mut self, offset: &str, out: &mut Output) -> Result<(), Skip> {
        let offset = usize::from_str_radix(offset, self.radix).map_err(|_| Skip::Unreadable)?;
        let end = self.end.replace(offset).unwrap_or(offset);
        let (gap, repeats) = (offset.saturating_sub(end), mem::take(&mut self.repeats));
        if repeats && gap > MAX_RUN || self.held.len() > MAX_RUN {
            let message =
                "it has a packet or a repeated row of over 1 MiB; open the file that was dumped";
            return Err(Skip::Refused(Cause::OverLimit(message.into())));
        } else if repeats {
            self.held.extend(self.row.iter().cycle().take(gap));
        } else if offset + 1 == end {
            self.held.pop();
        } else if offset != end {
            self.pass(0, out);
            if gap > 0 {
                out.warn_once("its offsets jump, so rows are missing");
                out.push(Chunk::event(
                    Direction::Unknown,
                    None,
                    &LineEvent::Lost(Some(gap as u64)),
                ));
            }
        }
        Ok(())
    }

    fn pass(&mut self, keep: usize, out: &mut Output) {
        let bytes: Vec<_> = self.held.drain(..self.held.len() - keep).collect();
        match &mut self.framing {
            _ if bytes.is_empty() => {}
            Framing::None => out.push(Chunk::new(Direction::Unknown, None, &bytes)),
            Framing::Rtac => {
                let direction = layout::sender(bytes.get(layout::CODE_AT).copied().unwrap_or(0));
                out.push(Chunk::new(
                    direction,
                    layout::rtac_time(&bytes),
                    bytes.get(RTAC_HEADER..).unwrap_or_default(),
                ));
            }
            Framing::Network(link_type, network, census) => {
                network.packet(*link_type, (&bytes, 0), None, census, out)
            }
        }
    }
}

impl Dialect for Dump {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), Skip> {
        if line.trim() == "*" {
            self.repeats = true;
        } else if let Some(length) = length_of(line) {
            self.move_to(length, out)?;
        } else {
            let is_damaged =
                pattern!(r"^\s*\h{4,8}:?\s+\h").is_match(line) && !line.contains(['→', '>']);
            let row =
                row_of(line).ok_or(if is_damaged { Skip::Unreadable } else { Skip::Chatter })?;
            if is_first(&row) {
                self.pass(0, out);
                self.end = None;
            }
            self.move_to(row.offset, out)?;
            self.held.extend(&row.bytes);
            if matches!(self.framing, Framing::None) {
                self.pass(usize::from(row.is_swapped), out);
            }
            (self.end, self.row) = (self.end.map(|offset| offset + row.bytes.len()), row.bytes);
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut Output) -> Result<(), Cause> {
        self.pass(0, out);
        let Framing::Network(_, network, census) = &mut self.framing else { return Ok(()) };
        network.finish(census, out);
        census.verdict()
    }
}

//! The log of any control program: lines with a time, tags, a direction word and bytes.

mod cue;
mod line;

use super::dump::Style;
use crate::capture::Output;
use crate::capture::text::speller::NotationDetector;
use crate::capture::text::stamp::Clock;
use crate::capture::text::wires::side_named;
use crate::capture::text::{Dialect, Entry, Fit, Head, Skip, Start, groups, hex_row};
use crate::wire::notation::{Notation, Reading};
use crate::wire::{Chunk, Direction, Time};
use line::{LogLine, When};

pub(super) const ENTRY: Entry = Entry { name: "log", fit, start: Start::Lines(start) };

/// Fewer bytes, on a line that does not announce traffic, are more likely a number in a sentence.
const MIN_UNANNOUNCED: usize = 4;

fn fit(head: &Head) -> Fit {
    let lines: Vec<_> = head.lines().map(LogLine::parse).collect();
    let speller = speller(head, &lines);
    // The text column of xxd can hold what looks like a direction and a frame.
    let is_xxd = head.has(pattern!(r"^\s*0{7,8}: "));
    let is_row = |text: &str| is_xxd && pattern!(r"^\s*[[:xdigit:]]{7,8}: ").is_match(text);
    let rows: Vec<bool> = head.lines().map(is_row).collect();
    let mut fit = Fit::No;
    for (index, line) in lines.iter().enumerate().filter(|&(at, line)| is_record(line) && !rows[at])
    {
        let continued =
            lines.get(index + 1).filter(|next| line.payload.is_empty() && !is_record(next));
        let Some((reading, _)) =
            bytes_of(&speller, continued.unwrap_or(line).payload, line.is_explicit)
        else {
            continue;
        };
        // A time before a line's own bytes is a terminal's log, whose line ends are data.
        let is_terminal = reading.notation == Notation::Text
            && line.direction == Direction::Unknown
            && !head.is_text;
        if is_terminal || reading.bytes.is_empty() {
            continue;
        }
        if speller.is_traffic(&reading.bytes) || speller.sample_score > 0 && line.is_explicit {
            return Fit::Sure;
        }
        if reading.notation != Notation::Text && head.is_text {
            fit = Fit::Maybe;
        }
    }
    fit
}

fn start(head: &Head, out: &mut Output) -> Box<dyn Dialect> {
    out.capabilities.trims_line_ends = true;
    let lines: Vec<_> = head.lines().map(LogLine::parse).collect();
    // Where no name is used in both directions, names tell the wires of one link apart.
    let named = |direction| {
        lines.iter().filter(move |line| line.direction == direction).filter_map(|line| line.link)
    };
    let received: Vec<_> = named(Direction::Device).collect();
    let has_links =
        named(Direction::Host).any(|link| received.contains(&link)) || received.is_empty();
    Box::new(Log {
        speller: speller(head, &lines),
        clock: Clock::new(head),
        has_links,
        link: Chunk::ONLY_LINK.into(),
        open: None,
    })
}

/// The sender that a word such as `TX`, `received`, `>` or `host` stands for.
pub(super) fn direction_named(text: &str) -> Direction {
    let direction = LogLine::parse(&format!("{text} ")).direction;
    direction.or(side_named(text))
}

fn is_record(line: &LogLine<'_>) -> bool {
    line.when.is_some() || line.direction != Direction::Unknown
}

fn speller(head: &Head, lines: &[LogLine<'_>]) -> NotationDetector {
    let has_directions = lines.iter().any(|line| line.is_explicit && !line.payload.is_empty());
    let telling = lines
        .iter()
        .filter(|line| !line.payload.is_empty() && (line.is_explicit || !has_directions));
    NotationDetector::new(head, telling.map(|line| line.payload))
}

/// The bytes in a line's payload, if that is what it is.
fn bytes_of(
    speller: &NotationDetector,
    payload: &str,
    is_announced: bool,
) -> Option<(Reading, Option<Notation>)> {
    // A column of its own may count the bytes, with or without a CR that the log dropped.
    if let Some([count, gap, rest]) = groups(pattern!(r"^([1-9]\d*)(,|\s\s+|\t)(.+)"), payload)
        && !rest.trim_start().trim_start_matches(|c: char| c.is_ascii_digit()).starts_with(gap)
        && let Some(found) = uncounted_bytes_of(speller, rest, true)
        && count.parse().is_ok_and(|count: usize| count.wrapping_sub(found.0.bytes.len()) <= 1)
        && (found.0.bytes.len() > 1 || speller.usual != Notation::Decimal)
    {
        return Some(found);
    }
    uncounted_bytes_of(speller, payload, is_announced)
}

fn uncounted_bytes_of(
    speller: &NotationDetector,
    payload: &str,
    is_announced: bool,
) -> Option<(Reading, Option<Notation>)> {
    let hex = |bytes| (Reading { notation: Notation::Hex, bytes, holes: Vec::new() }, None);
    if let Some(row) = Style::Hex.row(payload).filter(|row| row.offset.starts_with("00")) {
        return Some(hex(row.bytes));
    }
    // A text column or a remark may follow, and look like more hex.
    let (pairs, remark) = hex_row::read(payload);
    let is_remark = pattern!(r#"^(?:\s\s|\s*[(\[|"'<]|\s+-+>?\s|,\s*[g-z])"#).is_match(remark);
    if is_remark
        && pairs.len() > 1
        && speller.usual != Notation::Decimal
        && payload.as_bytes().get(2) == Some(&b' ')
    {
        return Some(hex(pairs));
    }
    let (reading, rival) = speller.read(payload)?;
    let is_likely = reading.notation != Notation::Text && reading.bytes.len() >= MIN_UNANNOUNCED;
    let is_bytes = is_announced && speller.is_bytes(&reading)
        || is_likely && (reading.notation.is_list() || !payload.contains(' '))
        || speller.is_traffic(&reading.bytes);
    is_bytes.then_some((reading, rival))
}

struct Log {
    speller: NotationDetector,
    clock: Clock,
    has_links: bool,
    /// A line that names no link is on the one named last.
    link: String,
    /// The record that a line with no header of its own continues.
    open: Option<(Direction, Option<Time>)>,
}

impl Dialect for Log {
    fn line(&mut self, text: &str, out: &mut Output) -> Result<(), Skip> {
        let line = LogLine::parse(text);
        let is_continued = !is_record(&line) && self.open.is_some();
        let time = line.when.as_ref().map(|when| match when {
            When::Timestamp(stamp) => self.clock.time(stamp, out),
            When::Seconds(time) => *time,
        });
        let (direction, time) =
            self.open.filter(|_| is_continued).unwrap_or((line.direction, time));
        let found = bytes_of(&self.speller, line.payload, line.is_explicit).or_else(|| {
            let last_row = bytes_of(&self.speller, line.payload, is_continued)?;
            (last_row.0.notation != Notation::Text).then_some(last_row)
        });
        self.open = (found.is_some() || line.is_explicit).then_some((direction, time));
        if let Some(link) = line.link.filter(|_| self.has_links && self.open.is_some()) {
            link.clone_into(&mut self.link);
        }
        let is_talk =
            !line.is_explicit || pattern!(r"^[a-z]{3,}(?:[\s.!]|$)").is_match(line.payload);
        let (reading, rival) = match found {
            Some(found) => found,
            None if line.payload.is_empty() && line.is_explicit => return Ok(()),
            None if is_record(&line) && is_talk => return Err(Skip::Chatter),
            None => return Err(Skip::Unreadable),
        };
        self.speller.announce(reading.notation, rival, out);
        out.push(Chunk::new(direction, time, &reading.bytes).on(&self.link));
        Ok(())
    }
}

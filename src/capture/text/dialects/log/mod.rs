//! The log of any control program: lines with a time, tags, a direction word and bytes.

mod direction;
mod line;

use super::dump::DumpStyle;
use crate::capture::Output;
use crate::capture::text::notation_detector::NotationDetector;
use crate::capture::text::timestamp::TimestampParser;
use crate::capture::text::wire_names::direction_of_wire;
use crate::capture::text::{
    Constructor, Dialect, DialectInfo, FileHead, Fit, SkipReason, groups, hex_row,
};
use crate::wire::notation::{Notation, Reading};
use crate::wire::{Chunk, Direction, Time};
use line::{LineTime, LogLine};

pub(super) const INFO: DialectInfo =
    DialectInfo { name: "log", fit, start: Constructor::ByLine(start) };

/// On a line not marked as traffic, fewer bytes than this are probably a number in a sentence.
const MIN_UNMARKED_BYTES: usize = 4;

fn fit(head: &FileHead) -> Fit {
    let lines: Vec<_> = head.lines().map(LogLine::parse).collect();
    let notations = notation_detector(head, &lines);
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
            bytes_of(&notations, continued.unwrap_or(line).payload, line.is_explicit)
        else {
            continue;
        };
        // A timestamp followed by raw bytes is a terminal's log, where line ends are data.
        let is_terminal = reading.notation == Notation::Text
            && line.direction == Direction::Unknown
            && !head.is_text;
        if is_terminal || reading.bytes.is_empty() {
            continue;
        }
        if notations.has_frames(&reading.bytes) || notations.sample_score > 0 && line.is_explicit {
            return Fit::Sure;
        }
        if reading.notation != Notation::Text && head.is_text {
            fit = Fit::Maybe;
        }
    }
    fit
}

fn start(head: &FileHead, out: &mut Output) -> Box<dyn Dialect> {
    out.capabilities.trims_line_ends = true;
    let lines: Vec<_> = head.lines().map(LogLine::parse).collect();
    // If no port name appears in both directions, the names are the two wires of one link.
    let named = |direction| {
        lines.iter().filter(move |line| line.direction == direction).filter_map(|line| line.link)
    };
    let received: Vec<_> = named(Direction::Device).collect();
    let has_links =
        named(Direction::Host).any(|link| received.contains(&link)) || received.is_empty();
    log_directions(head, &lines);
    Box::new(Log {
        notations: notation_detector(head, &lines).logged(),
        timestamps: TimestampParser::new(head),
        has_links,
        link: Chunk::ONLY_LINK.into(),
        current_record: None,
    })
}

/// Logs how many lines of the head have each direction, and the header of the first of them.
fn log_directions(head: &FileHead, lines: &[LogLine<'_>]) {
    for direction in [Direction::Host, Direction::Device] {
        let mut matching = head.lines().zip(lines).filter(|(_, line)| line.direction == direction);
        if let Some((text, line)) = matching.next() {
            let header = &text[..text.rfind(line.payload).unwrap_or(0)];
            log::debug!(
                "direction {direction:?}: {} of {} lines, by a word or arrow as in {header:?}",
                matching.count() + 1,
                lines.len()
            );
        }
    }
}

/// The sender that a word such as `TX`, `received`, `>` or `host` stands for.
pub(super) fn direction_of_word(text: &str) -> Direction {
    let direction = LogLine::parse(&format!("{text} ")).direction;
    direction.or(direction_of_wire(text))
}

fn is_record(line: &LogLine<'_>) -> bool {
    line.time.is_some() || line.direction != Direction::Unknown
}

fn notation_detector(head: &FileHead, lines: &[LogLine<'_>]) -> NotationDetector {
    let has_directions = lines.iter().any(|line| line.is_explicit && !line.payload.is_empty());
    let candidates = lines
        .iter()
        .filter(|line| !line.payload.is_empty() && (line.is_explicit || !has_directions));
    NotationDetector::new(head, candidates.map(|line| line.payload))
}

/// Parses a payload as bytes. Also returns another notation that would fit, if any.
fn bytes_of(
    notations: &NotationDetector,
    payload: &str,
    is_explicit: bool,
) -> Option<(Reading, Option<Notation>)> {
    // The first column may be a byte count. It may include a CR that the log dropped.
    if let Some([count, gap, rest]) = groups(pattern!(r"^([1-9]\d*)(,|\s\s+|\t)(.+)"), payload)
        && !rest.trim_start().trim_start_matches(|c: char| c.is_ascii_digit()).starts_with(gap)
        && let Some(found) = uncounted_bytes_of(notations, rest, true)
        && count.parse().is_ok_and(|count: usize| count.wrapping_sub(found.0.bytes.len()) <= 1)
        && (found.0.bytes.len() > 1 || notations.usual != Notation::Decimal)
    {
        return Some(found);
    }
    uncounted_bytes_of(notations, payload, is_explicit)
}

fn uncounted_bytes_of(
    notations: &NotationDetector,
    payload: &str,
    is_explicit: bool,
) -> Option<(Reading, Option<Notation>)> {
    let hex = |bytes| (Reading { notation: Notation::Hex, bytes, placeholders: Vec::new() }, None);
    if let Some(row) = DumpStyle::Hex.row(payload).filter(|row| row.offset.starts_with("00")) {
        return Some(hex(row.bytes));
    }
    // A text column or a comment may follow the hex, and may look like more hex.
    let (pairs, comment) = hex_row::read(payload);
    let is_comment = pattern!(r#"^(?:\s\s|\s*[(\[|"'<]|\s+-+>?\s|,\s*[g-z])"#).is_match(comment);
    if is_comment
        && pairs.len() > 1
        && notations.usual != Notation::Decimal
        && payload.as_bytes().get(2) == Some(&b' ')
    {
        return Some(hex(pairs));
    }
    let (reading, rival) = notations.read(payload)?;
    let is_likely = reading.notation != Notation::Text && reading.bytes.len() >= MIN_UNMARKED_BYTES;
    let is_bytes = is_explicit && notations.is_data(&reading)
        || is_likely && (reading.notation.is_list() || !payload.contains(' '))
        || notations.has_frames(&reading.bytes);
    is_bytes.then_some((reading, rival))
}

struct Log {
    notations: NotationDetector,
    timestamps: TimestampParser,
    has_links: bool,
    /// The latest link name, used for lines that have none.
    link: String,
    /// The direction and time of the current record, used for continuation lines.
    current_record: Option<(Direction, Option<Time>)>,
}

impl Dialect for Log {
    fn line(&mut self, text: &str, out: &mut Output) -> Result<(), SkipReason> {
        let line = LogLine::parse(text);
        let is_continued = !is_record(&line) && self.current_record.is_some();
        let time = line.time.as_ref().map(|time| match time {
            LineTime::Timestamp(timestamp) => self.timestamps.time(timestamp, out),
            LineTime::Seconds(time) => *time,
        });
        let (direction, time) =
            self.current_record.filter(|_| is_continued).unwrap_or((line.direction, time));
        let found = bytes_of(&self.notations, line.payload, line.is_explicit).or_else(|| {
            let last_row = bytes_of(&self.notations, line.payload, is_continued)?;
            (last_row.0.notation != Notation::Text).then_some(last_row)
        });
        self.current_record = (found.is_some() || line.is_explicit).then_some((direction, time));
        if let Some(link) = line.link.filter(|_| self.has_links && self.current_record.is_some()) {
            link.clone_into(&mut self.link);
        }
        let is_message =
            !line.is_explicit || pattern!(r"^[a-z]{3,}(?:[\s.!]|$)").is_match(line.payload);
        let (reading, rival) = match found {
            Some(found) => found,
            None if line.payload.is_empty() && line.is_explicit => return Ok(()),
            None if is_record(&line) && is_message => return Err(SkipReason::NotTraffic),
            None => return Err(SkipReason::Unreadable),
        };
        self.notations.warn_if_ambiguous(reading.notation, rival, out);
        out.push(Chunk::new(direction, time, &reading.bytes).on(&self.link));
        Ok(())
    }
}

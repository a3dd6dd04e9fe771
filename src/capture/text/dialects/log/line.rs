//! Splits a log line into its timestamp, tags, direction and payload.

use super::direction::direction_hint;
use crate::capture::text::timestamp::{self, Timestamp};
use crate::capture::text::{groups, hex_row};
use crate::wire::{Direction, Time};

/// The most tags between the direction and the payload. This bounds the work per line.
const MAX_TAGS: usize = 24;
/// The payload must start within this many bytes. This bounds the work per line.
const MAX_HEADER: usize = 512;
/// With more separators than this, they are between the bytes rather than between columns.
const MAX_TRAILING_COLUMNS: usize = 3;

pub(super) enum LineTime<'a> {
    Timestamp(Timestamp<'a>),
    Seconds(Time),
}

pub(super) struct LogLine<'a> {
    pub(super) time: Option<LineTime<'a>>,
    pub(super) direction: Direction,
    /// The line is clearly marked as traffic, so an unreadable payload gets a warning.
    pub(super) is_explicit: bool,
    /// The port or the address that the line names.
    pub(super) link: Option<&'a str>,
    pub(super) payload: &'a str,
}

impl<'a> LogLine<'a> {
    pub(super) fn parse(line: &'a str) -> Self {
        let header = &line[..header_length(line)];
        let (time, after_time) = find_time(line, header);
        let hint = direction_hint(header, after_time, time.is_some());
        let after_hint = hint.as_ref().map_or(after_time, |hint| hint.end);
        let has_header = time.is_some() || hint.is_some();
        let rest = &line[after_hint..];
        let start = if has_header { after_tags(rest) } else { rest };
        let header = &line[..line.len() - start.len()];
        let link =
            pattern!(r"\bCOM\d+\b|/dev/[\w./-]*\w|\b\d+\.\d+\.\d+\.\d+(?::\d+)?").find(header);
        let is_error_message = pattern!(r"time.?out|timed out|fail|retry|queue|error:? *$")
            .is_match(&header[after_hint..]);
        let payload = if has_header { without_trailer(start, rest) } else { start.trim_start() };
        let introduces_data = header.trim_end().ends_with(':') || payload.is_empty();
        Self {
            time,
            direction: hint.as_ref().map_or(Direction::Unknown, |hint| hint.direction),
            is_explicit: hint.is_some_and(|hint| hint.is_certain || introduces_data)
                && !is_error_message
                && !is_measurement(&header[after_hint..], payload),
            link: link.map(|link| link.as_str()),
            payload,
        }
    }
}

/// True for `Response time: 12`, where the words after the direction name a number.
fn is_measurement(label: &str, payload: &str) -> bool {
    let names_bytes = pattern!(r"^ +(?:to|from|on|data|bytes?|hex|raw|char|com\d)");
    payload.parse::<u16>().is_ok()
        && pattern!(r"^ +[a-z]{3}").is_match(label)
        && !names_bytes.is_match(label)
}

/// The offset of the first text that can only be payload, such as `\x02` or `<STX>`.
fn header_length(line: &str) -> usize {
    // The text column of a dump's last row may show an arrow or a word.
    if hex_row::parse_with_comment(line)
        .is_some_and(|(bytes, text)| hex_row::is_text_column_of(text, &bytes))
    {
        return 0;
    }
    let bytes = pattern!(
        r"\\+(?:x\h|u00|[0-3])|[$%]0\h|[\x00-\x08]|[<\[{](?:SOH|STX|0[12])[>\]}]|\b0x\h\h?[, ]|",
        r"(?-i:<(?:[A-QSU-Z][A-Z1-5]|[RT][A-WYZ])(?:[^A-Z]|[A-Z][a-z]))|\b(?:\h\h ){3}\h\h\b",
    );
    let search_end = line.floor_char_boundary(MAX_HEADER);
    // Search after the timestamp, since its seconds look like a hex byte.
    let from = timestamp::find(line)
        .filter(|timestamp| !bytes.is_match(&line[..timestamp.span.start]))
        .map_or(0, |timestamp| timestamp.span.end);
    bytes.find_at(&line[..search_end], from).map_or(search_end, |found| found.start())
}

fn find_time<'a>(line: &'a str, header: &str) -> (Option<LineTime<'a>>, usize) {
    if let Some(timestamp) =
        timestamp::find(line).filter(|timestamp| timestamp.span.end <= header.len())
    {
        let end = timestamp.span.end;
        return (Some(LineTime::Timestamp(timestamp)), end);
    }
    let number = pattern!(
        r#"^(?:[\s\[(+"]*|\{\s*"t\w*":\s*)(\d+\.\d+|1\d{9}(?:\d{3})?|\d+,\d{3,})s?[\s\]):,;|"]"#
    );
    let seconds = number.captures(header).and_then(|found| {
        Some((LineTime::Seconds(timestamp::unix_time(&found[1])?), found.get_match().end() - 1))
    });
    seconds.map_or((None, 0), |(time, end)| (Some(time), end))
}

/// Skips the punctuation, counts, names and labels before the payload.
fn after_tags(mut rest: &str) -> &str {
    let tag = pattern!(
        r#"^(?:["']\s*[,;:\t]|[\s:=,;|\])>→←-]|<+[\s=-]|\$\s|<Buffer\b|"\w+"\s*:(?:\s*\d+\s*,)?|"#,
        r"\d+\s*(?:bytes?|chars?|octets?)\b(?:\(s\))?|(?:len|length|size|count|n|port|id|seq|fd)\s*[=:]\s*[\w./]+|",
        r"(?:data|hex|raw|bytes|ascii|payload|msg|message|string|frame|packet|command|cmd|buffer)\b|(?:to|from|on|via)\s|",
        r"\([^()]*[g-z]{2}[^()]*\)\s*$|",
        r"COM\d+\b|/dev/[\w./-]+|\d+\.\d+\.\d+\.\d+(?::\d+)?|\d+:\s)",
    );
    let bracketed = pattern!(
        r"^(?:\[[\w\s.:/#=,-]*\]|\([\w\s.:/#=,-]*\)|\{[\w\s.:/#=-]*\})(?:[\s:=,;-]+[^\s\[]|[\s:]+\[\w*[^\h\]]|:)"
    );
    let label = pattern!(
        r#"^[\w\s./#@()-]*[g-z][\w\s./#@()-]*(?::\s|:$|=)|^(?:[a-z][\w./-]*\s+)+(?:["'\[]|b['"]|[\\$%<\x01\x02]|\d+ bytes)"#
    );
    let numbered = pattern!(r"^((?:display|monitor|device|unit|port|panel|screen|id) \d) +(.*)");
    // The digit of `TX1` is part of the word.
    if pattern!(r"^\d[:\s\]]").is_match(rest) {
        rest = &rest[1..];
    }
    let mut has_passed_a_colon = false;
    for _ in 0..MAX_TAGS {
        // A short payload may itself be punctuation, or look like a label.
        if has_passed_a_colon
            && pattern!(r#"^(?:(?:[:=,;|\])>-]|[a-z]\d)\S{0,3}|'.*'|".*")$"#).is_match(rest)
        {
            break;
        }
        let length = if let Some(found) = tag.find(rest) {
            found.end()
        } else if let Some([name, after]) = groups(numbered, rest)
            && !pattern!(r"^(?:\d+[ ,]+)*(?:\d|\d{3})(?:[ ,]|$)").is_match(after)
        {
            // Before a decimal list, the digit could as well be its first byte.
            name.len()
        } else if bracketed.is_match(rest)
            && !pattern!(r"^.(?:SOH|STX|0[12])[\])}]\s").is_match(rest)
        {
            rest.find([']', ')', '}']).map_or(0, |at| at + 1)
        } else if let Some(found) =
            label.find(rest).filter(|_| !pattern!(r"^(?:SOH|STX)\b").is_match(rest))
        {
            match found.as_str().rfind([':', '=']) {
                Some(at) => at,
                None if has_passed_a_colon => 0,
                None => found
                    .as_str()
                    .trim_end_matches(" bytes")
                    .rfind(char::is_whitespace)
                    .unwrap_or(0),
            }
        } else {
            0
        };
        has_passed_a_colon |= rest[..length].contains(':');
        let after = rest[length..].trim_start_matches([' ', '\t']);
        if after.len() == rest.len() {
            break;
        }
        rest = after;
    }
    rest
}

/// Removes trailing columns, counts and enclosing brackets from the payload. `rest` is the text
/// after the direction, which starts with the column separator.
fn without_trailer<'a>(mut payload: &'a str, rest: &str) -> &'a str {
    if let Some([field]) =
        groups(pattern!(r#"^("(?:[^"\\]|\\.|"")*")\s*(?:[,;\t}]|\(|\w+=)"#), payload)
    {
        return field;
    }
    let separator = rest.trim_start_matches(['"', ' ']).chars().next();
    if let Some(separator @ (';' | '\t' | '|')) = separator {
        // The first column after the direction may be a count, and the bytes may have tabs between them.
        let mut columns = payload.split(separator).map(str::trim);
        payload = columns
            .find(|column| column.len() > 2)
            .filter(|_| payload.matches(separator).count() <= MAX_TRAILING_COLUMNS)
            .unwrap_or(payload);
    }
    let trailer = pattern!(
        r"(?:\s+[(\[](?:\d+ (?:bytes?|chars?|ms)|len\w*[ =:]+\d+|ok)[)\]]|\s+(?:len|length|size|port|id)=\S+)+\s*$"
    );
    payload = trailer.find(payload).map_or(payload, |found| &payload[..found.start()]);
    let enclosed = pattern!(r"^\[((?:[\\$%<\x01\x02]|[^\]]{5}).*)\]\s*$");
    groups(enclosed, payload).map_or(payload, |[inside]| inside)
}

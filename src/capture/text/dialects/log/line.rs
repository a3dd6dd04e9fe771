//! Takes a control program's line apart: a time, tags, a direction word, and the bytes' text.

use super::cue::cue;
use crate::capture::text::stamp::{self, Timestamp};
use crate::capture::text::{groups, hex_row};
use crate::wire::{Direction, Time};

/// How many tags can stand between the direction and the bytes.
const MAX_TAGS: usize = 24;
/// The bytes of a line start within this length.
const MAX_HEADER: usize = 512;

pub(super) enum When<'a> {
    Timestamp(Timestamp<'a>),
    Seconds(Time),
}

pub(super) struct LogLine<'a> {
    pub(super) when: Option<When<'a>>,
    pub(super) direction: Direction,
    /// The line plainly announces traffic, so it is a fault if none can be read.
    pub(super) is_explicit: bool,
    /// The port or the address that the line names.
    pub(super) link: Option<&'a str>,
    pub(super) payload: &'a str,
}

impl<'a> LogLine<'a> {
    pub(super) fn parse(line: &'a str) -> Self {
        let header = &line[..header_length(line)];
        let (when, after_time) = when(line, header);
        let cue = cue(header, after_time, when.is_some());
        let after_cue = cue.as_ref().map_or(after_time, |cue| cue.end);
        let has_header = when.is_some() || cue.is_some();
        let rest = &line[after_cue..];
        let start = if has_header { after_tags(rest) } else { rest };
        let header = &line[..line.len() - start.len()];
        let link =
            pattern!(r"\bCOM\d+\b|/dev/[\w./-]*\w|\b\d+\.\d+\.\d+\.\d+(?::\d+)?").find(header);
        let is_complaint = pattern!(r"time.?out|timed out|fail|retry|queue|error:? *$")
            .is_match(&header[after_cue..]);
        let payload = if has_header { without_trailer(start, rest) } else { start.trim_start() };
        let announces = header.trim_end().ends_with(':') || payload.is_empty();
        Self {
            when,
            direction: cue.as_ref().map_or(Direction::Unknown, |cue| cue.direction),
            is_explicit: cue.is_some_and(|cue| cue.is_plain || announces)
                && !is_complaint
                && !is_figure(&header[after_cue..], payload),
            link: link.map(|link| link.as_str()),
            payload,
        }
    }
}

/// True for `Response time: 12`, where the words after the direction name a number.
fn is_figure(label: &str, payload: &str) -> bool {
    let names_bytes = pattern!(r"^ +(?:to|from|on|data|bytes?|hex|raw|char|com\d)");
    payload.parse::<u16>().is_ok()
        && pattern!(r"^ +[a-z]{3}").is_match(label)
        && !names_bytes.is_match(label)
}

/// Where the first thing stands that can only be bytes.
fn header_length(line: &str) -> usize {
    // The text column of a dump's last row may show an arrow or a word.
    if hex_row::with_remark(line).is_some_and(|(bytes, text)| hex_row::shows(text, &bytes)) {
        return 0;
    }
    let bytes = pattern!(
        r"\\+(?:x\h|u00|[0-3])|[$%]0\h|[\x00-\x08]|[<\[{](?:SOH|STX|0[12])[>\]}]|\b0x\h\h?[, ]|",
        r"(?-i:<(?:[A-QSU-Z][A-Z1-5]|[RT][A-WYZ])(?:[^A-Z]|[A-Z][a-z]))|\b(?:\h\h ){3}\h\h\b",
    );
    let reach = line.floor_char_boundary(MAX_HEADER);
    // The seconds of a stamp look like the first of the bytes that follow it.
    let from = stamp::find(line)
        .filter(|stamp| !bytes.is_match(&line[..stamp.span.start]))
        .map_or(0, |stamp| stamp.span.end);
    bytes.find_at(&line[..reach], from).map_or(reach, |found| found.start())
}

fn when<'a>(line: &'a str, header: &str) -> (Option<When<'a>>, usize) {
    if let Some(stamp) = stamp::find(line).filter(|stamp| stamp.span.end <= header.len()) {
        let end = stamp.span.end;
        return (Some(When::Timestamp(stamp)), end);
    }
    let number = pattern!(
        r#"^(?:[\s\[(+"]*|\{\s*"t\w*":\s*)(\d+\.\d+|1\d{9}(?:\d{3})?|\d+,\d{3,})s?[\s\]):,;|"]"#
    );
    let seconds = number.captures(header).and_then(|found| {
        Some((When::Seconds(stamp::count(&found[1])?), found.get_match().end() - 1))
    });
    seconds.map_or((None, 0), |(when, end)| (Some(when), end))
}

/// What is left after the punctuation, counts, names and labels that precede the bytes.
fn after_tags(mut rest: &str) -> &str {
    let tag = pattern!(
        r#"^(?:["']\s*[,;:\t]|[\s:=,;|\])>→←-]|<+[\s=-]|\$\s|<Buffer\b|"\w+"\s*:(?:\s*\d+\s*,)?|"#,
        r"\d+\s*(?:bytes?|chars?|octets?)\b(?:\(s\))?|(?:len|length|size|count|n|port|id|seq|fd)\s*[=:]\s*[\w./]+|",
        r"(?:data|hex|raw|bytes|ascii|payload|msg|message|string|frame|packet|command|cmd|buffer)\b|(?:to|from|on|via)\s|",
        r"\([^()]*[g-z]{2}[^()]*\)\s*$|",
        r"COM\d+\b|/dev/[\w./-]+|\d+\.\d+\.\d+\.\d+(?::\d+)?|\d+:\s)",
    );
    let aside = pattern!(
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
        // The bytes of a short read may themselves be punctuation, or look like a label.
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
        } else if aside.is_match(rest) && !pattern!(r"^.(?:SOH|STX|0[12])[\])}]\s").is_match(rest) {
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

/// The bytes' text without the columns, counts and brackets around it. `rest` shows the separator.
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
            .filter(|_| payload.matches(separator).count() < 4)
            .unwrap_or(payload);
    }
    let trailer = pattern!(
        r"(?:\s+[(\[](?:\d+ (?:bytes?|chars?|ms)|len\w*[ =:]+\d+|ok)[)\]]|\s+(?:len|length|size|port|id)=\S+)+\s*$"
    );
    payload = trailer.find(payload).map_or(payload, |found| &payload[..found.start()]);
    let enclosed = pattern!(r"^\[((?:[\\$%<\x01\x02]|[^\]]{5}).*)\]\s*$");
    groups(enclosed, payload).map_or(payload, |[inside]| inside)
}

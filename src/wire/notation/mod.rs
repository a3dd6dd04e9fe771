//! Parses the notations in which people write bytes as text: pasted strings, logs and source code.
//!
//! `fields` finds the parts of a line that may be bytes, and `exact` reads one of them.
//!
//! A text often has several possible readings (`60 67` is hex or decimal). This module returns them
//! all, the most likely first. The caller chooses by which of them contains valid frames.

mod escapes;
mod fields;
mod inline;
mod list;
mod output;
mod runs;
mod token;
mod types;
mod write;

use std::cmp::Reverse;
use std::sync::LazyLock;

use regex::Regex;

pub(crate) use fields::{Field, Style, fields};
pub(crate) use inline::has_hex_in_angle_brackets;
pub(crate) use output::OutputNotation;
pub(crate) use types::{Notation, Reading};

/// Scores per byte are compared in steps of one over this. Smaller differences count as a tie.
const SCORE_SCALE: u64 = 64;

impl Notation {
    /// Decodes this notation's escapes in a text that has no quotes or label around it.
    pub(crate) fn unescape(self, text: &str) -> Vec<u8> {
        inline::read(text, self, false).0.bytes
    }

    /// Reads a field in this notation, even if another would fit it better.
    pub(crate) fn read(self, text: &str) -> Option<Reading> {
        match self {
            Self::Base64 => inline::base64(text),
            _ if self.is_list() => list::TokenList::of(text, false)?.read(self),
            _ => Some(inline::read(text, self, false).0),
        }
    }
}

/// The part of a line that holds its bytes, without the quotes, call, label or remark around them.
pub(crate) fn payload(line: &str, score: impl Fn(&[u8]) -> u32) -> Field {
    let whole = Field::new(0..line.len(), Style::Text, false);
    let found = fields(line, score).into_iter().filter(|field| field.is_clear || field.is_quoted);
    let field = found.min_by_key(|field| Reverse((field.is_clear, field.span.len())));
    // Without a mark before it, the text starts with the line.
    let is_cut =
        |field: &Field| field.is_open_at_start && !line[..field.span.start].contains([':', '=']);
    field.map_or(whole, |field| {
        if is_cut(&field) { Field { span: 0..field.span.end, ..field } } else { field }
    })
}

/// Every plausible reading of a line's payload, the most likely first.
pub(crate) fn readings(line: &str) -> Vec<Reading> {
    exact(&line[payload(line, |_| 0).span])
}

/// Every plausible reading of a field, the most likely first. The last is always `Notation::Text`.
pub(crate) fn exact(text: &str) -> Vec<Reading> {
    all_readings(text, false)
}

/// The readings of a field whose checksum is a placeholder: `??`, `XX`, `BCC`, `<CHK>`. Empty if it
/// has none.
pub(crate) fn templates(text: &str) -> Vec<Reading> {
    if !token::may_hold_placeholder(text) {
        return Vec::new();
    }
    let mut found = all_readings(text, true);
    found.retain(|reading| !reading.placeholders.is_empty());
    found
}

/// True for a comment, a Markdown fence or rule, an array's lone bracket, or the length that
/// `xxd -i` adds.
pub(crate) fn is_comment(line: &str) -> bool {
    static COMMENT: LazyLock<Regex> = LazyLock::new(|| {
        let pattern = r"^\s*(?:#(?:\s|#|$)|//|/\*(?:.*\*/\s*|[^*]*|\*[^*]*)$|\*(?:/|\s+[a-z]{3}[a-z ]*$)|```|[-=*]{3,}\s*$|[\[\](){}]+[,;]?\s*$|unsigned int \w+_len = )";
        Regex::new(pattern).expect("the pattern is valid")
    });
    COMMENT.is_match(line)
}

/// True for a string in a call. Its `02h` and `STX` are only characters.
pub(crate) fn is_source_string(line: &str, field: &Field) -> bool {
    field.is_quoted && line[..field.span.start].contains('(')
}

/// A warning if a line of source code has hex digits where its language reads decimal.
pub(crate) fn hex_as_decimal(line: &str, field: &Field, reading: &Reading) -> Option<&'static str> {
    let before = line[..field.span.start].trim_end();
    let is_array = !field.is_quoted
        && before.ends_with(['{', '[', '('])
        && line[field.span.clone()].contains(',');
    let is_source = before.contains('=') || before.ends_with(['{', '(']) || before.ends_with("([");
    let has_bare_number = || {
        list::TokenList::of(&line[field.span.clone()], true)
            .is_some_and(|list| list.has_bare_number())
    };
    (reading.notation == Notation::Hex && is_array && is_source && has_bare_number()).then_some(
        "the array holds hex digits written as decimal numbers, so the program sends other bytes; \
         this is the frame that was meant: write 0x or &H before each number",
    )
}

/// The reading with the highest score per byte. The first wins a tie.
pub(crate) fn best(readings: Vec<Reading>, score: impl Fn(&[u8]) -> u32) -> Option<Reading> {
    // Per byte, because otherwise an escape left as four characters would outscore its one byte.
    let share =
        |bytes: &[u8]| (u64::from(score(bytes)) * SCORE_SCALE).div_ceil(bytes.len().max(1) as u64);
    readings.into_iter().min_by_key(|reading| Reverse(share(&reading.bytes)))
}

fn all_readings(text: &str, allow_placeholders: bool) -> Vec<Reading> {
    let mut found: Vec<Reading> = list::TokenList::of(text, allow_placeholders)
        .map(|list| list.notations().into_iter().filter_map(|it| list.read(it)).collect())
        .unwrap_or_default();
    let lists = found.len();
    // In a list with commas, the commas are never bytes.
    let is_only_list =
        lists > 0 && (text.contains(',') || !text.contains(['\\', '$', '%', '[', '<', '{']));
    // `Manual` also accepts a list such as `01h 30h`, and would only repeat its reading.
    let notations = inline::NOTATIONS
        .into_iter()
        .filter(|&it| !is_only_list && (lists == 0 || it != Notation::Manual));
    for (reading, uses_escapes) in notations.map(|it| inline::read(text, it, allow_placeholders)) {
        let is_same = |old: &Reading| {
            (&old.bytes, &old.placeholders) == (&reading.bytes, &reading.placeholders)
        };
        if uses_escapes && !found[lists..].iter().any(is_same) {
            found.push(reading);
        }
    }
    if found.is_empty() && inline::looks_like_base64(text.as_bytes()) {
        found.extend(inline::base64(text));
    }
    found.push(inline::read(text, Notation::Text, allow_placeholders).0);
    found
}

#[cfg(test)]
mod tests;

//! Restores lines that were quoted or wrapped in a mail, or put into JSON by a log shipper.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use serde_json::{Map, Value};

use super::direction::direction_hint;
use super::line::has_timestamp;
use crate::capture::text::notation_detector::is_sentence;

/// The widths at which mail programs and terminals cut a line.
const WRAP_WIDTHS: RangeInclusive<usize> = 60..=132;

#[derive(Default)]
pub(super) struct Unwrapper {
    /// True once a line has started with `<`. Only then is a leading `>` an arrow, and not a quote.
    has_arrows: bool,
    /// The length of the longest line so far. A wrapped file has none above its width.
    longest: usize,
}

impl Unwrapper {
    /// Takes and returns lines with their numbers.
    pub(super) fn unwrap<'a>(
        &mut self,
        lines: impl Iterator<Item = (u64, &'a str)> + Clone,
    ) -> Vec<(u64, Cow<'a, str>)> {
        for (_, line) in lines.clone() {
            self.has_arrows |= pattern!(r"^[>\s]*<+[-=]*(?:\s|\h\h\s)").is_match(line);
            self.longest = self.longest.max(line.len());
        }
        let mut restored: Vec<(u64, Cow<'_, str>)> = Vec::new();
        let mut follows_full_line = false;
        for (number, line) in lines {
            // A log that was rotated or cut off by a power loss has NULs where text was.
            let text = self.unquoted(line.trim_start_matches('\0'));
            match restored.last_mut() {
                Some((_, start)) if follows_full_line && continues(start, text) => {
                    start.to_mut().push_str(text);
                }
                _ => restored.push((number, json_as_line(text).map_or(text.into(), Cow::from))),
            }
            follows_full_line = line.len() == self.longest && WRAP_WIDTHS.contains(&line.len());
        }
        restored
    }

    fn unquoted<'a>(&self, mut line: &'a str) -> &'a str {
        while let Some(rest) =
            line.trim_start_matches('>').strip_prefix(' ').filter(|_| line.starts_with('>'))
            && (!self.has_arrows || pattern!(r"^(?:>+|<+)\s").is_match(rest))
        {
            line = rest;
        }
        line
    }
}

/// True if `rest` continues a line that was cut in the middle of a word.
fn continues(start: &str, rest: &str) -> bool {
    let mut words = start.rsplit(' ').map(str::len);
    let (cut, whole) = (words.next().unwrap_or(0), words.next().unwrap_or(0));
    let added = rest.split(' ').next().map_or(0, str::len);
    let is_record = |line: &str| has_timestamp(line) || direction_hint(line, false).is_some();
    // In a list, the two halves make a word like its neighbour. Other payloads are one long word.
    let is_list = pattern!(r"(?:\s[\w$]{1,4},?){4}\s?[\w$]{0,4}$").is_match(start);
    let is_cut = if is_list {
        cut > 0
            && cut + added == whole
            && (cut < whole && rest.get(..1) != Some(" "))
            && !pattern!(r"\s(?:\d|\d{3}),?\s")
                .is_match(&start[start.ceil_char_boundary(start.len() / 2)..])
    } else {
        (added == rest.len() || !is_sentence(rest) && !rest[..added].contains('.'))
            && pattern!(r"(?:[\\<%$]|\d\h)\S*$").is_match(start)
            && !pattern!(r#"(?:CR>|ETX>|\\r|\\x0[3D]|['"])$"#).is_match(start)
            && !pattern!(r"(?-i)^\s|^[A-Za-z]*[g-z][a-z]*(?:[ .:]|$)").is_match(rest)
            && !pattern!(r"^\W*(?:SOH|STX|x0[12])|^\h\h \h\h").is_match(rest)
    };
    is_cut
        && is_record(start)
        && !has_timestamp(rest)
        && !pattern!(r"^\W*(?:[TR]X\b|(?:\d+\.\d+|1\d{9,18})\W*\s\S)").is_match(rest)
}

/// A JSON object as a plain line: its short values first, as tags, and its longest one last.
fn json_as_line(line: &str) -> Option<String> {
    let object: Map<String, Value> =
        serde_json::from_str(line.starts_with("{\"").then(|| line.trim_end_matches([',', ' ']))?)
            .ok()?;
    let mut values = Vec::new();
    collect_values(object, &mut values);
    let is_time = |(key, value): &(String, String)| {
        pattern!(r"^(?:t|ts|date)$|time").is_match(key)
            || !value.contains(' ') && has_timestamp(value)
    };
    let (times, mut others): (Vec<_>, Vec<_>) = values.into_iter().partition(is_time);
    others.sort_by_key(|(key, value)| {
        (pattern!("^(?:hex|data|payload|bytes|raw|frame|buf)").is_match(key), value.len())
    });
    // The program's own timestamp is more exact than the shipper's.
    if let Some((_, message)) = others.last().filter(|(_, message)| has_timestamp(message)) {
        return Some(message.clone());
    }
    let time = times.into_iter().map(|(_, value)| value).max_by_key(String::len);
    // `stdout` and the like say nothing about the serial line.
    others.retain(|(key, _)| key != "stream");
    let tagged = others.into_iter().map(|(key, value)| format!("{key}: {value}"));
    Some(time.into_iter().chain(tagged).collect::<Vec<_>>().join("\t"))
}

fn collect_values(object: Map<String, Value>, values: &mut Vec<(String, String)>) {
    for (key, value) in object {
        match value {
            Value::Object(inner) => collect_values(inner, values),
            Value::String(text) => values.push((key, text.trim_end_matches('\n').into())),
            other => values.push((key, other.to_string())),
        }
    }
}

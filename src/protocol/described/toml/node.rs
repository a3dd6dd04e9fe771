//! Reads typed values from parsed TOML. Each error says what was expected, and points at the value.

use std::ops::RangeInclusive;
use std::time::Duration;

use toml_span::Value;

use super::error::Mistake;
use crate::protocol::Command;
use crate::protocol::described::pattern::{Pattern, words};
use crate::wire::nearest;
use crate::wire::text::Visible;

/// The longest name of a frame, a command or a value, so that a summary fits on a row.
const MAX_LABEL_LEN: usize = 100;
/// No device needs a longer timeout or pause.
const MAX_TIME: Duration = Duration::from_secs(600);

pub(super) type Read<T> = Result<T, Mistake>;

/// A value, and the key that it stands under.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    pub(super) key: &'a str,
    key_at: usize,
    value: &'a Value<'a>,
    /// The whole description.
    source: &'a str,
}

impl<'a> Node<'a> {
    pub(super) fn root(value: &'a Value<'a>, source: &'a str) -> Self {
        Self { key: "the description", key_at: 0, value, source }
    }

    /// A mistake in the value.
    pub(super) fn wrong(self, message: impl Into<String>) -> Mistake {
        Mistake { place: self.value.span.start..self.value.span.end, message: message.into() }
    }

    pub(super) fn wrong_key(self, message: impl Into<String>) -> Mistake {
        Mistake { place: self.key_at..self.key_at + self.key.len(), message: message.into() }
    }

    pub(super) fn expected(self, what: &str) -> Mistake {
        self.wrong(format!("`{}` must be {what}", self.key))
    }

    /// The entries of a table, which `example` shows.
    pub(super) fn entries(self, example: &str) -> Read<Vec<Self>> {
        let table = self.value.as_table();
        let table = table.ok_or_else(|| self.expected(&format!("a table, such as {example}")))?;
        let entry = |(key, value): (&'a toml_span::value::Key<'a>, _)| Self {
            key: &key.name,
            key_at: key.span.start,
            value,
            ..self
        };
        Ok(table.iter().map(entry).collect())
    }

    /// Checks that this is a table with no keys but the `known` ones.
    pub(super) fn table(self, known: &[&str], example: &str) -> Read<Self> {
        match self.entries(example)?.into_iter().find(|entry| !known.contains(&entry.key)) {
            Some(entry) => Err(entry.wrong_key(unknown("key", entry.key, known))),
            None => Ok(self),
        }
    }

    pub(super) fn get(self, key: &str) -> Option<Self> {
        let (key, value) = self.value.as_table()?.get_key_value(key)?;
        Some(Self { key: &key.name, key_at: key.span.start, value, ..self })
    }

    /// Reads the value of `key`, if there is one.
    pub(super) fn read<T>(self, key: &str, read: impl FnOnce(Self) -> Read<T>) -> Read<Option<T>> {
        self.get(key).map(read).transpose()
    }

    pub(super) fn required(self, key: &str, example: &str) -> Read<Self> {
        let missing = || {
            self.wrong(format!("{} has no `{key}`; add one, such as {key} = {example}", self.key))
        };
        self.get(key).ok_or_else(missing)
    }

    /// The items of an array. Any other value is one item.
    pub(super) fn items(self, max_count: usize) -> Read<Vec<Self>> {
        let Some(array) = self.value.as_array() else { return Ok(vec![self]) };
        let items: Vec<_> = array.iter().map(|value| Self { value, ..self }).collect();
        match items.get(max_count) {
            Some(extra) => {
                Err(extra.wrong(format!("`{}` can have at most {max_count} items", self.key)))
            }
            None => Ok(items),
        }
    }

    pub(super) fn is_false(self) -> bool {
        self.value.as_bool() == Some(false)
    }

    pub(super) fn is_text(self) -> bool {
        self.value.as_str().is_some()
    }

    pub(super) fn flag(self) -> Read<bool> {
        self.value.as_bool().ok_or_else(|| self.expected("true or false"))
    }

    pub(super) fn number<T: TryFrom<i64>>(self, range: RangeInclusive<i64>) -> Read<T> {
        let number = self.value.as_integer().filter(|number| range.contains(number));
        number.and_then(|number| number.try_into().ok()).ok_or_else(|| {
            self.expected(&format!(
                "a number from {} to {}, without quotes",
                range.start(),
                range.end()
            ))
        })
    }

    pub(super) fn text(self) -> Read<&'a str> {
        self.value.as_str().ok_or_else(|| self.expected("text in double quotes"))
    }

    /// Text that is safe to print.
    pub(super) fn label(self) -> Read<String> {
        let text = self.text()?;
        let is_plain =
            (1..=MAX_LABEL_LEN).contains(&text.len()) && Visible(text).to_string() == text;
        let expected =
            || self.expected(&format!("one line of 1 to {MAX_LABEL_LEN} visible characters"));
        is_plain.then(|| text.into()).ok_or_else(expected)
    }

    pub(super) fn choice<T: Copy>(self, keywords: &[(&str, T)]) -> Read<T> {
        let text = self.text()?;
        let found = keywords.iter().find(|(word, _)| word.eq_ignore_ascii_case(text));
        found.map(|&(_, value)| value).ok_or_else(|| {
            self.wrong(unknown("value", text, &Vec::from_iter(keywords.iter().map(|it| it.0))))
        })
    }

    pub(super) fn time(self) -> Read<Duration> {
        let span = self.value.as_str().and_then(|text| text.parse::<jiff::SignedDuration>().ok());
        let time = span.and_then(|span| span.try_into().ok()).filter(|&time| time <= MAX_TIME);
        time.ok_or_else(|| self.expected("a time of up to 10 minutes, such as \"500ms\" or \"2s\""))
    }

    /// A command's or a value's code.
    pub(super) fn code(self) -> Read<Command> {
        let code = self.value.as_str().and_then(|text| Command::new(text.as_bytes()));
        code.ok_or_else(|| self.expected("a code of up to 8 characters in quotes, such as \"1F\""))
    }

    pub(super) fn pattern(self) -> Read<Pattern> {
        self.pattern_of(&self.words()?)
    }

    /// The words of a pattern. Outside single quotes, `\r` and `\n` would count as white space.
    pub(super) fn words(self) -> Read<Vec<&'a str>> {
        let text = self.text()?;
        let written =
            self.source.get(self.value.span.start..self.value.span.end).unwrap_or_default();
        let has_line_end = text.split('\'').step_by(2).any(|part| part.contains(['\r', '\n']));
        if has_line_end && !written.contains('\n') {
            return Err(self.wrong("write CR as 0D and LF as 0A, such as \"'OK' 0D 0A\""));
        }
        Ok(words(text))
    }

    /// The pattern of some of this value's words.
    pub(super) fn pattern_of(self, words: &[&str]) -> Read<Pattern> {
        Pattern::from_words(words).map_err(|word| {
            let mut mistake = self.wrong(
                "this is not a byte; write hex bytes with spaces between them and text in single \
                 quotes, such as \"02 'PON' 8? 01-04 0D|0A\"",
            );
            if let Some(at) = self.source.get(mistake.place.clone()).and_then(|it| it.find(word)) {
                mistake.place = mistake.place.start + at..mistake.place.start + at + word.len();
            }
            mistake
        })
    }

    pub(super) fn bytes(self) -> Read<Vec<u8>> {
        let bytes = self.pattern()?.bytes().filter(|bytes| !bytes.is_empty());
        bytes.ok_or_else(|| self.expected("exact bytes, with no wildcard or choice"))
    }
}

fn unknown(what: &str, word: &str, known: &[&str]) -> String {
    match nearest(word, known.iter()) {
        Some(near) => format!("unknown {what}; did you mean `{near}`?"),
        None => format!("unknown {what}; use one of: {}", known.join(", ")),
    }
}

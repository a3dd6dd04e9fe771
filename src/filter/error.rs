//! What is wrong with an expression, and where.

use std::fmt;
use std::ops::Range;

use nom::Offset;
use nom::error::{ErrorKind, ParseError};

use super::words::Key;
use crate::wire::text::Visible;

/// How many characters are shown on each side of a mistake.
const CONTEXT: usize = 60;

/// What the grammar was looking for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wanted {
    Test,
    Operator(Key),
    Value(Key),
    Joiner,
    Other,
}

#[derive(Debug)]
pub(super) struct Mistake<'a> {
    /// The part of the expression at fault. Empty where something is missing.
    pub(super) place: &'a str,
    pub(super) wanted: Wanted,
    pub(super) message: String,
}

impl<'a> Mistake<'a> {
    pub(super) fn new(place: &'a str, message: impl Into<String>) -> Self {
        Self { place, wanted: Wanted::Other, message: message.into() }
    }

    pub(super) fn wanting(self, wanted: Wanted) -> Self {
        Self { wanted, ..self }
    }

    pub(super) fn suggesting(mut self, word: Option<impl fmt::Display>) -> Self {
        self.message.extend(word.map(|word| format!("; did you mean `{word}`?")));
        self
    }

    /// As an error from which the grammar does not back out.
    pub(super) fn fatal(self) -> nom::Err<Self> {
        nom::Err::Failure(self)
    }
}

impl<'a> ParseError<&'a str> for Mistake<'a> {
    fn from_error_kind(input: &'a str, _: ErrorKind) -> Self {
        Self::new(&input[..0], "")
    }

    fn append(_: &'a str, _: ErrorKind, other: Self) -> Self {
        other
    }
}

/// A mistake in a filter. It is shown as what is wrong, then the filter with a caret under the place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FilterError {
    text: String,
    place: Range<usize>,
    message: String,
}

impl FilterError {
    pub(super) fn new(text: &str, mistake: &Mistake<'_>) -> Self {
        let start = text.offset(mistake.place);
        let message = Visible(&mistake.message).to_string();
        Self { text: text.into(), place: start..start + mistake.place.len(), message }
    }

    /// The byte offsets of the mistake. The range is empty where something is missing.
    pub(crate) fn place(&self) -> Range<usize> {
        self.place.clone()
    }

    /// What is wrong, in one line.
    pub(crate) fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for FilterError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Range { start, end } = self.place;
        let from = self.text.floor_char_boundary(start.saturating_sub(CONTEXT));
        let to = self.text.ceil_char_boundary(start + CONTEXT);
        let shown =
            |part: &str| Visible(&part.replace(|c: char| c.is_ascii_whitespace(), " ")).to_string();
        let width = |range: Range<usize>| shown(&self.text[range]).chars().count();
        let (indent, carets) =
            (" ".repeat(width(from..start)), "^".repeat(width(start..end.min(to)).max(1)));
        write!(f, "{}\n  {}\n  {indent}{carets}", self.message, shown(&self.text[from..to]))
    }
}

impl std::error::Error for FilterError {}

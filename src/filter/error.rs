//! Syntax errors in a filter, and how they are shown.

use std::fmt;
use std::ops::Range;

use nom::Offset;
use nom::error::{ErrorKind, ParseError};

use super::words::Key;
use crate::wire::text::Visible;

/// How many characters are shown on each side of an error.
const ERROR_CONTEXT: usize = 60;

/// What the parser expected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Expected {
    Expr,
    Operator(Key),
    Value(Key),
    Connective,
    Other,
}

#[derive(Debug)]
pub(super) struct SyntaxError<'a> {
    /// The part of the expression at fault. Empty where something is missing.
    pub(super) place: &'a str,
    pub(super) expected: Expected,
    pub(super) message: String,
}

impl<'a> SyntaxError<'a> {
    pub(super) fn new(place: &'a str, message: impl Into<String>) -> Self {
        Self { place, expected: Expected::Other, message: message.into() }
    }

    pub(super) fn expecting(self, expected: Expected) -> Self {
        Self { expected, ..self }
    }

    pub(super) fn suggesting(mut self, word: Option<impl fmt::Display>) -> Self {
        self.message.extend(word.map(|word| format!("; did you mean `{word}`?")));
        self
    }

    /// Converts it to an error that stops the parser from backtracking.
    pub(super) fn fatal(self) -> nom::Err<Self> {
        nom::Err::Failure(self)
    }
}

impl<'a> ParseError<&'a str> for SyntaxError<'a> {
    fn from_error_kind(input: &'a str, _: ErrorKind) -> Self {
        Self::new(&input[..0], "")
    }

    fn append(_: &'a str, _: ErrorKind, other: Self) -> Self {
        other
    }
}

/// An error in a filter. It is shown as a message, then the filter with carets under the error.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FilterError {
    text: String,
    place: Range<usize>,
    message: String,
}

impl FilterError {
    pub(super) fn new(text: &str, error: &SyntaxError<'_>) -> Self {
        let start = text.offset(error.place);
        let message = Visible(&error.message).to_string();
        Self { text: text.into(), place: start..start + error.place.len(), message }
    }

    /// The byte offsets of the error. The range is empty where something is missing.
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
        let from = self.text.floor_char_boundary(start.saturating_sub(ERROR_CONTEXT));
        let to = self.text.ceil_char_boundary(start + ERROR_CONTEXT);
        let shown =
            |part: &str| Visible(&part.replace(|c: char| c.is_ascii_whitespace(), " ")).to_string();
        let width = |range: Range<usize>| shown(&self.text[range]).chars().count();
        let (indent, carets) =
            (" ".repeat(width(from..start)), "^".repeat(width(start..end.min(to)).max(1)));
        write!(f, "{}\n  {}\n  {indent}{carets}", self.message, shown(&self.text[from..to]))
    }
}

impl std::error::Error for FilterError {}

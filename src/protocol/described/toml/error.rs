//! A mistake in a description, shown with its line and a caret.

use std::fmt;
use std::ops::Range;

use crate::wire::text::Visible;

/// How many characters of a line are shown on each side of a mistake's start.
const CONTEXT_LEN: usize = 70;

/// What is wrong, how to correct it, and the byte offsets of the text that it is about.
#[derive(Debug)]
pub(super) struct Mistake {
    pub(super) place: Range<usize>,
    pub(super) message: String,
}

/// Why a description cannot be loaded. It prints with the line and a caret, if it is about one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DescriptionError {
    /// Counted from 1.
    line: Option<usize>,
    message: String,
    /// The line, in the parts before, at and after the mistake.
    excerpt: [String; 3],
}

impl DescriptionError {
    pub(crate) fn without_line(message: String) -> Self {
        Self { line: None, message, excerpt: Default::default() }
    }

    pub(super) fn new(text: &str, Mistake { place, message }: Mistake) -> Self {
        let (before, rest) = text.split_at(text.floor_char_boundary(place.start));
        let line = before.matches('\n').count() + 1;
        let before = before.rsplit('\n').next().unwrap_or_default();
        let before = &before[before.ceil_char_boundary(before.len().saturating_sub(CONTEXT_LEN))..];
        let rest = rest.split(['\r', '\n']).next().unwrap_or_default();
        let rest = &rest[..rest.floor_char_boundary(CONTEXT_LEN)];
        let (wrong, after) = rest.split_at(rest.floor_char_boundary(place.len()));
        let shown = |part: &str| Visible(&part.replace('\t', " ")).to_string();
        Self {
            line: Some(line),
            message: shown(&message),
            excerpt: [before, wrong, after].map(shown),
        }
    }
}

impl fmt::Display for DescriptionError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { line, message, excerpt: [before, wrong, after] } = self;
        let Some(line) = line else { return f.write_str(message) };
        let (indent, carets) = (before.chars().count(), "^".repeat(wrong.chars().count().max(1)));
        write!(f, "line {line}: {message}\n  {before}{wrong}{after}\n  {:indent$}{carets}", "")
    }
}

impl std::error::Error for DescriptionError {}

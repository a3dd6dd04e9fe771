//! A record in plain words: the result of the second pass.

use std::fmt::{Display, Write};
use std::ops::Range;

/// A record's summary, notes and fields. All its text is safe to print.
#[derive(Clone, Debug, Default)]
pub struct Meaning {
    summary: String,
    notes: Vec<String>,
    fields: Vec<Field>,
    skips_fields: bool,
}

/// One decoded part of a frame.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Field {
    /// The field's name, in snake case.
    pub name: &'static str,
    /// Its value as text.
    pub value: String,
    /// The offsets of its bytes in the record.
    pub place: Range<usize>,
}

impl Meaning {
    /// For callers that show no fields, and so should not pay for them.
    pub(crate) fn without_fields() -> Self {
        Self { skips_fields: true, ..Self::default() }
    }

    /// One line that says what the record is. The wording may change between releases.
    pub fn summary(&self) -> &str {
        &self.summary
    }

    /// What is odd or wrong about it. The wording may change between releases.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Its parts, in the order of their bytes.
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    pub(crate) fn clear(&mut self) {
        self.summary.clear();
        self.notes.clear();
        self.fields.clear();
    }

    /// Adds to the summary.
    pub(crate) fn say(&mut self, words: impl Display) {
        // Writing to a String cannot fail.
        let _ = write!(self.summary, "{words}");
    }

    pub(crate) fn note(&mut self, note: impl Display) {
        self.notes.push(note.to_string());
    }

    pub(crate) fn field(&mut self, name: &'static str, place: Range<usize>, value: impl Display) {
        if !self.skips_fields {
            self.fields.push(Field { name, value: value.to_string(), place });
        }
    }
}

//! A record's summary, notes and decoded fields. They are built only when they are shown.

#[cfg(test)]
pub(super) mod testing;

use std::fmt::{Display, Write};
use std::ops::Range;

use super::Check;
use super::value::FieldValue;
use crate::wire::text::{Escaped, is_printable};

/// A record's summary, notes and fields. All its text is safe to print.
#[derive(Clone, Debug, Default)]
pub struct Meaning {
    summary: String,
    notes: Vec<String>,
    /// The indices of the notes that are faults.
    faults: Vec<usize>,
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
    /// The fields that a frame of any family can have.
    pub(crate) const COMMON_FIELDS: [&'static str; 3] = ["checksum", "covered", "stray"];

    /// A meaning that skips its fields, which is faster for callers that do not show them.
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

    /// Its parts, in the order of their first bytes. A part may lie within another. The last is
    /// `covered`: the bytes that the checksum covers.
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    pub(crate) fn clear(&mut self) {
        self.summary.clear();
        self.notes.clear();
        self.faults.clear();
        self.fields.clear();
    }

    /// Appends to the summary.
    pub(crate) fn append(&mut self, words: impl Display) {
        // Writing to a String cannot fail.
        let _ = write!(self.summary, "{words}");
    }

    /// Appends fixed text to the summary. It avoids `core::fmt`, which is slow.
    #[inline]
    pub(super) fn put(&mut self, words: &str) -> &mut Self {
        self.summary.push_str(words);
        self
    }

    pub(super) fn number(&mut self, number: impl itoa::Integer) -> &mut Self {
        self.put(itoa::Buffer::new().format(number))
    }

    /// Adds captured characters, as [`Escaped`] shows them.
    pub(super) fn escaped(&mut self, characters: &[u8]) -> &mut Self {
        for &byte in characters {
            match is_printable(byte) {
                true => self.summary.push(byte.into()),
                false => self.append(Escaped(&[byte])),
            }
        }
        self
    }

    /// Appends a value to the summary. The common kinds avoid `core::fmt`, which is slow.
    pub(super) fn value(&mut self, decoded: &FieldValue<'_>) {
        match *decoded {
            FieldValue::Number(number) => self.number(number),
            FieldValue::Named(_, name) | FieldValue::Coded(_, name) => self.put(name),
            FieldValue::Raw(characters) => self.escaped(characters),
            FieldValue::Text(text) => self.put("\"").escaped(text).put("\""),
            _ => {
                self.append(decoded);
                self
            }
        };
    }

    pub(crate) fn note(&mut self, note: impl Display) {
        self.notes.push(note.to_string());
    }

    /// Adds a note on content that the manuals do not allow, so that a display may refuse it.
    pub(super) fn fault(&mut self, note: impl Display) {
        self.faults.push(self.notes.len());
        self.note(note);
    }

    pub(crate) fn faults(&self) -> impl Iterator<Item = &String> {
        self.faults.iter().map(|&index| &self.notes[index])
    }

    /// The offsets of each field whose value is hidden. A field of filler looks the same.
    pub(crate) fn masked_places(&self) -> impl Iterator<Item = Range<usize>> {
        let mask = FieldValue::Masked.to_string();
        self.fields.iter().filter(move |field| field.value == mask).map(|field| field.place.clone())
    }

    pub(super) fn wants_fields(&self) -> bool {
        !self.skips_fields
    }

    /// Adds a field, unless it has no bytes, as happens in a frame that was cut short.
    #[inline]
    pub(crate) fn field(&mut self, name: &'static str, place: Range<usize>, value: impl Display) {
        if self.wants_fields() && !place.is_empty() {
            self.fields.push(Field { name, value: value.to_string(), place });
        }
    }

    /// Adds the checksum's fields and sorts all fields. Any of the frame's `len` bytes that have no
    /// field yet get one named `undecoded_field`.
    pub(crate) fn close_fields(&mut self, check: Option<Check>, len: usize) {
        if !self.wants_fields() {
            return;
        }
        if let Some(check) = check {
            self.field("checksum", check.place(), check.comparison());
        }
        self.fields.sort_by_key(|field| field.place.start);
        let mut end = 0;
        for index in 0..self.fields.len() {
            let place = self.fields[index].place.clone();
            self.undecoded_field(end..place.start);
            end = end.max(place.end);
        }
        self.undecoded_field(end..len);
        self.fields.sort_by_key(|field| field.place.start);
        if let Some(check) = check {
            let (count, rule) = (check.covered().len(), check.rule_name());
            self.field(
                "covered",
                check.covered(),
                format_args!("{count} bytes, by the rule {rule}"),
            );
        }
    }

    /// Adds a `undecoded_field` field. Its bytes are not shown, since they could be part of a PIN.
    fn undecoded_field(&mut self, place: Range<usize>) {
        let count = place.len();
        self.field(
            "stray",
            place,
            format_args!("{count} byte{}", if count == 1 { "" } else { "s" }),
        );
    }
}

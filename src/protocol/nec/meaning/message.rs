//! The message of an NEC frame, with helpers that add its fields and notes to a meaning.

use std::ops::Range;

use crate::protocol::Meaning;
use crate::protocol::nec::tables;
use crate::protocol::value::FieldValue;
use crate::wire::text::Escaped;

/// The characters between STX and ETX, and the meaning that is being built from them.
pub(super) struct MessageText<'a> {
    /// The whole frame.
    pub(super) bytes: &'a [u8],
    pub(super) span: Range<usize>,
    /// False for a malformed frame, where a wrong length is probably not the sender's mistake.
    pub(super) is_whole: bool,
    pub(super) meaning: &'a mut Meaning,
}

impl<'a> MessageText<'a> {
    pub(super) fn text(&self) -> &'a [u8] {
        &self.bytes[self.span.clone()]
    }

    /// The offsets in the frame of these characters of the message, clamped to its end.
    pub(super) fn place(&self, characters: Range<usize>) -> Range<usize> {
        let at = |offset: usize| self.span.start + offset.min(self.span.len());
        at(characters.start)..at(characters.end)
    }

    pub(super) fn characters(&self, characters: Range<usize>) -> &'a [u8] {
        &self.bytes[self.place(characters)]
    }

    pub(super) fn field(
        &mut self,
        name: &'static str,
        characters: Range<usize>,
        decoded: &FieldValue<'_>,
    ) {
        self.meaning.field(name, self.place(characters), decoded.in_full());
    }

    /// Adds a field with the raw characters from `from` to the end.
    pub(super) fn rest(&mut self, name: &'static str, from: usize) {
        self.field(name, from..usize::MAX, &FieldValue::Raw(self.characters(from..usize::MAX)));
    }

    pub(super) fn note_width(&mut self, expected: usize) {
        if self.is_whole {
            let len = self.span.len();
            self.meaning.fault(format_args!(
                "the message has {len} characters, where the manuals have {expected}"
            ));
        }
    }

    /// Adds a note unless the first `len` characters are all upper-case hex digits.
    pub(super) fn note_digits(&mut self, len: usize) {
        let digits = self.characters(0..len);
        match digits.iter().find(|c| !matches!(c, b'0'..=b'9' | b'A'..=b'F')) {
            None => {}
            Some(_) if digits.iter().all(u8::is_ascii_hexdigit) => {
                self.meaning.fault("lower-case hex, which some monitors refuse");
            }
            Some(_) => self.meaning.fault("the message has characters that are not hex digits"),
        }
    }

    pub(super) fn explain_unknown_type(&mut self) {
        let text = self.text();
        self.meaning.put("message of unknown type");
        if !text.is_empty() {
            self.meaning.append(format_args!(": {}", Escaped(text)));
        }
        self.rest("data", 0);
    }

    /// Masks the whole message, because damage can move a PIN to anywhere in it.
    pub(super) fn explain_masked(&mut self) {
        let row = tables::request(self.text()).filter(|row| row.request.holds_secret());
        let name = row.map_or("a command that may hold a PIN", |row| row.name);
        self.meaning.append(format_args!("{name}: {}", FieldValue::Masked));
        self.field("data", 0..usize::MAX, &FieldValue::Masked);
    }
}

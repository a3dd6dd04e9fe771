//! Rows as CSV. The checksum takes five columns, and a column that does not apply is empty.

use super::buffer::RowBuffer;
use super::columns::{ColumnName, ColumnWriter, Value, write_columns};
use crate::decode::{Body, Record};
use crate::protocol::{Check, Meaning};
use crate::wire::{Direction, LineEvent};

pub(super) fn heading(out: &mut RowBuffer, is_verbose: bool) {
    // All records have the same columns, so any record will do.
    let record = Record::bare("", Direction::Unknown, None, Body::Line(&LineEvent::Break));
    write_columns(&mut CsvHeading(out), &record, &Meaning::default(), is_verbose);
    out.replace_last_comma("\n");
}

pub(super) fn row(out: &mut RowBuffer, record: &Record<'_>, meaning: &Meaning, is_verbose: bool) {
    write_columns(&mut CsvCells(out), record, meaning, is_verbose);
    out.replace_last_comma("\n");
}

/// Writes `name,` for each column.
struct CsvHeading<'a>(&'a mut RowBuffer);

impl ColumnWriter for CsvHeading<'_> {
    fn column(&mut self, name: ColumnName, value: Value<'_>) {
        let suffixes: &[_] = match value {
            Value::Checksum(_) => {
                &["_rule", "_received", "_computed", "_other_rule", "_other_computed"]
            }
            _ => &[""],
        };
        for suffix in suffixes {
            self.0.put(name.plain).put(suffix).put(",");
        }
    }
}

/// Writes `value,` for each column.
struct CsvCells<'a>(&'a mut RowBuffer);

impl ColumnWriter for CsvCells<'_> {
    #[inline(always)]
    fn column(&mut self, _: ColumnName, value: Value<'_>) {
        let out = &mut *self.0;
        match value {
            Value::Bool(value) => out.put(if value { "true," } else { "false," }),
            Value::Number(number) => out.cell(number, RowBuffer::number),
            Value::Timestamp(time) => out.cell(time, RowBuffer::seconds),
            Value::Milliseconds(span) => out.cell(span, RowBuffer::milliseconds),
            Value::Keyword(word) => out.cell(word, RowBuffer::put),
            Value::Text(text) => out.cell(text, RowBuffer::text),
            Value::Address(address) => out.cell(address, RowBuffer::address),
            Value::Checksum(check) => {
                let other = check.and_then(Check::other);
                out.cell(check, |out, check| out.put(check.rule_name()));
                out.cell(check, |out, check| out.put(&check.show_received()));
                out.cell(check, |out, check| out.put(&check.show_computed()));
                out.cell(other, |out, other| out.put(other.rule_name()));
                out.cell(other, |out, other| out.put(&other.show_computed()))
            }
            Value::Hex(bytes) => out.cell(bytes, RowBuffer::hex),
            Value::Notes(notes) => out.text(&notes.join(" | ")).put(","),
            Value::Fields(fields) => {
                let pairs = fields.iter().map(|field| format!("{}={}", field.name, field.value));
                out.text(&pairs.collect::<Vec<_>>().join(" | ")).put(",")
            }
        };
    }
}

impl RowBuffer {
    /// Ends a row whose columns were each written with a comma after them.
    fn replace_last_comma(&mut self, end: &str) {
        self.0.pop();
        self.put(end);
    }

    /// Writes the value, if any, and a comma.
    fn cell<T>(
        &mut self,
        value: Option<T>,
        write: impl FnOnce(&mut Self, T) -> &mut Self,
    ) -> &mut Self {
        if let Some(value) = value {
            write(self, value);
        }
        self.put(",")
    }

    /// Writes text that may come from a capture, quoted if needed. An apostrophe stops a
    /// spreadsheet from running it as a formula. Text after a semicolon gets one too, because
    /// spreadsheets in much of Europe split cells there.
    pub(super) fn text(&mut self, text: &str) -> &mut Self {
        let is_formula =
            |text: &str| text.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']);
        if !is_formula(text) && !text.contains([',', '"', ';']) {
            return self.put(text);
        }
        self.put("\"");
        for part in text.split_inclusive(';') {
            self.put(if is_formula(part) { "'" } else { "" });
            for piece in part.split_inclusive('"') {
                self.put(piece).put(if piece.ends_with('"') { "\"" } else { "" });
            }
        }
        self.put("\"")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_from_the_wire_cannot_become_a_formula() {
        let cell = |text| String::from_utf8(RowBuffer::default().text(text).0.clone()).unwrap();
        assert_eq!(cell("volume = 5"), "volume = 5");
        assert_eq!(cell("say \"a,b\""), r#""say ""a,b""""#);
        assert_eq!(cell("=1+1"), r#""'=1+1""#);
        assert_eq!(cell(" @A1"), r#""' @A1""#);
        assert_eq!(cell("a;-1;b"), r#""a;'-1;b""#);
    }
}

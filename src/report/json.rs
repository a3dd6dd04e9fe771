//! Rows as JSON, one object on each line.

use super::buffer::RowBuffer;
use super::columns::{ColumnName, ColumnWriter, Value, write_columns};
use crate::decode::Record;
use crate::protocol::{Check, Field, Meaning};

pub(super) fn row(out: &mut RowBuffer, record: &Record<'_>, meaning: &Meaning, is_verbose: bool) {
    let start = out.0.len();
    write_columns(&mut JsonMembers(out), record, meaning, is_verbose);
    if record.pairing.is_sent {
        out.put(",\"sent_by_tapline\":true");
    }
    // The comma before the first member becomes the opening brace.
    out.put("}\n").0[start] = b'{';
}

/// Writes `,"name":value` for each column.
struct JsonMembers<'a>(&'a mut RowBuffer);

impl ColumnWriter for JsonMembers<'_> {
    #[inline(always)]
    fn column(&mut self, name: ColumnName, value: Value<'_>) {
        let out = self.0.put(name.json_key);
        match value {
            Value::Bool(value) => out.put(if value { "true" } else { "false" }),
            Value::Number(number) => out.or_null(number, RowBuffer::number),
            Value::Timestamp(time) => out.or_null(time, RowBuffer::seconds),
            Value::Milliseconds(span) => out.or_null(span, RowBuffer::milliseconds),
            Value::Keyword(word) => out.or_null(word, RowBuffer::word),
            Value::Text(text) => out.or_null(text, RowBuffer::string),
            Value::Address(address) => {
                out.or_null(address, |out, address| out.put("\"").address(address).put("\""))
            }
            Value::Checksum(check) => out.or_null(check, RowBuffer::check),
            Value::Hex(bytes) => {
                out.or_null(bytes, |out, bytes| out.put("\"").hex(bytes).put("\""))
            }
            Value::Notes(notes) => out.list(notes, |out, note| out.string(note)),
            Value::Fields(fields) => out.list(fields, RowBuffer::field),
        };
    }
}

impl RowBuffer {
    /// A string that needs no escapes.
    fn word(&mut self, word: &str) -> &mut Self {
        self.put("\"").put(word).put("\"")
    }

    fn string(&mut self, text: &str) -> &mut Self {
        // Most text needs no escapes. This scan has no early exit, so it is vectorised, and saves
        // about 260 instructions a row over always calling `serde_json` (measured in isolation).
        let is_special = |byte: u8| (byte < b' ') | (byte == b'"') | (byte == b'\\');
        if !text.bytes().fold(false, |found, byte| found | is_special(byte)) {
            return self.word(text);
        }
        // Writing a string to memory cannot fail.
        let _ = serde_json::to_writer(&mut self.0, text);
        self
    }

    fn or_null<T>(
        &mut self,
        value: Option<T>,
        write: impl FnOnce(&mut Self, T) -> &mut Self,
    ) -> &mut Self {
        match value {
            Some(value) => write(self, value),
            None => self.put("null"),
        }
    }

    fn list<'a, T>(
        &mut self,
        items: &'a [T],
        write: impl for<'l> Fn(&'l mut Self, &'a T) -> &'l mut Self,
    ) -> &mut Self {
        self.put("[");
        for (index, item) in items.iter().enumerate() {
            write(self.put(if index == 0 { "" } else { "," }), item);
        }
        self.put("]")
    }

    fn check(&mut self, check: Check) -> &mut Self {
        self.put("{\"rule\":").word(check.rule_name());
        self.put(",\"received\":").word(&check.show_received());
        self.put(",\"computed\":").word(&check.show_computed());
        if let Some(other) = check.other() {
            self.put(",\"other\":{\"rule\":").word(other.rule_name());
            self.put(",\"computed\":").word(&other.show_computed()).put("}");
        }
        self.put("}")
    }

    fn field(&mut self, field: &Field) -> &mut Self {
        self.put("{\"name\":").word(field.name).put(",\"value\":").string(&field.value);
        self.put(",\"at\":").number(field.place.start);
        self.put(",\"len\":").number(field.place.len()).put("}")
    }
}

//! Rows as JSON, one object a line. The keys are a promise: add, but never rename.

use super::buffer::{RowBuffer, escape_name};
use crate::decode::{Event, Record};
use crate::protocol::{Check, Family, Field, Meaning};

pub(super) fn row(out: &mut RowBuffer, record: &Record<'_>, meaning: &Meaning, is_verbose: bool) {
    out.put("{\"n\":").number(record.n());
    out.put(",\"time\":").or_null(record.time(), RowBuffer::seconds);
    out.put(",\"link\":").string(&escape_name(record.link()));
    out.put(",\"dir\":").word(record.direction().name());
    out.put(",\"family\":").or_null(record.family().map(Family::name), RowBuffer::word);
    out.put(",\"status\":").word(record.status().name());
    out.put(",\"check\":").or_null(record.check(), RowBuffer::check);
    out.put(",\"address\":")
        .or_null(record.address(), |out, address| out.put("\"").address(address).put("\""));
    out.put(",\"command\":").or_null(record.command(), |out, code| out.string(&code.text()));
    out.put(",\"summary\":").string(meaning.summary());
    out.put(",\"notes\":").list(meaning.notes(), |out, note| out.string(note));
    out.put(",\"reply_to\":").or_null(record.reply_to(), RowBuffer::number);
    out.put(",\"latency_ms\":").or_null(record.pairing.latency, RowBuffer::milliseconds);
    out.put(",\"retry_of\":").or_null(record.pairing.retry_of, RowBuffer::number);
    out.put(if record.is_refusal() { ",\"refused\":true" } else { ",\"refused\":false" });
    out.put(",\"event\":").or_null(record.event().map(Event::name), RowBuffer::word);
    let bytes = Some(record.bytes()).filter(|bytes| !bytes.is_empty());
    out.put(",\"hex\":").or_null(bytes, |out, bytes| out.put("\"").hex(bytes).put("\""));
    if is_verbose {
        out.put(",\"fields\":").list(meaning.fields(), RowBuffer::field);
    }
    out.put("}\n");
}

impl RowBuffer {
    /// A string that needs no escapes.
    #[inline]
    fn word(&mut self, word: &str) -> &mut Self {
        self.put("\"").put(word).put("\"")
    }

    fn string(&mut self, text: &str) -> &mut Self {
        // Nearly all text is plain, and a scan without an early exit takes many bytes at a step.
        let is_special = |byte: u8| (byte < b' ') | (byte == b'"') | (byte == b'\\');
        if !text.bytes().fold(false, |found, byte| found | is_special(byte)) {
            return self.word(text);
        }
        // Writing a string to memory cannot fail.
        let _ = serde_json::to_writer(&mut self.0, text);
        self
    }

    #[inline]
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
        self.put("{\"rule\":").word(check.rule.name());
        self.put(",\"received\":").word(&check.rule.show(check.received));
        self.put(",\"computed\":").word(&check.rule.show(check.computed));
        if let Some(other) = check.other() {
            self.put(",\"other\":{\"rule\":").word(other.rule.name());
            self.put(",\"computed\":").word(&other.rule.show(other.computed)).put("}");
        }
        self.put("}")
    }

    fn field(&mut self, field: &Field) -> &mut Self {
        self.put("{\"name\":").word(field.name).put(",\"value\":").string(&field.value);
        self.put(",\"at\":").number(field.place.start);
        self.put(",\"len\":").number(field.place.len()).put("}")
    }
}

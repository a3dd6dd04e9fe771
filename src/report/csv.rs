//! Rows as CSV: the keys of the JSON, flattened. What does not apply is empty.

use super::buffer::{RowBuffer, escape_name};
use crate::decode::{Event, Record};
use crate::protocol::{Check, Family, Meaning};

const HEADING: &str = "n,time,link,dir,family,status,\
    check_rule,check_received,check_computed,check_other_rule,check_other_computed,\
    address,command,summary,notes,reply_to,latency_ms,retry_of,refused,event,hex";

pub(super) fn heading(out: &mut RowBuffer, is_verbose: bool) {
    out.put(HEADING).put(if is_verbose { ",fields\n" } else { "\n" });
}

pub(super) fn row(out: &mut RowBuffer, record: &Record<'_>, meaning: &Meaning, is_verbose: bool) {
    let (check, other) = (record.check(), record.check().and_then(Check::other));
    out.number(record.n());
    out.cell(record.time(), RowBuffer::seconds);
    out.put(",").text(&escape_name(record.link()));
    out.put(",").put(record.direction().name());
    out.cell(record.family().map(Family::name), RowBuffer::put);
    out.put(",").put(record.status().name());
    out.cell(check, |out, check| out.put(check.rule.name()));
    out.cell(check, |out, check| out.put(&check.rule.show(check.received)));
    out.cell(check, |out, check| out.put(&check.rule.show(check.computed)));
    out.cell(other, |out, other| out.put(other.rule.name()));
    out.cell(other, |out, other| out.put(&other.rule.show(other.computed)));
    out.cell(record.address(), RowBuffer::address);
    out.cell(record.command(), |out, code| out.text(&code.text()));
    out.put(",").text(meaning.summary());
    out.put(",").text(&meaning.notes().join(" | "));
    out.cell(record.reply_to(), RowBuffer::number);
    out.cell(record.pairing.latency, RowBuffer::milliseconds);
    out.cell(record.pairing.retry_of, RowBuffer::number);
    out.put(if record.is_refusal() { ",true" } else { ",false" });
    out.cell(record.event().map(Event::name), RowBuffer::put);
    out.put(",").hex(record.bytes());
    if is_verbose {
        let pairs = meaning.fields().iter().map(|field| format!("{}={}", field.name, field.value));
        out.put(",").text(&pairs.collect::<Vec<_>>().join(" | "));
    }
    out.put("\n");
}

impl RowBuffer {
    #[inline]
    fn cell<T>(&mut self, value: Option<T>, write: impl FnOnce(&mut Self, T) -> &mut Self) {
        self.put(",");
        if let Some(value) = value {
            write(self, value);
        }
    }

    /// Writes text that may come from a capture, quoted if needed. An apostrophe stops a
    /// spreadsheet from running it as a formula. Text after a semicolon gets one too, because
    /// spreadsheets in much of Europe split cells there.
    fn text(&mut self, text: &str) -> &mut Self {
        let is_formula =
            |text: &str| text.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']);
        if !is_formula(text) && memchr::memchr3(b',', b'"', b';', text.as_bytes()).is_none() {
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

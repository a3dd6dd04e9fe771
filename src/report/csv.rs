//! Rows as CSV: the keys of the JSON, flattened. What does not apply is empty.

use super::line::{Line, visible};
use crate::decode::{Event, Record};
use crate::protocol::{Check, Family, Meaning};

const HEADING: &str = "n,time,link,dir,family,status,\
    check_rule,check_received,check_computed,check_other_rule,check_other_computed,\
    address,command,summary,notes,reply_to,latency_ms,retry_of,refused,event,hex";

pub(super) fn heading(line: &mut Line, is_verbose: bool) {
    line.put(HEADING).put(if is_verbose { ",fields\n" } else { "\n" });
}

pub(super) fn row(line: &mut Line, record: &Record<'_>, meaning: &Meaning, is_verbose: bool) {
    let (check, other) = (record.check(), record.check().and_then(Check::other));
    line.number(record.n());
    line.cell(record.time(), Line::seconds);
    line.put(",").prose(&visible(record.link()));
    line.put(",").put(record.direction().name());
    line.cell(record.family().map(Family::name), Line::put);
    line.put(",").put(record.status().name());
    line.cell(check, |line, check| line.put(check.rule.name()));
    line.cell(check, |line, check| line.put(&check.rule.show(check.received)));
    line.cell(check, |line, check| line.put(&check.rule.show(check.computed)));
    line.cell(other, |line, other| line.put(other.rule.name()));
    line.cell(other, |line, other| line.put(&other.rule.show(other.computed)));
    line.cell(record.address(), Line::address);
    line.cell(record.command(), |line, code| line.prose(&code.text()));
    line.put(",").prose(meaning.summary());
    line.put(",").prose(&meaning.notes().join(" | "));
    line.cell(record.reply_to(), Line::number);
    line.cell(record.pairing.latency, Line::milliseconds);
    line.cell(record.pairing.retry_of, Line::number);
    line.put(if record.is_refusal() { ",true" } else { ",false" });
    line.cell(record.event().map(Event::name), Line::put);
    line.put(",").hex(record.bytes());
    if is_verbose {
        let pairs = meaning.fields().iter().map(|field| format!("{}={}", field.name, field.value));
        line.put(",").prose(&pairs.collect::<Vec<_>>().join(" | "));
    }
    line.put("\n");
}

impl Line {
    #[inline]
    fn cell<T>(&mut self, value: Option<T>, write: impl FnOnce(&mut Self, T) -> &mut Self) {
        self.put(",");
        if let Some(value) = value {
            write(self, value);
        }
    }

    /// Text that may come from the wire. An apostrophe keeps a spreadsheet from running it as a
    /// formula, also after a semicolon, at which spreadsheets in much of Europe cut cells.
    fn prose(&mut self, text: &str) -> &mut Self {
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
        let cell = |text| String::from_utf8(Line::default().prose(text).0.clone()).unwrap();
        assert_eq!(cell("volume = 5"), "volume = 5");
        assert_eq!(cell("say \"a,b\""), r#""say ""a,b""""#);
        assert_eq!(cell("=1+1"), r#""'=1+1""#);
        assert_eq!(cell(" @A1"), r#""' @A1""#);
        assert_eq!(cell("a;-1;b"), r#""a;'-1;b""#);
    }
}

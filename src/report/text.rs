//! Rows for people.

use jiff::civil::Date;

use super::line::{Line, visible};
use super::paint::Paint;
use super::{Clock, cell};
use crate::decode::Record;
use crate::protocol::{Meaning, Status};
use crate::wire::text::is_printable;

const NUMBER: usize = 6;
const TIME: usize = 12;
const FAMILY: usize = 8;
const STATUS: usize = 10;
const CHECK: usize = 5;
const REPLY: usize = 7;
/// Where the lines under a verbose row start.
const INDENT: usize = NUMBER + 2;
const BYTES_A_LINE: usize = 16;

/// What the rows so far have settled.
pub(super) struct Table {
    pub(super) is_coloured: bool,
    clock: Clock,
    /// The date in the last heading; `None` before the first.
    headed: Option<Option<Date>>,
    first_link: Option<String>,
    has_many_links: bool,
}

impl Table {
    pub(super) fn new(clock: Clock) -> Self {
        Self { is_coloured: false, clock, headed: None, first_link: None, has_many_links: false }
    }

    pub(super) fn row(
        &mut self,
        line: &mut Line,
        record: &Record<'_>,
        meaning: &Meaning,
        is_verbose: bool,
    ) {
        self.heading(line, record);
        self.columns(line, record);
        self.has_many_links |=
            self.first_link.get_or_insert_with(|| record.link().into()) != record.link();
        if self.has_many_links {
            line.put("[").put(&*visible(record.link())).put("] ");
        }
        let paint = if record.is_refusal() { Paint::Odd } else { Paint::Plain };
        self.paint(line, paint, |line| line.put(meaning.summary()));
        if is_verbose {
            self.details(line.put("\n"), record, meaning);
        } else {
            for note in meaning.notes() {
                self.paint(line, Paint::Faint, |line| line.put("  (").put(note).put(")"));
            }
        }
        line.put("\n");
    }

    /// The date stands over the times, so the heading is repeated when it changes.
    fn heading(&mut self, line: &mut Line, record: &Record<'_>) {
        let date = record.time().and_then(|time| self.clock.date(time));
        if self.headed.is_some_and(|shown| date.is_none() || date == shown) {
            return;
        }
        self.headed = Some(date);
        let time = date.map_or("time".into(), |date| date.to_string());
        self.paint(line, Paint::Strong, |line| {
            line.right("#", NUMBER).spaces(2).right(&time, TIME).spaces(3);
            line.left("family", FAMILY).left("status", STATUS).left("recv", CHECK);
            line.left("calc", CHECK).right("reply", REPLY).put("  summary")
        });
        line.put("\n");
    }

    fn columns(&mut self, line: &mut Line, record: &Record<'_>) {
        let time = record.time().map(|time| self.clock.time(time)).unwrap_or_default();
        line.right(itoa::Buffer::new().format(record.n()), NUMBER).spaces(2).right(&time, TIME);
        line.put(" ").put(cell::arrow(record.direction())).put(" ");
        line.left(record.family().map_or("", |family| family.info().title), FAMILY);
        let paint = match record.status() {
            _ if record.is_error() => Paint::Fault,
            Status::Ok => Paint::Good,
            _ => Paint::Plain,
        };
        self.paint(line, paint, |line| {
            line.left(cell::status_word(record), STATUS);
            let Some(check) = record.check() else { return line.spaces(2 * CHECK) };
            line.left(&check.rule.show(check.received), CHECK);
            line.left(&check.rule.show(check.computed), CHECK)
        });
        line.right(&record.pairing.latency.map(cell::latency).unwrap_or_default(), REPLY).spaces(2);
    }

    fn details(&self, line: &mut Line, record: &Record<'_>, meaning: &Meaning) {
        for (row, bytes) in record.bytes().chunks(BYTES_A_LINE).enumerate() {
            self.paint(line, Paint::Faint, |line| {
                line.spaces(INDENT).right(&(row * BYTES_A_LINE).to_string(), 9).spaces(2);
                line.hex(bytes).spaces(3 * (BYTES_A_LINE - bytes.len()) + 2);
                line.0.extend(bytes.iter().map(|&c| if is_printable(c) { c } else { b'.' }));
                line
            });
            line.put("\n");
        }
        let widest = meaning.fields().iter().map(|field| field.name.len()).max().unwrap_or(0);
        let width = widest.max("working".len()) + 2;
        let mut detail = |place: &str, name: &str, value: &str| {
            line.spaces(INDENT).right(place, 9).spaces(2).left(name, width).put(value).put("\n");
        };
        for field in meaning.fields() {
            let place = match (field.place.start, field.place.len()) {
                (at, ..=1) => at.to_string(),
                (at, len) => format!("{at}-{}", at + len - 1),
            };
            detail(&place, field.name, &field.value);
        }
        if let Some(check) = record.check() {
            detail("", "working", &check.working(record.bytes()));
        }
        for (name, other) in [
            ("answers", record.reply_to().filter(|_| record.event().is_none())),
            ("retries", record.pairing.retry_of),
        ] {
            if let Some(n) = other {
                detail("", name, &format!("#{n}"));
            }
        }
        meaning.notes().iter().for_each(|note| detail("", "note", note));
    }

    #[inline]
    fn paint(&self, line: &mut Line, paint: Paint, write: impl FnOnce(&mut Line) -> &mut Line) {
        if self.is_coloured {
            let (start, end) = paint.escapes(true);
            write(line.put(start)).put(end);
        } else {
            write(line);
        }
    }
}

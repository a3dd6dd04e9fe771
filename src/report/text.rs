//! Records as text rows in aligned columns.

use anstyle::Style;
use jiff::civil::Date;

use super::buffer::{RowBuffer, escape_name};
use super::colour;
use super::{TimeFormatter, cell};
use crate::decode::Record;
use crate::protocol::{Families, Meaning, Status};
use crate::wire::text::is_printable;

/// The width of each fixed column.
const NUMBER_WIDTH: usize = 6;
const TIME_WIDTH: usize = 12;
const STATUS_WIDTH: usize = 10;
const REPLY_WIDTH: usize = 7;
/// Where the lines under a verbose row start.
const INDENT: usize = NUMBER_WIDTH + 2;
const BYTES_PER_LINE: usize = 16;

/// Formats text rows, and remembers what it needs to know of the earlier ones.
pub(super) struct TextFormatter {
    pub(super) is_coloured: bool,
    clock: TimeFormatter,
    /// The date in the last heading; `None` before the first.
    heading_date: Option<Option<Date>>,
    first_link: Option<String>,
    has_many_links: bool,
    /// Those that the two widths suit.
    families: Option<Families>,
    family_width: usize,
    checksum_width: usize,
}

impl TextFormatter {
    pub(super) fn new(clock: TimeFormatter) -> Self {
        Self {
            is_coloured: false,
            clock,
            heading_date: None,
            first_link: None,
            has_many_links: false,
            families: None,
            family_width: 0,
            checksum_width: 0,
        }
    }

    pub(super) fn row(
        &mut self,
        out: &mut RowBuffer,
        record: &Record<'_>,
        meaning: &Meaning,
        is_verbose: bool,
    ) {
        let families = record.capabilities.families;
        if self.families.replace(families) != Some(families) {
            self.family_width = families.longest_title() + 1;
            self.checksum_width = families.longest_checksum() + 1;
        }
        self.heading(out, record);
        self.columns(out, record);
        self.has_many_links |=
            self.first_link.get_or_insert_with(|| record.link().into()) != record.link();
        if self.has_many_links {
            out.put("[").put(&escape_name(record.link())).put("] ");
        }
        let style = if record.is_refusal() { colour::WARNING } else { colour::PLAIN };
        self.styled(out, style, |out| out.put(meaning.summary()));
        if is_verbose {
            self.details(out.put("\n"), record, meaning);
        } else {
            for note in meaning.notes() {
                self.styled(out, colour::FAINT, |out| out.put("  (").put(note).put(")"));
            }
        }
        out.put("\n");
    }

    /// Writes the heading before the first row, and again when the date, which it shows, changes.
    fn heading(&mut self, out: &mut RowBuffer, record: &Record<'_>) {
        let date = record.time().and_then(|time| self.clock.date(time));
        if self.heading_date.is_some_and(|shown| date.is_none() || date == shown) {
            return;
        }
        self.heading_date = Some(date);
        let time = date.map_or("time".into(), |date| date.to_string());
        self.styled(out, colour::STRONG, |out| {
            out.right("#", NUMBER_WIDTH).spaces(2).right(&time, TIME_WIDTH).spaces(3);
            out.left("family", self.family_width)
                .left("status", STATUS_WIDTH)
                .left("recv", self.checksum_width);
            out.left("calc", self.checksum_width).right("reply", REPLY_WIDTH).put("  summary")
        });
        out.put("\n");
    }

    fn columns(&mut self, out: &mut RowBuffer, record: &Record<'_>) {
        let time = record.time().map(|time| self.clock.time(time)).unwrap_or_default();
        out.right(itoa::Buffer::new().format(record.n()), NUMBER_WIDTH)
            .spaces(2)
            .right(&time, TIME_WIDTH);
        out.put(" ").put(cell::arrow(record.direction())).put(" ");
        out.left(record.family().map_or("", |family| family.info().title), self.family_width);
        let style = match record.status() {
            _ if record.is_error() => colour::ERROR,
            Status::Ok => colour::GOOD,
            _ => colour::PLAIN,
        };
        self.styled(out, style, |out| {
            out.left(cell::status_word(record), STATUS_WIDTH);
            let Some(check) = record.check() else { return out.spaces(2 * self.checksum_width) };
            out.left(&check.show_received(), self.checksum_width);
            out.left(&check.show_computed(), self.checksum_width)
        });
        out.right(&record.pairing.latency.map(cell::latency).unwrap_or_default(), REPLY_WIDTH)
            .spaces(2);
    }

    fn details(&self, out: &mut RowBuffer, record: &Record<'_>, meaning: &Meaning) {
        for (row, bytes) in record.bytes().chunks(BYTES_PER_LINE).enumerate() {
            self.styled(out, colour::FAINT, |out| {
                out.spaces(INDENT).right(&(row * BYTES_PER_LINE).to_string(), 9).spaces(2);
                out.hex(bytes).spaces(3 * (BYTES_PER_LINE - bytes.len()) + 2);
                out.0.extend(bytes.iter().map(|&c| if is_printable(c) { c } else { b'.' }));
                out
            });
            out.put("\n");
        }
        let widest = meaning.fields().iter().map(|field| field.name.len()).max().unwrap_or(0);
        let width = widest.max("working".len()) + 2;
        let mut detail = |place: &str, name: &str, value: &str| {
            out.spaces(INDENT).right(place, 9).spaces(2).left(name, width).put(value).put("\n");
        };
        for field in meaning.fields() {
            let place = match (field.place.start, field.place.len()) {
                (at, ..=1) => at.to_string(),
                (at, len) => format!("{at}-{}", at + len - 1),
            };
            detail(&place, field.name, &field.value);
        }
        if let Some(check) = record.check() {
            detail("", "working", &check.calculation(record.bytes()));
        }
        for (name, other) in [
            ("answers", record.reply_to().filter(|_| record.event_kind().is_none())),
            ("retries", record.pairing.retry_of),
        ] {
            if let Some(n) = other {
                detail("", name, &format!("#{n}"));
            }
        }
        meaning.notes().iter().for_each(|note| detail("", "note", note));
    }

    fn styled(
        &self,
        out: &mut RowBuffer,
        style: Style,
        write: impl FnOnce(&mut RowBuffer) -> &mut RowBuffer,
    ) {
        if self.is_coloured {
            write(out.put(&style.to_string())).put(&format!("{style:#}"));
        } else {
            write(out);
        }
    }
}

//! Writes one row for each record, as text, JSON or CSV.

use std::io::{self, Write};

use super::TimeFormatter;
use super::buffer::RowBuffer;
use super::text::TextFormatter;
use super::{csv, json};
use crate::decode::Record;
use crate::protocol::Meaning;

/// Buffered rows are written out at this size, which is the capacity of a Linux pipe.
const BUFFER_SIZE: usize = 64 * 1024;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Style {
    #[default]
    Text,
    /// One object a line.
    Json,
    Csv,
}

/// Writes records as rows. It has its own buffer: call [`flush`](Self::flush) when rows should be
/// seen, and at the end.
pub(crate) struct Rows<W: Write> {
    out: W,
    style: Style,
    is_verbose: bool,
    has_started: bool,
    text: TextFormatter,
    meaning: Meaning,
    buffer: RowBuffer,
}

impl<W: Write> Rows<W> {
    pub(crate) fn new(out: W, style: Style) -> Self {
        Self {
            out,
            style,
            is_verbose: false,
            has_started: false,
            text: TextFormatter::new(TimeFormatter::local()),
            meaning: Meaning::without_fields(),
            buffer: RowBuffer::default(),
        }
    }

    /// Adds each record's fields. Text rows also get the bytes and the checksum calculation.
    pub(crate) fn verbose(self, is_verbose: bool) -> Self {
        let meaning = if is_verbose { Meaning::default() } else { Meaning::without_fields() };
        Self { is_verbose, meaning, ..self }
    }

    pub(super) fn shows_bytes(&self) -> bool {
        self.is_verbose || self.style != Style::Text
    }

    /// Colours text rows. See [`wants_colour`](super::wants_colour).
    pub(crate) fn coloured(mut self, is_coloured: bool) -> Self {
        self.text.is_coloured = is_coloured;
        self
    }

    pub(crate) fn write(&mut self, record: &Record<'_>) -> io::Result<()> {
        self.add(record);
        if self.buffer.0.len() >= BUFFER_SIZE { self.write_buffer() } else { Ok(()) }
    }

    /// Adds the column of [`write_in_case`](Self::write_in_case). Call it before the first row.
    pub(crate) fn add_case_column(&mut self) {
        self.write_heading_once();
        if self.buffer.0.pop().is_some() {
            self.buffer.put(",case\n");
        }
    }

    /// Writes a row with the number of the fuzz case that it belongs to.
    pub(crate) fn write_in_case(
        &mut self,
        record: &Record<'_>,
        case: Option<u64>,
    ) -> io::Result<()> {
        let start = self.buffer.0.len();
        self.add(record);
        let added = self.buffer.0.split_off(start);
        let row = String::from_utf8_lossy(&added);
        let number = case.map(|number| number.to_string());
        let row: String = match self.style {
            Style::Text => {
                let label = number.map(|number| format!("case {number}")).unwrap_or_default();
                row.lines().flat_map(|line| [format!("{label:<10}"), format!("{line}\n")]).collect()
            }
            Style::Json => {
                let members = row.strip_suffix("}\n").unwrap_or(&row);
                format!("{members},\"case\":{}}}\n", number.as_deref().unwrap_or("null"))
            }
            Style::Csv => {
                format!("{},{}\n", row.trim_end_matches('\n'), number.unwrap_or_default())
            }
        };
        self.buffer.put(&row);
        self.write_buffer()
    }

    #[inline(always)]
    fn add(&mut self, record: &Record<'_>) {
        self.write_heading_once();
        record.explain(&mut self.meaning);
        let (buffer, meaning) = (&mut self.buffer, &self.meaning);
        match self.style {
            Style::Text => self.text.row(buffer, record, meaning, self.is_verbose),
            Style::Json => json::row(buffer, record, meaning, self.is_verbose),
            Style::Csv => csv::row(buffer, record, meaning, self.is_verbose),
        }
    }

    pub(crate) fn flush(&mut self) -> io::Result<()> {
        self.write_heading_once();
        self.write_buffer()?;
        self.out.flush()
    }

    /// A CSV file has its heading even if no record matched.
    fn write_heading_once(&mut self) {
        if !self.has_started && self.style == Style::Csv {
            csv::heading(&mut self.buffer, self.is_verbose);
        }
        self.has_started = true;
    }

    fn write_buffer(&mut self) -> io::Result<()> {
        let written = self.out.write_all(&self.buffer.0);
        self.buffer.0.clear();
        written
    }
}

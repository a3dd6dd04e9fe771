//! One row a record, in any style, to any writer.

use std::io::{self, Write};

use super::Clock;
use super::line::Line;
use super::text::Table;
use super::{csv, json};
use crate::decode::Record;
use crate::protocol::Meaning;

/// Rows gather until they take this many bytes.
const BUFFER: usize = 64 * 1024;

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
    has_begun: bool,
    table: Table,
    meaning: Meaning,
    line: Line,
}

impl<W: Write> Rows<W> {
    pub(crate) fn new(out: W, style: Style) -> Self {
        Self {
            out,
            style,
            is_verbose: false,
            has_begun: false,
            table: Table::new(Clock::local()),
            meaning: Meaning::without_fields(),
            line: Line::default(),
        }
    }

    /// Adds each record's fields, and in text its bytes and the working of its check.
    pub(crate) fn verbose(self, is_verbose: bool) -> Self {
        let meaning = if is_verbose { Meaning::default() } else { Meaning::without_fields() };
        Self { is_verbose, meaning, ..self }
    }

    /// Colours text rows. See [`wants_colour`](super::wants_colour).
    pub(crate) fn coloured(mut self, is_coloured: bool) -> Self {
        self.table.is_coloured = is_coloured;
        self
    }

    pub(crate) fn write(&mut self, record: &Record<'_>) -> io::Result<()> {
        self.begin();
        record.explain(&mut self.meaning);
        let (line, meaning) = (&mut self.line, &self.meaning);
        match self.style {
            Style::Text => self.table.row(line, record, meaning, self.is_verbose),
            Style::Json => json::row(line, record, meaning, self.is_verbose),
            Style::Csv => csv::row(line, record, meaning, self.is_verbose),
        }
        if self.line.0.len() >= BUFFER { self.drain() } else { Ok(()) }
    }

    pub(crate) fn flush(&mut self) -> io::Result<()> {
        self.begin();
        self.drain()?;
        self.out.flush()
    }

    /// A CSV file has its heading even if no record matched.
    fn begin(&mut self) {
        if !self.has_begun && self.style == Style::Csv {
            csv::heading(&mut self.line, self.is_verbose);
        }
        self.has_begun = true;
    }

    fn drain(&mut self) -> io::Result<()> {
        let written = self.out.write_all(&self.line.0);
        self.line.0.clear();
        written
    }
}

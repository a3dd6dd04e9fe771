//! The values of a capture, as CSV.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};

use super::TimeFormatter;
use super::buffer::RowBuffer;
use super::values::owner;
use crate::decode::Record;
use crate::stats::{Value, ValueLog};

/// The output is written in pieces of this size.
const BUFFER_LEN: usize = 1 << 16;

/// CSV with a column for each value. The columns are known only at the end, so the rows wait in a
/// temporary file, each after the number of cells that it has.
pub(crate) struct ValueCsv {
    spool: BufWriter<File>,
    clock: TimeFormatter,
    row: RowBuffer,
    /// `2026-09-21 `, which is slow to format, with the date that it shows.
    date: (Option<jiff::civil::Date>, String),
}

impl ValueCsv {
    pub(crate) fn new() -> io::Result<Self> {
        let spool = BufWriter::with_capacity(BUFFER_LEN, tempfile::tempfile()?);
        Ok(Self {
            spool,
            clock: TimeFormatter::local(),
            row: RowBuffer::default(),
            date: Default::default(),
        })
    }

    /// Adds a record's values, each with the index of its series. A value that the record holds
    /// twice takes a second row.
    pub(crate) fn add(
        &mut self,
        record: &Record<'_>,
        cells: &mut Vec<(usize, Value)>,
    ) -> io::Result<()> {
        cells.sort_by_key(|cell| cell.0);
        while !cells.is_empty() {
            self.start_row(record);
            let mut count = 0;
            cells.retain(|(column, value)| {
                if *column < count {
                    return true;
                }
                self.row.0.resize(self.row.0.len() + column + 1 - count, b',');
                count = column + 1;
                match value {
                    Value::Text(text) => _ = self.row.text(text),
                    // Writing to a vector cannot fail.
                    number => _ = write!(self.row.0, "{number}"),
                }
                false
            });
            self.spool.write_all(&(count as u32).to_le_bytes())?;
            self.spool.write_all(&self.row.put("\n").0)?;
        }
        Ok(())
    }

    fn start_row(&mut self, record: &Record<'_>) {
        self.row.0.clear();
        if let Some(time) = record.time {
            let date = self.clock.date(time);
            if date != self.date.0 {
                self.date = (date, date.map(|date| format!("{date} ")).unwrap_or_default());
            }
            self.row.put(&self.date.1).put(&self.clock.time(time));
        }
        self.row.put(",").number(record.n);
    }

    pub(crate) fn finish(self, log: &ValueLog, out: impl Write) -> io::Result<()> {
        let mut heading = RowBuffer::default();
        heading.put("time,frame");
        for series in &log.series {
            let unit =
                if series.unit.is_empty() { String::new() } else { format!(" [{}]", series.unit) };
            heading.put(",").text(&format!("{} {}{unit}", owner(log, series), series.title()));
        }
        let mut out = BufWriter::with_capacity(BUFFER_LEN, out);
        out.write_all(&heading.put("\n").0)?;
        let mut spool = self.spool.into_inner()?;
        spool.rewind()?;
        let (mut spool, mut row) = (BufReader::with_capacity(BUFFER_LEN, spool), Vec::new());
        while !spool.fill_buf()?.is_empty() {
            let mut count = [0; 4];
            spool.read_exact(&mut count)?;
            row.clear();
            spool.read_until(b'\n', &mut row)?;
            row.pop();
            row.resize(row.len() + log.series.len() - u32::from_le_bytes(count) as usize, b',');
            row.push(b'\n');
            out.write_all(&row)?;
        }
        out.flush()
    }
}

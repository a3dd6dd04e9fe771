//! Splits text into lines for a dialect, and reports the lines that gave no bytes.

use super::encoding::line_text;
use super::head::{FileHead, is_blank};
use super::{Dialect, SkipReason};
use crate::capture::{Input, Output, ReadError, ReadStatus, Reader};

/// Bounds the memory for one line.
const MAX_LINE: usize = 1 << 20;
/// A step ends after this much output, since one `*` line of a dump can expand to many rows.
const MAX_STEP_BYTES: usize = 1 << 20;
/// How many characters of a line a warning quotes.
const MAX_QUOTED_CHARS: usize = 60;
/// How many lines without traffic the final warning lists.
const MAX_LISTED_LINES: usize = 5;

pub(super) struct LineReader {
    input: Input,
    line_end: u8,
    /// Bytes of the window that were already searched for a line end.
    searched: usize,
    parser: LineParser,
}

struct LineParser {
    dialect: Box<dyn Dialect>,
    number: u64,
    first_unreadable: Option<u64>,
    non_traffic_lines: Vec<String>,
    non_traffic_count: u64,
}

impl LineReader {
    pub(super) fn new(input: Input, head: &FileHead, dialect: Box<dyn Dialect>) -> Self {
        let parser = LineParser {
            dialect,
            number: 1,
            first_unreadable: None,
            non_traffic_lines: Vec::new(),
            non_traffic_count: 0,
        };
        Self { input, line_end: head.line_end, searched: 0, parser }
    }

    fn take(&mut self, length: usize, out: &mut Output) -> Result<(), ReadError> {
        let outcome = self.parser.line(&self.input.window()[..length], out);
        self.input.consume(length);
        self.searched = 0;
        outcome
    }

    /// Handles a window with no line end: splits a long line, reads more, or ends the input.
    fn take_unfinished(&mut self, out: &mut Output) -> Result<ReadStatus, ReadError> {
        let window = self.input.window();
        self.searched = window.len();
        if window.len() >= FileHead::SIZE
            && let Some(cut @ 1..) = self.parser.dialect.split_point(window)
        {
            self.take(cut, out)?;
        } else if window.len() > MAX_LINE {
            return Err(ReadError::OverLimit(format!(
                "line {} is longer than the limit of {} MiB; if the file holds raw serial data, add --format raw",
                self.parser.number,
                MAX_LINE >> 20
            )));
        } else if !self.input.extend()? {
            self.take(self.input.window().len(), out)?;
            self.input.warn_if_truncated(out);
            return self.parser.finish(out).map(|()| ReadStatus::End);
        }
        Ok(ReadStatus::More)
    }
}

impl Reader for LineReader {
    fn step(&mut self, out: &mut Output) -> Result<ReadStatus, ReadError> {
        let start = self.input.position();
        while out.chunks.memory_size() < MAX_STEP_BYTES
            && let Some(at) = memchr::memchr(self.line_end, &self.input.window()[self.searched..])
        {
            self.take(self.searched + at, out)?;
            self.input.consume(1);
            self.parser.number += 1;
        }
        if self.input.position() > start { Ok(ReadStatus::More) } else { self.take_unfinished(out) }
    }

    fn progress(&self) -> Option<f64> {
        self.input.progress()
    }
}

impl LineParser {
    fn line(&mut self, bytes: &[u8], out: &mut Output) -> Result<(), ReadError> {
        let text = line_text(bytes);
        let text = text.trim_end_matches('\r');
        if is_blank(text) {
            return Ok(());
        }
        match self.dialect.line(text, out) {
            Ok(()) => {}
            Err(SkipReason::Unreadable) => {
                out.capabilities.has_unread_lines = true;
                self.first_unreadable.get_or_insert(self.number);
                let quoted: String = text.trim().chars().take(MAX_QUOTED_CHARS).collect();
                out.warn(format_args!(
                    "line {} was left out because it has no readable bytes: {quoted}",
                    self.number
                ));
            }
            Err(SkipReason::NotTraffic) => {
                self.non_traffic_count += 1;
                if self.non_traffic_lines.len() < MAX_LISTED_LINES {
                    self.non_traffic_lines.push(format!("line {}", self.number));
                }
            }
            Err(SkipReason::Fatal(cause)) => return Err(cause),
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut Output) -> Result<(), ReadError> {
        self.dialect.finish(out)?;
        match (
            self.non_traffic_lines.join(", "),
            self.non_traffic_count - self.non_traffic_lines.len() as u64,
        ) {
            (named, _) if named.is_empty() => {}
            (named, 0) => out.warn(format_args!("no traffic was seen in {named}")),
            (named, more) => {
                out.warn(format_args!("no traffic was seen in {named} and {more} more"))
            }
        }
        match self.first_unreadable {
            Some(number) if out.links().is_empty() => Err(ReadError::NoSerialData(format!(
                "no bytes could be read in it as `{}`, from line {number} on; --format names another format",
                out.format
            ))),
            _ => Ok(()),
        }
    }
}

//! Splits text into blocks of lines for a dialect.

use std::borrow::Cow;

use super::encoding::line_text;
use super::head::{FileHead, is_blank};
use super::{Block, BlockDialect, SkippedLines};
use crate::capture::{Input, Output, ReadError, ReadStatus, Reader};

/// Bounds the memory for one line.
const MAX_LINE: usize = 1 << 20;

pub(super) struct LineReader {
    input: Input,
    line_end: u8,
    /// Bytes of the window that were already searched for a line end.
    searched: usize,
    dialect: Box<dyn BlockDialect>,
    /// The number of the next line.
    number: u64,
    skipped: SkippedLines,
}

impl LineReader {
    pub(super) fn new(input: Input, head: &FileHead, dialect: Box<dyn BlockDialect>) -> Self {
        let skipped = SkippedLines::default();
        Self { input, line_end: head.line_end, searched: 0, dialect, number: 1, skipped }
    }

    /// Passes the first `length` bytes of the window to the dialect.
    fn take(&mut self, length: usize, is_last: bool, out: &mut Output) -> Result<(), ReadError> {
        let (text, mut start) = (&self.input.window()[..length], 0);
        let mut lines: Vec<(u64, Cow<'_, str>)> = Vec::new();
        for end in memchr::memchr_iter(self.line_end, text).chain([length]) {
            lines.push((self.number, line_text(&text[start..end])));
            self.number += u64::from(end < length);
            start = end + 1;
        }
        lines.retain(|(_, line)| !is_blank(line));
        let block = Block { lines, may_hold_back: self.input.has_known_length() && !is_last };
        let outcome = self.dialect.block(&block, &mut self.skipped, out);
        self.input.consume(length);
        self.searched = 0;
        outcome
    }

    fn finish(&mut self, out: &mut Output) -> Result<ReadStatus, ReadError> {
        self.take(self.input.window().len(), true, out)?;
        self.input.warn_if_truncated(out);
        let outcome = self.dialect.finish(out);
        outcome.and(self.skipped.finish(out)).map(|()| ReadStatus::End)
    }
}

impl Reader for LineReader {
    fn step(&mut self, out: &mut Output) -> Result<ReadStatus, ReadError> {
        let window = self.input.window();
        if self.input.has_ended() {
            return self.finish(out);
        } else if let Some(at) = memchr::memrchr(self.line_end, &window[self.searched..]) {
            self.take(self.searched + at + 1, false, out)?;
        } else if window.len() >= FileHead::SIZE
            && let Some(cut @ 1..) = self.dialect.split_point(window)
        {
            self.take(cut, false, out)?;
        } else if window.len() > MAX_LINE {
            return Err(ReadError::OverLimit(format!(
                "line {} is longer than the limit of {} MiB; if the file holds raw serial data, add --format raw",
                self.number,
                MAX_LINE >> 20
            )));
        } else {
            self.searched = window.len();
            self.input.extend()?;
        }
        Ok(ReadStatus::More)
    }

    fn progress(&self) -> Option<f64> {
        self.input.progress()
    }
}

//! What each dialect (one program's text format) must provide.

use std::borrow::Cow;

use super::{FileHead, SkipReason, SkippedLines};
use crate::capture::{Input, Output, ReadError, Reader};

/// Parses the lines of one program's log format.
pub(super) trait Dialect: Send {
    /// Reads a line that is not blank, given without its line end.
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), SkipReason>;

    /// Where a very long line can be split without changing its meaning.
    fn split_point(&self, _start: &[u8]) -> Option<usize> {
        None
    }

    fn finish(&mut self, _out: &mut Output) -> Result<(), ReadError> {
        Ok(())
    }
}

/// The lines that have arrived together. Blank ones are left out.
pub(super) struct Block<'a> {
    pub(super) lines: Vec<(u64, Cow<'a, str>)>,
    /// True if another block follows without a wait, so some output may be left until then.
    pub(super) may_hold_back: bool,
}

impl Block<'_> {
    /// Each line's number and text.
    pub(super) fn lines(&self) -> impl Iterator<Item = (u64, &str)> {
        self.lines.iter().map(|(number, text)| (*number, text.trim_end_matches('\r')))
    }
}

/// Like `Dialect`, for one that must see a line's neighbours to read it.
pub(super) trait BlockDialect: Send {
    fn block(
        &mut self,
        block: &Block<'_>,
        skipped: &mut SkippedLines,
        out: &mut Output,
    ) -> Result<(), ReadError>;

    /// Where a very long line can be split without changing its meaning.
    fn split_point(&self, _start: &[u8]) -> Option<usize> {
        None
    }

    fn finish(&mut self, out: &mut Output) -> Result<(), ReadError>;
}

impl BlockDialect for Box<dyn Dialect> {
    fn block(
        &mut self,
        block: &Block<'_>,
        skipped: &mut SkippedLines,
        out: &mut Output,
    ) -> Result<(), ReadError> {
        block.lines().try_for_each(|(number, text)| {
            self.line(text, out).or_else(|reason| skipped.add(number, text, reason, out))
        })
    }

    fn split_point(&self, start: &[u8]) -> Option<usize> {
        Dialect::split_point(&**self, start)
    }

    fn finish(&mut self, out: &mut Output) -> Result<(), ReadError> {
        Dialect::finish(&mut **self, out)
    }
}

/// How well the start of a file fits a dialect.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fit {
    No,
    Maybe,
    /// The dialect matches, but needs more lines from a pipe to detect its options.
    NeedsMoreInput,
    Sure,
}

impl Fit {
    /// Turns `Sure` into `NeedsMoreInput` if the head has fewer than `lines` lines.
    pub(super) fn needing_lines(self, lines: usize, head: &FileHead) -> Self {
        if self == Self::Sure && head.lines().count() < lines { Self::NeedsMoreInput } else { self }
    }
}

impl From<bool> for Fit {
    fn from(is_sure: bool) -> Self {
        if is_sure { Self::Sure } else { Self::No }
    }
}

/// A dialect's name for `--format`, its detector and its constructor.
pub(super) struct DialectInfo {
    pub(super) name: &'static str,
    pub(super) fit: fn(&FileHead) -> Fit,
    pub(super) start: Constructor,
}

pub(super) enum Constructor {
    ByLine(fn(&FileHead, &mut Output) -> Box<dyn Dialect>),
    ByBlock(fn(&FileHead, &mut Output) -> Box<dyn BlockDialect>),
    /// For a format that is not made of lines.
    Stream(fn(&FileHead, Input, &mut Output) -> Box<dyn Reader>),
}

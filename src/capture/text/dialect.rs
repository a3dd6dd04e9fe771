//! What each dialect (one program's text format) must provide.

use super::FileHead;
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

/// Why a line gave no bytes.
pub(super) enum SkipReason {
    /// The line should hold traffic, but could not be parsed.
    Unreadable,
    /// The line seems to be a status message.
    NotTraffic,
    /// Reading cannot continue.
    Fatal(ReadError),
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
    /// For a format that is not made of lines.
    Stream(fn(&FileHead, Input, &mut Output) -> Box<dyn Reader>),
}

//! The trait that the reader of every file format implements.

use super::{Output, ReadError};

/// Converts the input of one file format into chunks.
pub(super) trait Reader: Send {
    /// Pushes every complete chunk to `out`. Blocks for input only if there was none, so that data
    /// from a pipe appears at once.
    fn step(&mut self, out: &mut Output) -> Result<ReadStatus, ReadError>;

    /// How much of the input has been read, from 0 to 1, where its length is known.
    fn progress(&self) -> Option<f64>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ReadStatus {
    More,
    End,
}

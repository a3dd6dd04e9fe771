//! A record's place in a capture.

use std::time::Duration;

use crate::decode::Record;
use crate::wire::Time;

/// A record's number, and its time if the capture has times.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Position {
    pub(crate) n: u64,
    pub(crate) time: Option<Time>,
}

impl Position {
    pub(crate) fn of(record: &Record<'_>) -> Self {
        Self { n: record.n(), time: record.time() }
    }

    /// The time since `earlier`, if both have one.
    pub(crate) fn since(self, earlier: Self) -> Option<Duration> {
        Some(self.time?.since(earlier.time?))
    }
}

//! Timestamps.

use std::ops::Add;
use std::time::Duration;

/// The timestamp of one read: Unix time, or time from the start where the source has no date.
///
/// Arithmetic saturates, because a damaged capture can contain any value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(i64);

impl Time {
    /// Timestamps from 1980 on are dates. No capture without dates runs for ten years.
    const FIRST_DATE: Self = Self(315_532_800 * 1_000_000_000);

    /// The time that lies this many nanoseconds after the epoch, or after the start.
    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    /// Nanoseconds since the epoch, or since the start.
    pub const fn as_nanos(self) -> i64 {
        self.0
    }

    pub(crate) fn is_dated(self) -> bool {
        self >= Self::FIRST_DATE
    }

    /// The time that has passed since `earlier`, or zero if that is later.
    pub(crate) fn since(self, earlier: Self) -> Duration {
        Duration::from_nanos(self.0.saturating_sub(earlier.0).max(0).unsigned_abs())
    }
}

impl Add<Duration> for Time {
    type Output = Self;

    fn add(self, span: Duration) -> Self {
        Self(self.0.saturating_add(i64::try_from(span.as_nanos()).unwrap_or(i64::MAX)))
    }
}

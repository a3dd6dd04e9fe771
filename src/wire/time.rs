//! Timestamps.

use std::fmt;
use std::num::NonZeroU64;
use std::ops::Add;
use std::time::Duration;

/// The timestamp of one read: Unix time, or time from the start where the source has no date.
///
/// Arithmetic saturates, because a damaged capture can contain any value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(
    /// Nanoseconds since `i64::MIN`. Never zero, so that an `Option<Time>` is one word.
    NonZeroU64,
);

impl Time {
    /// Timestamps from 1980 on are dates. No capture without dates runs for ten years.
    const FIRST_DATE: Self = Self::from_nanos(315_532_800 * 1_000_000_000);

    /// The time that lies this many nanoseconds after the epoch, or after the start.
    pub const fn from_nanos(nanos: i64) -> Self {
        Self(match NonZeroU64::new(nanos.wrapping_sub(i64::MIN).cast_unsigned()) {
            Some(offset) => offset,
            None => NonZeroU64::MIN,
        })
    }

    /// Nanoseconds since the epoch, or since the start.
    pub const fn as_nanos(self) -> i64 {
        self.0.get().cast_signed().wrapping_add(i64::MIN)
    }

    pub(crate) fn is_dated(self) -> bool {
        self >= Self::FIRST_DATE
    }

    /// The time that has passed since `earlier`, or zero if that is later.
    pub(crate) fn since(self, earlier: Self) -> Duration {
        Duration::from_nanos(self.0.get().saturating_sub(earlier.0.get()).min(i64::MAX as u64))
    }
}

impl Default for Time {
    fn default() -> Self {
        Self::from_nanos(0)
    }
}

impl fmt::Debug for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Time").field(&self.as_nanos()).finish()
    }
}

impl Add<Duration> for Time {
    type Output = Self;

    fn add(self, span: Duration) -> Self {
        Self(self.0.saturating_add(u64::try_from(span.as_nanos()).unwrap_or(u64::MAX)))
    }
}

//! A bounded sample of times, for questions such as "is this wait always the same?".

use std::time::Duration;

use super::significance::Fraction;

/// Bounds memory. The latest are kept.
const MAX_KEPT: usize = 128;
/// A controller's timer is this exact, beside a tenth of its length: two reads of a USB adapter,
/// and some scheduling.
pub(crate) const TIMER_JITTER: Duration = Duration::from_millis(40);
/// A time is constant if this share of its values are. The others may have another reason.
const MOSTLY: Fraction = Fraction(3, 4);

#[derive(Clone, Debug, Default)]
pub(crate) struct Durations {
    kept: Vec<Duration>,
    pub(crate) count: u64,
    pub(crate) longest: Duration,
}

impl Durations {
    pub(crate) fn add(&mut self, duration: Duration) {
        match self.kept.get_mut(self.count as usize % MAX_KEPT) {
            Some(oldest) => *oldest = duration,
            None => self.kept.push(duration),
        }
        self.count += 1;
        self.longest = self.longest.max(duration);
    }

    pub(crate) fn percentile(&self, percent: usize) -> Option<Duration> {
        let mut sorted = self.kept.clone();
        sorted.sort_unstable();
        sorted.get(sorted.len() * percent / 100).copied()
    }

    pub(crate) fn median(&self) -> Option<Duration> {
        self.percentile(50)
    }

    /// Whether this share of the values are about `value`.
    pub(crate) fn are_near(&self, share: Fraction, value: Duration, jitter: Duration) -> bool {
        let near = self.kept.iter().filter(|&&it| is_about(it, value, jitter)).count();
        near > 0 && share.is_reached(near, self.kept.len())
    }

    /// The value that most of them have, if there is one.
    pub(crate) fn constant(&self, jitter: Duration) -> Option<Duration> {
        self.median().filter(|&median| self.are_near(MOSTLY, median, jitter))
    }
}

/// Whether two times differ by no more than a tenth, plus `jitter`.
pub(crate) fn is_about(one: Duration, other: Duration, jitter: Duration) -> bool {
    one.abs_diff(other) <= jitter + one.min(other) / 10
}

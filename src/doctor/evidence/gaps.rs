//! A histogram of successes and failures by the idle gap before the request.

use std::ops::Range;
use std::time::Duration;

/// The buckets are logarithmic, four for each doubling, from 4 ms to 16 s.
const BUCKETS: usize = 48;
/// Bounds memory: how many failed requests each bucket remembers.
const MAX_FRAMES_PER_BUCKET: usize = 32;

/// Which requests a total includes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Attempts {
    First,
    All,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FailureRate {
    pub(crate) sent: u64,
    pub(crate) failed: u64,
}

impl FailureRate {
    pub(crate) fn plus(self, other: Self) -> Self {
        Self { sent: self.sent + other.sent, failed: self.failed + other.failed }
    }

    pub(crate) fn share(self) -> f64 {
        self.failed as f64 / self.sent.max(1) as f64
    }
}

#[derive(Clone, Debug, Default)]
struct GapBucket {
    first_attempts: FailureRate,
    retries: FailureRate,
    longest_failure: Duration,
    shortest_success: Option<Duration>,
    failed_frames: Vec<u64>,
}

#[derive(Clone, Debug)]
pub(crate) struct GapOutcomes(Vec<GapBucket>);

impl Default for GapOutcomes {
    fn default() -> Self {
        Self(vec![GapBucket::default(); BUCKETS])
    }
}

impl GapOutcomes {
    pub(crate) fn bucket_of(gap: Duration) -> usize {
        let millis = (gap.as_secs().min(60) as u32 * 1000 + gap.subsec_millis()).max(4);
        let doublings = millis.ilog2() - 2;
        ((4 * doublings + (millis >> doublings) % 4) as usize).min(BUCKETS - 1)
    }

    pub(crate) fn add(&mut self, n: u64, gap: Duration, is_retry: bool, has_failed: bool) {
        let bucket = &mut self.0[Self::bucket_of(gap)];
        let rate = if is_retry { &mut bucket.retries } else { &mut bucket.first_attempts };
        rate.sent += 1;
        if has_failed {
            rate.failed += 1;
            bucket.longest_failure = bucket.longest_failure.max(gap);
            if bucket.failed_frames.len() < MAX_FRAMES_PER_BUCKET {
                bucket.failed_frames.push(n);
            }
        } else if bucket.shortest_success.is_none_or(|shortest| gap < shortest) {
            bucket.shortest_success = Some(gap);
        }
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        for (bucket, other) in self.0.iter_mut().zip(&other.0) {
            bucket.first_attempts = bucket.first_attempts.plus(other.first_attempts);
            bucket.retries = bucket.retries.plus(other.retries);
            bucket.longest_failure = bucket.longest_failure.max(other.longest_failure);
            bucket.shortest_success =
                bucket.shortest_success.into_iter().chain(other.shortest_success).min();
            bucket.failed_frames.extend(&other.failed_frames);
        }
    }

    pub(crate) fn total(&self) -> FailureRate {
        self.sum(0..BUCKETS, Attempts::All)
    }

    /// The totals of the buckets below `split`, and of the others.
    pub(crate) fn split_at(&self, split: usize, attempts: Attempts) -> (FailureRate, FailureRate) {
        (self.sum(0..split, attempts), self.sum(split..BUCKETS, attempts))
    }

    pub(crate) fn longest_failure_below(&self, split: usize) -> Option<Duration> {
        self.0[..split].iter().map(|bucket| bucket.longest_failure).max()
    }

    pub(crate) fn failed_frames_below(&self, split: usize) -> impl Iterator<Item = u64> {
        self.0[..split].iter().flat_map(|bucket| bucket.failed_frames.iter().copied())
    }

    pub(crate) fn shortest_success_above(&self, gap: Duration) -> Option<Duration> {
        self.0.iter().filter_map(|bucket| bucket.shortest_success).find(|&success| success > gap)
    }

    fn sum(&self, buckets: Range<usize>, attempts: Attempts) -> FailureRate {
        let rates = self.0[buckets].iter().map(|bucket| match attempts {
            Attempts::First => bucket.first_attempts,
            Attempts::All => bucket.first_attempts.plus(bucket.retries),
        });
        rates.fold(FailureRate::default(), FailureRate::plus)
    }
}

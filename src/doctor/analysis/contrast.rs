//! Compares the failures of requests that have some property, such as a pause inside, with the
//! failures of the others. This rules out the causes that would hit all requests alike.

use super::significance::beyond_chance;
use crate::doctor::evidence::{FailureRate, FrameCount};
use crate::doctor::finding::Confidence;

/// A property that causes failures makes most of its requests fail.
const MIN_FAILING: f64 = 0.6;
/// And they fail this many times as often as the others.
const MIN_RATIO: f64 = 3.0;
/// The rate of the others is only an estimate, so chance is judged at this multiple of it.
const USUAL_RATE_MARGIN: f64 = 1.5;

#[derive(Clone, Debug, Default)]
pub(crate) struct Contrast {
    pub(crate) sent_with: u64,
    pub(crate) failed_with: FrameCount,
    pub(crate) without: FailureRate,
}

impl Contrast {
    pub(crate) fn add(&mut self, n: u64, has_property: bool, has_failed: bool) {
        if !has_property {
            self.without.sent += 1;
            self.without.failed += u64::from(has_failed);
            return;
        }
        self.sent_with += 1;
        if has_failed {
            self.failed_with.add(n);
        }
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        self.sent_with += other.sent_with;
        self.failed_with.merge(&other.failed_with);
        self.without = self.without.plus(other.without);
    }

    /// How sure it is that the property causes failures.
    pub(crate) fn confidence(&self) -> Option<Confidence> {
        let with = FailureRate { sent: self.sent_with, failed: self.failed_with.count };
        if with.share() < MIN_FAILING.max(MIN_RATIO * smoothed_share(self.without)) {
            return None;
        }
        let is_clean_split = with.failed == with.sent && self.without.failed == 0;
        fail_more_often(with, self.without).or(is_clean_split.then_some(Confidence::Ambiguous))
    }

    /// `12 of 12 {subject}, against 0 of 140 others`
    pub(crate) fn describe(&self, subject: &str) -> String {
        let (failed, sent, others) = (self.failed_with.count, self.sent_with, self.without);
        format!("{failed} of {sent} {subject}, against {} of {} others", others.failed, others.sent)
    }
}

/// How sure it is that `some` requests fail more often than the `others`.
pub(crate) fn fail_more_often(some: FailureRate, others: FailureRate) -> Option<Confidence> {
    let chance = USUAL_RATE_MARGIN * smoothed_share(others);
    beyond_chance(some.failed as usize, some.sent as usize, chance)
}

/// The share that failed, adjusted so that it is never zero.
fn smoothed_share(rate: FailureRate) -> f64 {
    (rate.failed as f64 + 0.5) / (rate.sent as f64 + 1.0)
}

//! A bounded sample of a link's damaged messages, spread evenly over the capture.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::case::DamageCase;

/// Bounds memory and time. At this size half of the cases are dropped, and the sampling rate halves.
const MAX_CASES: usize = 1024;

#[derive(Clone, Debug, Default)]
pub(crate) struct DamageSample {
    pub(crate) cases: Vec<DamageCase>,
    halvings: u32,
}

impl DamageSample {
    /// How many damaged messages each case stands for.
    pub(crate) fn weight(&self) -> u64 {
        1 << self.halvings
    }

    /// Whether the message that starts at record `n` belongs in the sample.
    pub(super) fn includes(&self, n: u64) -> bool {
        is_sampled(n, self.halvings)
    }

    pub(super) fn add(&mut self, case: DamageCase) {
        self.cases.push(case);
        if self.cases.len() >= MAX_CASES {
            self.halvings += 1;
            self.cases.retain(|case| is_sampled(case.message.n, self.halvings));
        }
    }
}

/// Uses a hash, because taking every second message could pick only requests or only replies.
fn is_sampled(n: u64, halvings: u32) -> bool {
    halvings == 0
        || BuildHasherDefault::<DefaultHasher>::default().hash_one(n).trailing_zeros() >= halvings
}

//! Decides when to look for a shipped description that fits the traffic.

use crate::decode::{Record, TrafficSample};
use crate::protocol::Families;
use crate::protocol::described::Shipped;

/// A live line is first examined after this many bytes, and then whenever they have doubled.
const FIRST_LEN: usize = 64;

#[derive(Default)]
pub(super) struct FamilySuggester {
    sample: TrafficSample,
    known: Families,
    examined_len: usize,
    is_done: bool,
}

impl FamilySuggester {
    #[inline]
    pub(super) fn observe(&mut self, record: &Record<'_>) {
        if !self.is_done {
            self.sample.observe(record);
            self.known = record.capabilities.families;
        }
    }

    /// Call it after each batch of records. It suggests at most once.
    pub(super) fn poll(&mut self, has_ended: bool) -> Option<&'static Shipped> {
        let (len, is_last) = (self.sample.observed_len(), has_ended || self.sample.is_full());
        if self.is_done || !is_last && len < FIRST_LEN.max(2 * self.examined_len) {
            return None;
        }
        let suggestion = self.sample.suggestion(self.known);
        (self.examined_len, self.is_done) = (len, is_last || suggestion.is_some());
        suggestion
    }
}

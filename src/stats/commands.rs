//! Counts how often each command is sent.

use std::cmp::Reverse;

use foldhash::HashMap;

use crate::protocol::{Command, Family};

/// Bounds memory. Beyond this many commands the rarer half is dropped, so counts may be too low.
const MAX_KEPT: usize = 200;
/// The length of the list in a report.
const MAX_LISTED: usize = 10;

#[derive(Clone, Default)]
pub(super) struct CommandCounts(HashMap<(Family, Command), u64>);

impl CommandCounts {
    pub(super) fn add(&mut self, family: Family, command: Command) {
        *self.0.entry((family, command)).or_default() += 1;
        if self.0.len() > MAX_KEPT {
            self.0 = self.ranked().take(MAX_KEPT / 2).collect();
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        for (&key, count) in &other.0 {
            *self.0.entry(key).or_default() += count;
        }
    }

    pub(super) fn busiest(&self) -> Vec<(Family, Command, u64)> {
        let flatten = |((family, command), count)| (family, command, count);
        self.ranked().take(MAX_LISTED).map(flatten).collect()
    }

    fn ranked(&self) -> impl Iterator<Item = ((Family, Command), u64)> + use<> {
        let mut all: Vec<_> = self.0.iter().map(|(&key, &count)| (key, count)).collect();
        all.sort_unstable_by_key(|&(key, count)| (Reverse(count), key));
        all.into_iter()
    }
}

//! The limit on the work of a search, and the count of its guesses.

use super::chance::MARGIN_BITS;

/// Work is counted in steps and not in time, so that the result is the same on every machine.
#[derive(Default)]
pub(super) struct Effort {
    pub(super) guesses: u64,
    steps: usize,
    /// The steps at which the current stage ends.
    limit: usize,
}

impl Effort {
    /// A step is about the work of adding one byte to a CRC. These take under a second.
    const MAX_STEPS: usize = 280_000_000;
    const STAGE_STEPS: usize = 55_000_000;

    /// Allows the work of one more stage, as far as any is left.
    pub(super) fn start_stage(&mut self) {
        self.limit = Self::MAX_STEPS.min(self.steps + Self::STAGE_STEPS);
    }

    pub(super) fn spend(&mut self, steps: usize) {
        self.steps += steps;
    }

    pub(super) fn steps(&self) -> usize {
        self.steps
    }

    /// Whether the current stage must end.
    pub(super) fn is_spent(&self) -> bool {
        self.steps >= self.limit
    }

    pub(super) fn has_more_stages(&self) -> bool {
        self.steps < Self::MAX_STEPS
    }

    /// The evidence that a claim needs after this many guesses.
    pub(super) fn needed_bits(&self) -> f64 {
        (self.guesses.max(1) as f64).log2() + MARGIN_BITS
    }
}

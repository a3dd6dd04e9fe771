//! The records that the list shows: all, or those that pass a sieve.

use std::ops::Range;
use std::rc::Rc;
use std::time::Instant;

use super::store::Store;
use crate::decode::Record;
use crate::filter::Filter;

/// The records that are looked at between two glances at the clock.
pub(super) const BLOCK: u64 = 128;

pub(super) enum Sieve {
    Filter(Filter),
    /// Record numbers, in order.
    Frames(Vec<u64>),
}

impl Sieve {
    #[inline]
    pub(super) fn passes(&self, record: &Record<'_>) -> bool {
        match self {
            Self::Filter(filter) => filter.matches(record),
            Self::Frames(numbers) => numbers.binary_search(&record.n).is_ok(),
        }
    }
}

/// Maps between the list's positions and record numbers.
#[derive(Default)]
pub(super) struct View {
    pub(super) sieve: Option<Rc<Sieve>>,
    /// The records on offer.
    pub(super) numbers: Range<u64>,
    /// The low halves of the numbers that passed, which tell apart far more records than are held.
    passed: Vec<u32>,
    /// The first number that has not been sifted.
    sifted: u64,
}

impl View {
    pub(super) fn new(sieve: Option<Sieve>, numbers: Range<u64>) -> Self {
        Self { sieve: sieve.map(Rc::new), sifted: numbers.start, numbers, passed: Vec::new() }
    }

    /// Follows the store, as records come and go. Neither end of `numbers` may move back.
    pub(super) fn offer(&mut self, numbers: Range<u64>) {
        self.passed.drain(..self.rank(numbers.start));
        self.sifted = self.sifted.max(numbers.start);
        self.numbers = numbers;
    }

    /// Sifts until all is done, or `deadline` has passed.
    pub(super) fn sift(&mut self, store: &Store, deadline: Instant) {
        let Some(sieve) = &self.sieve else { return };
        while self.sifted < self.numbers.end {
            let block = self.sifted..self.numbers.end.min(self.sifted + BLOCK);
            self.sifted = block.end;
            store.records(block).for_each(|record| {
                if sieve.passes(&record) {
                    self.passed.push(record.n as u32);
                }
            });
            if Instant::now() >= deadline {
                break;
            }
        }
    }

    /// The share that has been sifted, unless it is all.
    pub(super) fn progress(&self) -> Option<f64> {
        let Range { start, end } = self.numbers;
        let is_sifting = self.sieve.is_some() && self.sifted < end;
        is_sifting.then(|| (self.sifted - start) as f64 / (end - start) as f64)
    }

    pub(super) fn len(&self) -> usize {
        match self.sieve {
            Some(_) => self.passed.len(),
            None => (self.numbers.end - self.numbers.start) as usize,
        }
    }

    /// The number of the record at a position.
    pub(super) fn number(&self, position: usize) -> Option<u64> {
        match self.sieve {
            Some(_) => self.passed.get(position).map(|&low| self.widen(low)),
            None => self.numbers.clone().nth(position),
        }
    }

    /// The position of record `n`, or else of the next that is shown, or else of the last.
    pub(super) fn position(&self, n: u64) -> usize {
        let rank = match self.sieve {
            Some(_) => self.rank(n),
            None => usize::try_from(n.saturating_sub(self.numbers.start)).unwrap_or(usize::MAX),
        };
        rank.min(self.len().saturating_sub(1))
    }

    fn rank(&self, n: u64) -> usize {
        self.passed.partition_point(|&low| self.widen(low) < n)
    }

    fn widen(&self, low: u32) -> u64 {
        self.numbers.start + u64::from(low.wrapping_sub(self.numbers.start as u32))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_survive_passing_four_billion_and_the_loss_of_the_oldest() {
        let edge = 1 << 32;
        let mut view = View::new(Some(Sieve::Frames(Vec::new())), edge - 9..edge + 9);
        view.passed = [edge - 5, edge - 1, edge + 3].map(|n| n as u32).into();
        view.offer(edge - 2..edge + 9);
        assert_eq!([0, 1, 2].map(|at| view.number(at)), [Some(edge - 1), Some(edge + 3), None]);
        assert_eq!([0, edge, u64::MAX].map(|n| view.position(n)), [0, 1, 1]);
    }
}

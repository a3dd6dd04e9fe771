//! The records that the list shows: all, or those that pass a sieve.

use std::ops::Range;
use std::rc::Rc;
use std::time::Instant;

use super::selection::Selection;
use super::store::Store;
use crate::decode::Record;
use crate::filter::Filter;

/// The records that are looked at between two glances at the clock.
pub(super) const BLOCK: u64 = 128;
/// The same, where only their kinds are looked at.
const BLOCK_BY_KIND: u64 = 1 << 15;

pub(super) enum RowFilter {
    Filter(Filter),
    /// Record numbers, in order.
    Frames(Vec<u64>),
}

impl RowFilter {
    #[inline]
    pub(super) fn passes(&self, record: &Record<'_>) -> bool {
        match self {
            Self::Filter(filter) => filter.matches(record),
            Self::Frames(numbers) => numbers.binary_search(&record.n).is_ok(),
        }
    }

    fn goes_by_kind(&self) -> bool {
        matches!(self, Self::Filter(filter) if filter.goes_by_kind())
    }
}

/// Maps between the list's positions and record numbers.
pub(super) struct View {
    pub(super) sieve: Option<Rc<RowFilter>>,
    /// The records on offer.
    pub(super) numbers: Range<u64>,
    selection: Selection,
}

impl View {
    pub(super) fn new(sieve: Option<RowFilter>, numbers: Range<u64>) -> Self {
        Self {
            sieve: sieve.map(Rc::new),
            selection: Selection::starting_at(numbers.start),
            numbers,
        }
    }

    /// Follows the store, as records come and go. Neither end of `numbers` may move back.
    pub(super) fn offer(&mut self, numbers: Range<u64>) {
        self.selection.forget_before(numbers.start);
        self.numbers = numbers;
    }

    /// Sifts until all is done, or `deadline` has passed.
    pub(super) fn sift(&mut self, store: &Store, deadline: Instant) {
        let Self { sieve: Some(sieve), numbers, selection } = self else { return };
        let goes_by_kind = sieve.goes_by_kind();
        let size = if goes_by_kind { BLOCK_BY_KIND } else { BLOCK };
        while selection.end() < numbers.end {
            let block = selection.end()..numbers.end.min(selection.end() + size);
            let passes = |record: Record<'_>| sieve.passes(&record);
            match goes_by_kind {
                true => store.judge_by_kind(block, passes).for_each(|it| selection.push(it)),
                false => store.records(block).map(passes).for_each(|it| selection.push(it)),
            }
            if Instant::now() >= deadline {
                break;
            }
        }
    }

    /// The share that has been sifted, unless it is all.
    pub(super) fn progress(&self) -> Option<f64> {
        let (Range { start, end }, sifted) = (self.numbers.clone(), self.selection.end());
        let is_sifting = self.sieve.is_some() && sifted < end;
        is_sifting.then(|| (sifted - start) as f64 / (end - start) as f64)
    }

    pub(super) fn len(&self) -> usize {
        self.count_before(self.numbers.end)
    }

    /// The number of the record at a position.
    pub(super) fn number(&self, position: usize) -> Option<u64> {
        let Self { sieve, numbers, selection } = self;
        match sieve {
            Some(_) => selection.select(selection.rank(numbers.start) + position as u64),
            None => numbers.clone().nth(position),
        }
    }

    /// The position of record `n`, or else of the next that is shown, or else of the last.
    pub(super) fn position(&self, n: u64) -> usize {
        self.count_before(n).min(self.len().saturating_sub(1))
    }

    fn count_before(&self, n: u64) -> usize {
        let Range { start, end } = self.numbers;
        let rank = |n| if self.sieve.is_some() { self.selection.rank(n) } else { n };
        (rank(n.clamp(start, end)) - rank(start)) as usize
    }
}

//! The records that the list shows: all of them, or those that match a filter.

use std::ops::Range;
use std::rc::Rc;
use std::time::Instant;

use super::match_set::MatchSet;
use super::store::Store;
use crate::decode::Record;
use crate::filter::Filter;

/// How many records a long job handles between tests of its deadline. Even a text filter takes well
/// under a time slice for these.
pub(super) const BATCH_SIZE: u64 = 128;
/// The same for a filter that is tested once for each kind of record instead of for each record.
/// For `bad`, that takes about 70 instructions a record instead of 380 (counted with callgrind).
const BATCH_SIZE_BY_KIND: u64 = 1 << 15;

pub(super) enum RowFilter {
    Filter(Filter),
    /// Record numbers, in order.
    Frames(Vec<u64>),
}

impl RowFilter {
    pub(super) fn matches(&self, record: &Record<'_>) -> bool {
        match self {
            Self::Filter(filter) => filter.matches(record),
            Self::Frames(numbers) => numbers.binary_search(&record.n).is_ok(),
        }
    }

    fn depends_only_on_kind(&self) -> bool {
        matches!(self, Self::Filter(filter) if filter.depends_only_on_kind())
    }
}

/// Maps between list positions and record numbers.
pub(super) struct RecordView {
    pub(super) filter: Option<Rc<RowFilter>>,
    /// The numbers of the available records, before filtering.
    pub(super) numbers: Range<u64>,
    matches: MatchSet,
}

impl RecordView {
    pub(super) fn new(filter: Option<RowFilter>, numbers: Range<u64>) -> Self {
        Self { filter: filter.map(Rc::new), matches: MatchSet::starting_at(numbers.start), numbers }
    }

    /// Updates the range of available records. Neither end of `numbers` may decrease.
    pub(super) fn set_range(&mut self, numbers: Range<u64>) {
        self.matches.forget_before(numbers.start);
        self.numbers = numbers;
    }

    /// Applies the filter to new records, until all are done or `deadline` has passed.
    pub(super) fn apply_filter(&mut self, store: &Store, deadline: Instant) {
        let Self { filter: Some(filter), numbers, matches } = self else { return };
        let depends_only_on_kind = filter.depends_only_on_kind();
        let size = if depends_only_on_kind { BATCH_SIZE_BY_KIND } else { BATCH_SIZE };
        while matches.end() < numbers.end {
            let block = matches.end()..numbers.end.min(matches.end() + size);
            let is_match = |record: Record<'_>| filter.matches(&record);
            match depends_only_on_kind {
                true => store.test_by_kind(block, is_match).for_each(|it| matches.push(it)),
                false => store.records(block).map(is_match).for_each(|it| matches.push(it)),
            }
            if Instant::now() >= deadline {
                break;
            }
        }
    }

    /// The fraction that has been filtered, or `None` if filtering is finished.
    pub(super) fn progress(&self) -> Option<f64> {
        let (Range { start, end }, filtered) = (self.numbers.clone(), self.matches.end());
        let is_filtering = self.filter.is_some() && filtered < end;
        is_filtering.then(|| (filtered - start) as f64 / (end - start) as f64)
    }

    pub(super) fn len(&self) -> usize {
        self.count_before(self.numbers.end)
    }

    /// The number of the record at a position.
    pub(super) fn number(&self, position: usize) -> Option<u64> {
        let Self { filter, numbers, matches } = self;
        match filter {
            Some(_) => matches.select(matches.rank(numbers.start) + position as u64),
            None => numbers.clone().nth(position),
        }
    }

    /// The position of record `n`. If it is not listed, that of the next listed record, or the
    /// last.
    pub(super) fn position(&self, n: u64) -> usize {
        self.count_before(n).min(self.len().saturating_sub(1))
    }

    fn count_before(&self, n: u64) -> usize {
        let Range { start, end } = self.numbers;
        let rank = |n| if self.filter.is_some() { self.matches.rank(n) } else { n };
        (rank(n.clamp(start, end)) - rank(start)) as usize
    }
}

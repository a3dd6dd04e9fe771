//! Searches the listed records in time slices, because there may be millions.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use memchr::memmem;

use super::store::{Landmark, Store};
use super::view::{BATCH_SIZE, RecordView};
use crate::decode::Record;
use crate::protocol::Meaning;
use crate::wire::text::hex_value;

/// What a search looks for.
#[derive(Clone)]
pub(super) enum SearchTarget {
    /// Any error, or one of these refusals, whose numbers are in order.
    Error { refusals: Arc<[u64]> },
    /// Text in the summary, the notes or the bytes, ignoring case. If the text is valid hex, those
    /// bytes match too.
    Text { lower: String, hex: Option<Vec<u8>> },
}

impl SearchTarget {
    pub(super) fn text(text: &str) -> Self {
        let byte = |pair: &[u8]| hex_value(pair).filter(|_| pair.len() == 2).map(|byte| byte as u8);
        let hex = text.split([' ', ':']).map(|pair| byte(pair.as_bytes())).collect();
        Self::Text { lower: text.to_lowercase(), hex }
    }

    fn is_in(&self, record: &Record<'_>, meaning: &mut Meaning) -> bool {
        let (lower, hex) = match self {
            Self::Text { lower, hex } => (lower, hex),
            Self::Error { refusals } => {
                return record.is_error() || refusals.binary_search(&record.n).is_ok();
            }
        };
        let contains = |text: &str| text.to_lowercase().contains(lower);
        record.explain(meaning);
        contains(meaning.summary())
            || meaning.notes().iter().any(|note| contains(note))
            || memmem::find(&record.bytes.to_ascii_lowercase(), lower.as_bytes()).is_some()
            || hex.as_ref().is_some_and(|hex| memmem::find(record.bytes, hex).is_some())
    }
}

/// Starts next to the cursor, wraps around at the end of the list, and stops at the cursor.
pub(super) struct Search {
    pub(super) target: SearchTarget,
    pub(super) is_forward: bool,
    /// The record numbers still to search, before and after wrapping around.
    ranges: [Range<u64>; 2],
    total: u64,
}

pub(super) enum SearchResult {
    At { n: u64, has_wrapped: bool },
    Nothing,
}

impl Search {
    pub(super) fn new(
        target: SearchTarget,
        is_forward: bool,
        from: u64,
        view: &RecordView,
    ) -> Self {
        let Range { start, end } = view.numbers;
        let split = (from + u64::from(is_forward)).clamp(start, end);
        let ranges =
            if is_forward { [split..end, start..split] } else { [start..split, split..end] };
        Self { target, is_forward, ranges, total: end - start }
    }

    pub(super) fn progress(&self) -> f64 {
        let remaining: u64 = self.ranges.iter().map(|range| range.end - range.start).sum();
        1.0 - remaining as f64 / self.total.max(1) as f64
    }

    /// Searches until `deadline`. Returns `None` if the search is not finished by then.
    pub(super) fn run(
        &mut self,
        store: &Store,
        view: &RecordView,
        deadline: Instant,
    ) -> Option<SearchResult> {
        let mut meaning = Meaning::without_fields();
        let mut is_hit = |record: &Record<'_>| {
            view.filter.as_ref().is_none_or(|filter| filter.matches(record))
                && self.target.is_in(record, &mut meaning)
        };
        for (index, range) in self.ranges.iter_mut().enumerate() {
            if let SearchTarget::Error { refusals } = &self.target
                && !refusals.iter().any(|n| range.contains(n))
                && store.count(Landmark::Error, range.clone()) == 0
            {
                range.start = range.end;
            }
            while !range.is_empty() {
                let size = BATCH_SIZE.min(range.end - range.start);
                let hit = if self.is_forward {
                    range.start += size;
                    store.records(range.start - size..range.start).find(&mut is_hit)
                } else {
                    range.end -= size;
                    store.records(range.end..range.end + size).rfind(&mut is_hit)
                };
                if let Some(record) = hit {
                    return Some(SearchResult::At { n: record.n, has_wrapped: index > 0 });
                } else if Instant::now() >= deadline {
                    return None;
                }
            }
        }
        Some(SearchResult::Nothing)
    }
}

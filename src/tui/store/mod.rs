//! Stores the records in compact pages. Full pages are immutable and shared, so a clone is cheap.

mod page;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

pub(super) use page::Landmark;
use page::{KindIndex, StorePage};

use crate::decode::{Attempt, Event, Record};
use crate::protocol::{Address, Family, Status};
use crate::wire::Time;

/// How many later records are searched for a reply or a retry. The limit keeps each draw fast.
const MAX_LOOKAHEAD: u64 = 1 << 14;
/// Timestamps can step back a little when two wires are merged, or when an event has the time of
/// its cause. A larger step than this means that the capture is out of order.
const MAX_STEP_BACK: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub(super) struct Store {
    full: VecDeque<Arc<StorePage>>,
    open: StorePage,
    pub(super) totals: RecordTotals,
}

/// Totals for all records so far, including those dropped from the store.
#[derive(Clone, Copy, Default)]
pub(super) struct RecordTotals {
    statuses: [u64; Status::ALL.len()],
    pub(super) unanswered: u64,
    pub(super) refusals: u64,
    /// Errors that the port reported, such as parity errors.
    pub(super) line_faults: u64,
    /// The first timestamp. Relative times count from it.
    pub(super) start: Option<Time>,
    pub(super) latest: Time,
    /// The timestamps jump back, as in two captures that were joined.
    pub(super) is_out_of_order: bool,
    pub(super) has_several_links: bool,
    /// What every frame has in common, so that a narrow list need not repeat it.
    pub(super) family: Common<Family>,
    pub(super) address: Common<Address>,
    /// The hex digits of the longest checksum.
    pub(super) checksum_digits: usize,
}

/// Whether all the values so far are the same.
#[derive(Clone, Copy, Default)]
pub(super) enum Common<T> {
    #[default]
    NoneYet,
    Same(T),
    Varied,
}

impl<T: Copy + PartialEq> Common<T> {
    fn add(&mut self, value: T) {
        match *self {
            Self::NoneYet => *self = Self::Same(value),
            Self::Same(first) if first != value => *self = Self::Varied,
            Self::Same(_) | Self::Varied => {}
        }
    }

    pub(super) fn get(self) -> Option<T> {
        if let Self::Same(value) = self { Some(value) } else { None }
    }
}

impl RecordTotals {
    pub(super) fn of(&self, status: Status) -> u64 {
        self.statuses[status as usize]
    }

    pub(super) fn frames(&self) -> u64 {
        self.statuses.iter().sum::<u64>() - self.of(Status::Noise) - self.of(Status::Event)
    }

    fn count(&mut self, record: &Record<'_>) {
        self.statuses[record.status() as usize] += 1;
        self.refusals += u64::from(record.is_refusal());
        if let Some(frame) = record.frame() {
            self.family.add(frame.family);
            frame.address.into_iter().for_each(|address| self.address.add(address));
            let digits =
                frame.check.map_or(0, |check| check.mask().count_ones().div_ceil(4) as usize);
            self.checksum_digits = self.checksum_digits.max(digits);
        }
        match record.event_kind() {
            Some(Event::Unanswered) => self.unanswered += 1,
            Some(event) if event.is_fault() => self.line_faults += 1,
            _ => {}
        }
        if let Some(time) = record.time {
            self.start.get_or_insert(time);
            self.is_out_of_order |= time + MAX_STEP_BACK < self.latest;
            self.latest = self.latest.max(time);
        }
    }
}

/// Fills a [`Store`].
pub(super) struct StoreWriter {
    store: Store,
    index: KindIndex,
    first_link: Option<String>,
    /// The bytes of memory that the full pages use, and the limit for that.
    memory_size: usize,
    memory_limit: usize,
}

impl StoreWriter {
    /// Beyond `memory_limit` bytes, the oldest records are dropped.
    pub(super) fn new(memory_limit: usize) -> Self {
        let open = StorePage::starting_at(1);
        let store = Store { full: VecDeque::new(), open, totals: RecordTotals::default() };
        Self { store, index: KindIndex::default(), first_link: None, memory_size: 0, memory_limit }
    }

    pub(super) fn store(&self) -> &Store {
        &self.store
    }

    /// Adds the next record. None may be skipped, because its position gives its number.
    pub(super) fn push(&mut self, record: &Record<'_>) {
        if self.store.open.is_full() {
            self.start_new_page();
        }
        let Store { open, totals, .. } = &mut self.store;
        debug_assert_eq!(record.n, open.end());
        open.push(record, &mut self.index);
        totals.count(record);
        if !record.bytes.is_empty() {
            let first_link = self.first_link.get_or_insert_with(|| record.link.into());
            totals.has_several_links |= first_link != record.link;
        }
    }

    fn start_new_page(&mut self) {
        let Store { full, open, .. } = &mut self.store;
        self.memory_size += open.memory_size();
        // A clone has no spare capacity.
        full.push_back(Arc::new(open.clone()));
        open.reset();
        self.index.clear();
        while let Some(oldest) = full.pop_front_if(|_| self.memory_size > self.memory_limit) {
            self.memory_size -= oldest.memory_size();
        }
    }
}

impl Store {
    /// The numbers of the stored records.
    pub(super) fn numbers(&self) -> Range<u64> {
        self.full.front().map_or(self.open.first, |page| page.first)..self.open.end()
    }

    /// The stored records among `numbers`, exactly as the decoder produced them.
    pub(super) fn records(
        &self,
        numbers: Range<u64>,
    ) -> impl DoubleEndedIterator<Item = Record<'_>> {
        self.pages(numbers.clone()).flat_map(move |page| {
            page.among(&numbers).map(move |n| {
                let attempt = page.attempt(n).and_then(|earlier| self.attempt(earlier));
                Record { attempt, ..page.record(n) }
            })
        })
    }

    /// The result of `predicate` for each stored record among `numbers`. It is called once for each
    /// kind of record on a page, so it must not depend on times, bytes, checksum values or other
    /// records.
    pub(super) fn test_by_kind(
        &self,
        numbers: Range<u64>,
        predicate: impl Fn(Record<'_>) -> bool + Copy,
    ) -> impl Iterator<Item = bool> {
        self.pages(numbers.clone())
            .flat_map(move |page| page.test_by_kind(page.among(&numbers), predicate))
    }

    pub(super) fn record(&self, n: u64) -> Option<Record<'_>> {
        self.records(n..n.saturating_add(1)).next()
    }

    /// The number of the first record at or after `time`.
    pub(super) fn first_from(&self, time: Time) -> Option<u64> {
        let is_earlier = |page: &Arc<StorePage>| page.record(page.end() - 1).time < Some(time);
        let skipped =
            if self.totals.is_out_of_order { 0 } else { self.full.partition_point(is_earlier) };
        let start = self.full.get(skipped).map_or(self.open.first, |page| page.first);
        self.records(start..self.open.end()).find(|it| it.time >= Some(time)).map(|it| it.n)
    }

    /// Record `n`. If it is damaged and was sent again later, its `attempt` is that retry.
    pub(super) fn record_with_retry(&self, n: u64) -> Option<Record<'_>> {
        let mut record = self.record(n)?;
        if record.is_error() && record.attempt.is_none() {
            let later = n + 1..n + MAX_LOOKAHEAD;
            let retry = self
                .pages(later.clone())
                .find_map(|page| page.among(&later).find(|&later| page.attempt(later) == Some(n)));
            record.attempt = retry.and_then(|retry| self.attempt(retry));
        }
        Some(record)
    }

    /// The reply to request `n`, or its `unanswered` event.
    pub(super) fn answer(&self, n: u64) -> Option<Record<'_>> {
        self.records(n + 1..n + MAX_LOOKAHEAD).find(|later| later.pairing.reply_to == Some(n))
    }

    /// Whether this is a request that has timed out.
    pub(super) fn is_unanswered(&self, request: &Record<'_>) -> bool {
        request.pairing.expects_reply
            && self.totals.unanswered > 0
            && self.answer(request.n).is_some_and(|it| it.event_kind() == Some(Event::Unanswered))
    }

    /// The request that repeats request `n`.
    pub(super) fn retry(&self, n: u64) -> Option<Record<'_>> {
        self.records(n + 1..n + MAX_LOOKAHEAD).find(|later| later.pairing.retry_of == Some(n))
    }

    pub(super) fn count(&self, landmark: Landmark, numbers: Range<u64>) -> u64 {
        let Range { start, end } = numbers;
        let count = |page: &StorePage| {
            page.count_before(landmark, end).saturating_sub(page.count_before(landmark, start))
        };
        self.pages(numbers).map(count).sum::<usize>() as u64
    }

    fn attempt(&self, n: u64) -> Option<Attempt<'_>> {
        self.pages(n..n + 1).next().map(|page| Attempt { n, bytes: page.bytes(n) })
    }

    /// The pages that hold any of `numbers`.
    fn pages(&self, numbers: Range<u64>) -> impl DoubleEndedIterator<Item = &StorePage> {
        let from = self.full.partition_point(|page| page.end() <= numbers.start);
        let to = self.full.partition_point(|page| page.first < numbers.end).max(from);
        let reaches_open = numbers.start < self.open.end() && self.open.first < numbers.end;
        self.full.range(from..to).map(|page| &**page).chain(reaches_open.then_some(&self.open))
    }
}

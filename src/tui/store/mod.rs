//! Every record so far, packed. Full pages never change and are shared, so a copy is cheap.

mod page;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

pub(super) use page::Landmark;
use page::{Index, Page};

use crate::decode::{Attempt, Event, Record};
use crate::protocol::Status;
use crate::wire::Time;

/// How far after a record its reply or its retry is looked for.
const REACH: u64 = 1 << 14;
/// Stamps step back a little where two wires are merged, or an event is dated by its cause.
const JITTER: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub(super) struct Store {
    full: VecDeque<Arc<Page>>,
    open: Page,
    pub(super) tally: Tally,
}

/// What has been seen, including the records that have left the store.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    statuses: [u64; Status::ALL.len()],
    pub(super) unanswered: u64,
    /// The faults that the line itself reported.
    pub(super) line_faults: u64,
    /// The first stamp, from which relative times count.
    pub(super) start: Option<Time>,
    latest: Time,
    /// The stamps jump back, as in two captures that were joined.
    pub(super) is_shuffled: bool,
    pub(super) has_several_links: bool,
}

impl Tally {
    pub(super) fn of(&self, status: Status) -> u64 {
        self.statuses[status as usize]
    }

    pub(super) fn frames(&self) -> u64 {
        self.statuses.iter().sum::<u64>() - self.of(Status::Noise) - self.of(Status::Event)
    }

    fn count(&mut self, record: &Record<'_>) {
        self.statuses[record.status() as usize] += 1;
        match record.event() {
            Some(Event::Unanswered) => self.unanswered += 1,
            Some(event) if event.is_fault() => self.line_faults += 1,
            _ => {}
        }
        if let Some(time) = record.time {
            self.start.get_or_insert(time);
            self.is_shuffled |= time + JITTER < self.latest;
            self.latest = self.latest.max(time);
        }
    }
}

/// Fills a [`Store`].
pub(super) struct Packer {
    store: Store,
    index: Index,
    first_link: Option<String>,
    /// The memory that the full pages take, and the most that they may.
    memory_size: usize,
    cap: usize,
}

impl Packer {
    /// Past `cap` bytes of memory, the oldest records are let go.
    pub(super) fn new(cap: usize) -> Self {
        let open = Page::starting_at(1);
        let store = Store { full: VecDeque::new(), open, tally: Tally::default() };
        Self { store, index: Index::default(), first_link: None, memory_size: 0, cap }
    }

    pub(super) fn store(&self) -> &Store {
        &self.store
    }

    /// Takes the next record. None may be skipped: a record's place is its number.
    pub(super) fn push(&mut self, record: &Record<'_>) {
        if self.store.open.is_full() {
            self.turn_page();
        }
        let Store { open, tally, .. } = &mut self.store;
        debug_assert_eq!(record.n, open.end());
        open.push(record, &mut self.index);
        tally.count(record);
        if !record.bytes.is_empty() {
            let first_link = self.first_link.get_or_insert_with(|| record.link.into());
            tally.has_several_links |= first_link != record.link;
        }
    }

    fn turn_page(&mut self) {
        let Store { full, open, .. } = &mut self.store;
        self.memory_size += open.memory_size();
        // A clone has no spare capacity.
        full.push_back(Arc::new(open.clone()));
        open.turn();
        self.index.clear();
        while let Some(oldest) = full.pop_front_if(|_| self.memory_size > self.cap) {
            self.memory_size -= oldest.memory_size();
        }
    }
}

impl Store {
    /// The numbers of the records that are held.
    pub(super) fn numbers(&self) -> Range<u64> {
        self.full.front().map_or(self.open.first, |page| page.first)..self.open.end()
    }

    /// The held records among `numbers`, exactly as the decoder gave them.
    #[inline]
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

    /// The verdict on each held record among `numbers`. `judge` is shown one record of each kind
    /// on a page, so it must not go by times, bytes, the values of checks or other records.
    #[inline]
    pub(super) fn judge_by_kind(
        &self,
        numbers: Range<u64>,
        judge: impl Fn(Record<'_>) -> bool + Copy,
    ) -> impl Iterator<Item = bool> {
        self.pages(numbers.clone())
            .flat_map(move |page| page.judge_by_kind(page.among(&numbers), judge))
    }

    pub(super) fn record(&self, n: u64) -> Option<Record<'_>> {
        self.records(n..n.saturating_add(1)).next()
    }

    /// Record `n` with hindsight: a damaged frame has its retry as its attempt.
    pub(super) fn with_hindsight(&self, n: u64) -> Option<Record<'_>> {
        let mut record = self.record(n)?;
        if record.is_error() && record.attempt.is_none() {
            let later = n + 1..n + REACH;
            let retry = self
                .pages(later.clone())
                .find_map(|page| page.among(&later).find(|&later| page.attempt(later) == Some(n)));
            record.attempt = retry.and_then(|retry| self.attempt(retry));
        }
        Some(record)
    }

    /// The reply to request `n`, or the event that says it got none.
    pub(super) fn answer(&self, n: u64) -> Option<Record<'_>> {
        self.records(n + 1..n + REACH).find(|later| later.pairing.reply_to == Some(n))
    }

    /// The request that repeats request `n`.
    pub(super) fn retry(&self, n: u64) -> Option<Record<'_>> {
        self.records(n + 1..n + REACH).find(|later| later.pairing.retry_of == Some(n))
    }

    pub(super) fn count(&self, landmark: Landmark, numbers: Range<u64>) -> u64 {
        let Range { start, end } = numbers;
        let count = |page: &Page| {
            page.count_before(landmark, end).saturating_sub(page.count_before(landmark, start))
        };
        self.pages(numbers).map(count).sum::<usize>() as u64
    }

    fn attempt(&self, n: u64) -> Option<Attempt<'_>> {
        self.pages(n..n + 1).next().map(|page| Attempt { n, bytes: page.bytes(n) })
    }

    /// The pages that hold any of `numbers`.
    fn pages(&self, numbers: Range<u64>) -> impl DoubleEndedIterator<Item = &Page> {
        let from = self.full.partition_point(|page| page.end() <= numbers.start);
        let to = self.full.partition_point(|page| page.first < numbers.end).max(from);
        let reaches_open = numbers.start < self.open.end() && self.open.first < numbers.end;
        self.full.range(from..to).map(|page| &**page).chain(reaches_open.then_some(&self.open))
    }
}

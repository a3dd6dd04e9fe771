//! `--around EXPR,TIME`: keeps each match, and what lies within that time before and after it.
//!
//! Records wait in a history until a match releases them, or they are too old for any.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use super::shared::Shared;
use crate::decode::{Record, RecordBatch};
use crate::filter::Filter;
use crate::wire::{Notice, Time};

/// The history is dropped in batches of this many bytes.
const BATCH_SIZE: usize = 64 << 10;
/// Limits the history to 32 MiB, about 200,000 records: most of an hour of a full line at 9600 baud.
const MAX_BATCHES: usize = 512;

#[derive(Clone)]
pub(crate) struct AroundConfig {
    pub(crate) filter: Filter,
    /// How much to keep on each side of a match.
    pub(crate) margin: Duration,
}

pub(super) struct Around {
    config: AroundConfig,
    /// The oldest first, each with its latest timestamp.
    history: VecDeque<(RecordBatch, Time)>,
    /// The latest timestamp that was dropped only because the history was full.
    dropped_until: Option<Time>,
    /// The time around the latest match.
    window: Option<Range<Time>>,
    /// The numbers of the latest records that were kept in a row.
    kept: Range<u64>,
    hidden: u64,
}

impl Around {
    pub(super) fn new(config: AroundConfig) -> Self {
        let history = VecDeque::new();
        Self { config, history, dropped_until: None, window: None, kept: 0..0, hidden: 0 }
    }

    pub(super) fn hidden(&self) -> u64 {
        self.hidden
    }

    pub(super) fn has_matched(&self) -> bool {
        self.window.is_some()
    }

    pub(super) fn push(
        &mut self,
        record: &Record<'_>,
        now: Option<Time>,
        shared: &Shared,
        mut keep: impl FnMut(&Record<'_>),
    ) {
        let Some(now) = now else { return };
        if self.config.filter.matches(record) {
            let (start, end) = (self.margin_before(now), now + self.config.margin);
            self.window = Some(start..end + Duration::from_nanos(1));
            if self.dropped_until.take().is_some_and(|dropped| dropped >= start) {
                shared.notify(Notice::Warning(format!(
                    "--around holds 32 MiB of earlier records, so less time than asked is kept \
                     before record {}; use --since and --until",
                    record.n()
                )));
            }
            self.release(start, &mut keep);
        }
        if self.window.as_ref().is_some_and(|window| window.contains(&now)) {
            // Records must stay in order, so earlier ones cannot be released after this one.
            self.history.clear();
            self.note_kept(record);
            keep(record);
        } else if record.reply_to().is_some_and(|n| self.kept.contains(&n)) {
            // A request that is cut off from its reply would look unanswered in an export.
            let kept = self.kept.clone();
            self.release(Time::from_nanos(i64::MIN), &mut keep);
            self.kept = kept;
            keep(record);
        } else {
            self.remember(record, now);
        }
    }

    /// Keeps the history from `start` on, and drops the rest.
    fn release(&mut self, start: Time, keep: &mut impl FnMut(&Record<'_>)) {
        for (batch, _) in std::mem::take(&mut self.history) {
            for record in batch.iter().filter(|it| it.time().is_none_or(|time| time >= start)) {
                self.hidden -= 1;
                self.note_kept(&record);
                keep(&record);
            }
        }
    }

    fn note_kept(&mut self, record: &Record<'_>) {
        let start = if self.kept.end == record.n() { self.kept.start } else { record.n() };
        self.kept = start..record.n() + 1;
    }

    fn margin_before(&self, time: Time) -> Time {
        let margin = i64::try_from(self.config.margin.as_nanos()).unwrap_or(i64::MAX);
        Time::from_nanos(time.as_nanos().saturating_sub(margin))
    }

    fn remember(&mut self, record: &Record<'_>, now: Time) {
        self.hidden += 1;
        if self.history.back().is_none_or(|(batch, _)| batch.memory_size() >= BATCH_SIZE) {
            let start = self.margin_before(now);
            while self.history.pop_front_if(|(_, latest)| *latest < start).is_some() {}
            if self.history.len() == MAX_BATCHES {
                self.dropped_until = self.history.pop_front().map(|(_, latest)| latest);
            }
            self.history.push_back((RecordBatch::default(), now));
        }
        if let Some((batch, latest)) = self.history.back_mut() {
            batch.push(record);
            *latest = now.max(*latest);
        }
    }
}

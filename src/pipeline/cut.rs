//! `--since`, `--until` and `--around`: cuts a part out of a source.
//!
//! The whole source is decoded, so the records of the part have the same numbers, modes and pairing
//! as without the cut. A record without a timestamp counts as being at the one before it.

use std::ops::Range;
use std::time::Duration;

use super::around::{Around, AroundConfig};
use super::failure::{Failure, Result};
use super::shared::Shared;
use super::source::SourceConfig;
use crate::decode::Record;
use crate::filter::{TimeRange, TimeSpec};
use crate::report::TimeFormatter;
use crate::wire::{Chunks, Notice, Time};

/// The end of a port or a pipe is not known in advance. With this length, a time of day that was up
/// to half an hour before the start means today, and any other means the next one.
const ASSUMED_LENGTH: Duration = Duration::from_secs(23 * 3600);

#[derive(Clone, Default)]
pub(crate) struct CutConfig {
    pub(crate) range: TimeRange,
    pub(crate) around: Option<AroundConfig>,
}

impl CutConfig {
    /// Gives each time of day its date, by reading ahead in `source`, which must be files.
    pub(crate) fn find_dates(&mut self, source: &SourceConfig) -> Result<()> {
        if !self.range.has_time_of_day() {
            return Ok(());
        }
        let (mut capture, mut batch) = (source.open_capture()?, Chunks::default());
        let clock_at_zero = capture.clock_at_zero();
        // The run itself reports any error in the capture.
        let batches = std::iter::from_fn(|| {
            let times = |batch: &Chunks| Vec::from_iter(batch.iter().filter_map(|it| it.time));
            capture.fill(&mut batch).ok()?.then(|| times(&batch))
        });
        let mut times = batches.flatten();
        let Some(first) = times.next() else { return Ok(()) };
        if !first.is_dated() {
            let Some(clock_at_zero) = clock_at_zero else { return Ok(()) };
            self.range.count_from(clock_at_zero);
        }
        let last = |enough: Time| {
            let mut latest = first;
            while let Some(time) = times.next().filter(|_| latest < enough) {
                latest = latest.max(time);
            }
            latest
        };
        let Range { start, end } = self.range.resolve(first, last);
        let TimeRange { since, until } = &mut self.range;
        *since = since.take().map(|_| TimeSpec::Exact(start));
        *until = until.take().map(|_| TimeSpec::Exact(end));
        Ok(())
    }
}

pub(super) struct Cut {
    asked: TimeRange,
    /// Known from the first timestamp on.
    range: Option<Range<Time>>,
    /// The earliest and the latest timestamp so far.
    seen: Option<(Time, Time)>,
    /// The last timestamp.
    now: Option<Time>,
    has_records: bool,
    has_kept: bool,
    around: Option<Around>,
}

impl Cut {
    /// `None` if nothing is to be cut.
    pub(super) fn new(CutConfig { range, around }: CutConfig) -> Option<Self> {
        (range.is_set() || around.is_some()).then(|| Self {
            asked: range,
            range: None,
            seen: None,
            now: None,
            has_records: false,
            has_kept: false,
            around: around.map(Around::new),
        })
    }

    fn range(&mut self, now: Time) -> &Range<Time> {
        self.range.get_or_insert_with(|| self.asked.resolve(now, |_| now + ASSUMED_LENGTH))
    }

    fn lacks_dates(&self, time: Time) -> bool {
        !time.is_dated() && self.asked.has_time_of_day()
    }

    /// Whether a live source's clock has passed `--until`.
    pub(super) fn has_ended(&mut self, now: Time) -> bool {
        now >= self.range(now).end
    }

    /// Takes each record, and says whether it lies between `--since` and `--until`.
    pub(super) fn is_in_range(&mut self, record: &Record<'_>) -> bool {
        (self.now, self.has_records) = (record.time().or(self.now), true);
        let Some(now) = self.now else { return !self.asked.is_set() };
        let (earliest, latest) = self.seen.unwrap_or((now, now));
        self.seen = Some((earliest.min(now), latest.max(now)));
        let is_in_range = self.range(now).contains(&now) && !self.lacks_dates(now);
        self.has_kept |= is_in_range;
        is_in_range
    }

    /// Takes a record that is in the range, and calls `keep` with those that `--around` keeps.
    pub(super) fn select(
        &mut self,
        record: &Record<'_>,
        shared: &Shared,
        mut keep: impl FnMut(&Record<'_>),
    ) {
        match &mut self.around {
            Some(around) => around.push(record, self.now, shared, keep),
            None => keep(record),
        }
    }

    /// How many records `--around` has not kept.
    pub(super) fn hidden(&self) -> u64 {
        self.around.as_ref().map_or(0, Around::hidden)
    }

    /// Explains a result that is empty, or that may not be the one that was meant.
    pub(super) fn finish(&self, shared: &Shared) -> Result<()> {
        let (Some((earliest, latest)), Some(range)) = (self.seen, &self.range) else {
            return match self.has_records {
                true => Err(Failure::new(
                    "--since, --until and --around need timestamps, and this source has none; \
                     choose records by number, as in --filter 'n >= 100 and n < 200'",
                )),
                false => Ok(()),
            };
        };
        let whole = format!("the source runs from {} to {}", show(earliest), show(latest));
        if self.lacks_dates(latest) {
            return Err(Failure::new(format!(
                "a time of day needs a source with dates; {whole}, so give seconds: --since 90s"
            )));
        }
        if !self.has_kept {
            shared.notify(Notice::Warning(format!("no record is {}; {whole}", describe(range))));
        } else if self.around.as_ref().is_some_and(|around| !around.has_matched()) {
            shared.notify(Notice::Warning("no record matches --around".into()));
        } else if self.asked.is_set() && latest.since(earliest) > ASSUMED_LENGTH {
            shared.notify(Notice::Note(format!("kept what is {}; {whole}", describe(range))));
        }
        Ok(())
    }
}

fn describe(range: &Range<Time>) -> String {
    match (range.start == TimeRange::ALL.start, range.end == TimeRange::ALL.end) {
        (true, _) => format!("before {}", show(range.end)),
        (false, true) => format!("at or after {}", show(range.start)),
        (false, false) => format!("between {} and {}", show(range.start), show(range.end)),
    }
}

fn show(time: Time) -> String {
    let mut clock = TimeFormatter::local();
    match clock.date(time) {
        Some(date) => format!("{date} {}", clock.time(time).trim_end_matches(".000")),
        None => format!("{} s", clock.time(time)),
    }
}

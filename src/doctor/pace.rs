//! Whether requests fail because they come too soon.

use std::time::Duration;

use super::chance::beyond_chance;
use super::draft::{percent, span};
use super::outcomes::Tally;
use super::{Cause, Confidence, Finding};
use crate::protocol::{Command, Family};

/// Gaps are sorted into this many ranges, four to each doubling, from 4 ms to 16 s.
const RANGES: usize = 48;
/// No display needs a longer pause after an ordinary command.
const MAX_NEEDED_GAP: Duration = Duration::from_secs(4);
const FRAMES_A_RANGE: usize = 32;

/// When a request was sent.
#[derive(Clone, Copy, Debug)]
pub(super) struct Timing {
    /// The silence before it.
    pub(super) gap: Option<Duration>,
    pub(super) is_retry: bool,
    /// The command whose quiet time it falls in, that time, and how much of it had passed.
    pub(super) busy: Option<(Command, Duration, Duration)>,
}

#[derive(Clone, Debug, Default)]
struct Range {
    /// First attempts, then retries.
    sent: [u64; 2],
    failed: [u64; 2],
    longest_failure: Duration,
    shortest_success: Option<Duration>,
    frames: Vec<u64>,
}

/// Outcomes by the gap before the request.
#[derive(Clone, Debug, Default)]
pub(super) struct Pace {
    ranges: Vec<Range>,
    sent_while_busy: u64,
    failed_while_busy: Tally,
    /// The failure that came latest in a quiet time.
    latest: Option<(Command, Duration, Duration)>,
}

impl Pace {
    pub(super) fn add(&mut self, n: u64, timing: Timing, failed: bool) {
        if let Some(busy) = timing.busy {
            self.sent_while_busy += 1;
            if failed {
                self.failed_while_busy.add(n);
                self.latest = self.latest.filter(|latest| latest.2 > busy.2).or(Some(busy));
                return;
            }
        }
        let Some(gap) = timing.gap else { return };
        self.ranges.resize_with(RANGES, Range::default);
        let range = &mut self.ranges[range_of(gap)];
        range.sent[usize::from(timing.is_retry)] += 1;
        if failed {
            range.failed[usize::from(timing.is_retry)] += 1;
            range.longest_failure = range.longest_failure.max(gap);
            range.frames.extend((range.frames.len() < FRAMES_A_RANGE).then_some(n));
        } else if range.shortest_success.is_none_or(|shortest| gap < shortest) {
            range.shortest_success = Some(gap);
        }
    }

    pub(super) fn absorb(&mut self, other: &Self) {
        self.ranges.resize_with(RANGES, Range::default);
        for (range, more) in self.ranges.iter_mut().zip(&other.ranges) {
            for attempt in 0..2 {
                range.sent[attempt] += more.sent[attempt];
                range.failed[attempt] += more.failed[attempt];
            }
            range.longest_failure = range.longest_failure.max(more.longest_failure);
            range.shortest_success =
                range.shortest_success.into_iter().chain(more.shortest_success).min();
            range.frames.extend(&more.frames);
        }
        self.sent_while_busy += other.sent_while_busy;
        self.failed_while_busy.absorb(&other.failed_while_busy);
        self.latest = self.latest.into_iter().chain(other.latest).max_by_key(|latest| latest.2);
    }

    pub(super) fn finding(&self, family: Family) -> Option<Finding> {
        match (self.short_gaps(family), self.quiet_times()) {
            (Some(mut gaps), Some(quiet)) => {
                gaps.fix = format!("{} {}", gaps.fix, quiet.fix);
                gaps.merge(quiet);
                Some(gaps)
            }
            (gaps, quiet) => gaps.or(quiet),
        }
    }

    fn short_gaps(&self, family: Family) -> Option<Finding> {
        // A retry waits long and tends to succeed whatever the cause, so it is heard only where
        // nearly every hurried request fails.
        let split = |at: usize, attempts: usize, least_share: f64| {
            let (short, long) = self.ranges.split_at(at);
            let ((sent, failed), (sent_later, failed_later)) =
                (totals(short, attempts), totals(long, attempts));
            let usual = (failed_later as f64 + 1.0) / (sent_later as f64 + 2.0);
            let share = failed as f64 / sent.max(1) as f64;
            let overall = (failed + failed_later) as f64 / (sent + sent_later).max(1) as f64;
            let is_clear = share >= least_share.max(2.5 * usual) && sent_later >= 3;
            let rests = beyond_chance(
                (sent_later - failed_later) as usize,
                sent_later as usize,
                1.0 - share.min(0.9),
            );
            let hurries = beyond_chance(failed as usize, sent as usize, usual.max(overall / 2.0));
            let confidence = hurries
                .min(rests)
                .or((failed == sent && failed_later == 0).then_some(Confidence::Ambiguous));
            Some((confidence.filter(|_| is_clear)?, 2 * failed as i64 - sent as i64 / 2, at))
        };
        let cuts = 1..self.ranges.len().min(range_of(MAX_NEEDED_GAP));
        let splits = cuts.rev().flat_map(|at| [split(at, 1, 0.3), split(at, 2, 0.8)]).flatten();
        let (confidence, _, at) =
            splits.max_by_key(|&(confidence, merit, _)| (confidence, merit))?;

        let (short, long) = self.ranges.split_at(at);
        let ((sent, failed), (sent_later, failed_later)) = (totals(short, 2), totals(long, 2));
        let fails_at = short.iter().map(|range| range.longest_failure).max()?;
        let works_at = self
            .ranges
            .iter()
            .filter_map(|range| range.shortest_success)
            .find(|&gap| gap > fails_at)?;
        let evidence = format!(
            "{failed} of {sent} {} requests sent within {} of the last traffic failed ({}), against {failed_later} of {sent_later} sent later.",
            family.info().title,
            span(fails_at),
            percent(failed, sent),
        );
        let manual = Some(family.info().pause).filter(|pause| !pause.is_zero());
        let manual =
            manual.map(|pause| format!(" (the manuals ask for more than {})", span(pause)));
        let fix = format!(
            "Have the controller wait for each reply, and then for {}: gaps from there up work{}.",
            span(works_at + Duration::from_micros(999)),
            manual.unwrap_or_default(),
        );
        let frames = short.iter().flat_map(|range| range.frames.iter().copied());
        Some(Finding::new(Cause::TooFast, confidence, failed, evidence, fix).shown_by(frames))
    }

    fn quiet_times(&self) -> Option<Finding> {
        let ((command, quiet, passed), failed) = (self.latest?, self.failed_while_busy.count);
        let (sent_outside, failed_outside) = totals(&self.ranges, 2);
        let usual = (failed_outside as f64 + 0.5) / (sent_outside as f64 + 1.0);
        let confidence = beyond_chance(failed as usize, self.sent_while_busy as usize, 1.5 * usual)
            .or((failed_outside == 0).then_some(Confidence::Ambiguous))?;
        let evidence = format!(
            "{failed} of {} requests sent within a display's quiet time failed, the latest {} after {command}.",
            self.sent_while_busy,
            span(passed),
        );
        let fix = format!(
            "Send nothing to a display for {} after {command}, and keep its other quiet times.",
            span(quiet)
        );
        Some(
            Finding::new(Cause::TooFast, confidence, failed, evidence, fix)
                .shown_by(self.failed_while_busy.frames.clone()),
        )
    }
}

/// How many were sent and how many failed, of first attempts alone or of retries too.
fn totals(ranges: &[Range], attempts: usize) -> (u64, u64) {
    let sum =
        |of: fn(&Range) -> &[u64; 2]| ranges.iter().flat_map(|range| &of(range)[..attempts]).sum();
    (sum(|range| &range.sent), sum(|range| &range.failed))
}

fn range_of(gap: Duration) -> usize {
    let ms = (gap.as_secs().min(60) as u32 * 1000 + gap.subsec_millis()).max(4);
    let doublings = ms.ilog2() - 2;
    ((4 * doublings + (ms >> doublings) % 4) as usize).min(RANGES - 1)
}

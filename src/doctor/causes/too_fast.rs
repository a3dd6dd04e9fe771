//! `too-fast`: requests fail after short gaps, during a quiet time that the manual states, or when
//! they are sent before the previous reply, as a BEKA block before its acknowledgement.

use std::mem;
use std::time::Duration;

use crate::doctor::analysis::significance::beyond_chance;
use crate::doctor::analysis::wording::{command_name, duration, percent};
use crate::doctor::analysis::{Attribution, Contrast, Detector, fail_more_often};
use crate::doctor::evidence::{
    Attempts, Exchange, FailureRate, FrameCount, GapOutcomes, QuietTime,
};
use crate::doctor::finding::{Cause, Confidence, Finding, FrameDamage};
use crate::protocol::{Command, Family, ReplyHint};
use crate::wire::Time;

impl Cause {
    pub(crate) const TOO_FAST: Self = Self {
        name: "too-fast",
        headline: "the controller does not wait long enough",
        damage: FrameDamage::None,
    };
}

/// No display needs a longer pause after an ordinary command.
const MAX_NEEDED_GAP: Duration = Duration::from_secs(4);
/// At least this share of first attempts must fail after short gaps. Less would be a poor predictor.
const MIN_FAILING_FIRST_ATTEMPTS: f64 = 0.3;
/// A retry follows a long gap and tends to succeed whatever the cause. So retries are included
/// only if this share of the requests after short gaps fail.
const MIN_FAILING_WITH_RETRIES: f64 = 0.8;
/// Short gaps must fail this many times as often as long ones, so that waiting clearly helps.
const MIN_FAILURE_RATIO: f64 = 2.5;
/// Fewer requests after long gaps are no basis for comparison.
const MIN_LONG_GAPS: u64 = 3;
/// Caps the assumed failure rate, so that one or two successes after long gaps prove nothing.
const MAX_ASSUMED_FAILURE_RATE: f64 = 0.9;
/// A request that follows an unanswered one this soon was not sent after a timeout.
const MAX_GAP_IN_BURST: Duration = Duration::from_millis(100);
/// A display may need this many times the quiet time that its manual states.
const MAX_QUIET_TIME_OVERRUN: u32 = 3;
/// Bounds memory and time, with room for a long polling cycle.
const MAX_COMMANDS: usize = 32;

/// The outcomes for each display, by its index.
#[derive(Clone, Default)]
pub(super) struct TooFast(Vec<TimingOutcomes>);

impl Detector for TooFast {
    fn observe_exchange(&mut self, display: usize, exchange: &Exchange) {
        if display >= self.0.len() {
            self.0.resize_with(display + 1, TimingOutcomes::default);
        }
        self.0[display].add(exchange);
    }

    fn diagnose(&self, link: &mut Attribution<'_>) {
        for failures in link.failures().into_iter().filter(|it| !it.are_claimed()) {
            let mut outcomes = TimingOutcomes::default();
            failures.present.iter().for_each(|display| outcomes.merge(&self.0[display.index]));
            if let Some(finding) = outcomes.finding(failures.family) {
                link.explain_failures(failures.family, finding);
            }
        }
    }
}

#[derive(Clone, Default)]
struct TimingOutcomes {
    /// All requests except those that failed in a quiet time.
    by_gap: GapOutcomes,
    sent_in_quiet_time: u64,
    failed_in_quiet_time: FrameCount,
    /// The failure that came furthest into its quiet time.
    latest_failure: Option<QuietTime>,
    /// The failures since the last success, if they began in a quiet time. They count only if the
    /// display recovers, since one that was turned off stays silent however long the wait.
    pending: Option<(QuietTime, Time, FrameCount)>,
    before_reply: Contrast,
    /// Failures that follow a failure. They have its cause, whatever the gap, so they prove nothing.
    repeated_failures: GapOutcomes,
    has_just_failed: bool,
    /// The commands that the display has accepted. It refuses others whatever the gap.
    accepted: Vec<Option<Command>>,
    is_in_standby: bool,
}

impl TimingOutcomes {
    fn add(&mut self, exchange: &Exchange) {
        let Some(has_failed) = exchange.has_failed() else { return };
        if self.is_expected_refusal(exchange) {
            return;
        }
        let is_repeated_failure = mem::replace(&mut self.has_just_failed, has_failed) && has_failed;
        if !is_repeated_failure {
            let is_close = exchange.gap.is_some_and(|gap| gap < MAX_GAP_IN_BURST);
            self.before_reply.add(exchange.n, exchange.follows_unanswered && is_close, has_failed);
        }
        let (quiet, now) = (exchange.in_quiet_time, exchange.time.unwrap_or_default());
        if !has_failed {
            self.count_pending();
            self.sent_in_quiet_time += u64::from(quiet.is_some());
        } else if let Some(quiet) = quiet {
            let failed = self.pending.take().map(|it| it.2).unwrap_or_default();
            return self.pending.insert((quiet, now, failed)).2.add(exchange.n);
        } else if let Some((quiet, then, mut failed)) = self.pending.take() {
            let elapsed = quiet.elapsed + now.since(then);
            if elapsed < quiet.length * MAX_QUIET_TIME_OVERRUN {
                failed.add(exchange.n);
                self.pending = Some((QuietTime { elapsed, ..quiet }, now, failed));
                return;
            }
        }
        if let Some(gap) = exchange.gap {
            let gaps =
                if is_repeated_failure { &mut self.repeated_failures } else { &mut self.by_gap };
            gaps.add(exchange.n, gap, exchange.is_retry, has_failed);
        }
    }

    fn is_expected_refusal(&mut self, exchange: &Exchange) -> bool {
        let (Some(reply), command) = (exchange.reply, exchange.request.command) else {
            return false;
        };
        match reply.hint {
            Some(ReplyHint::Standby) => self.is_in_standby = true,
            Some(ReplyHint::PowerOn) => self.is_in_standby = false,
            _ => {}
        }
        let is_known = self.accepted.contains(&command);
        if !reply.is_refusal && !is_known && self.accepted.len() < MAX_COMMANDS {
            self.accepted.push(command);
        }
        let may_be_busy = is_known || exchange.in_quiet_time.is_some();
        reply.is_refusal && (self.is_in_standby || !may_be_busy)
    }

    fn count_pending(&mut self) {
        if let Some((quiet, _, failed)) = self.pending.take() {
            self.sent_in_quiet_time += failed.count;
            self.failed_in_quiet_time.merge(&failed);
            self.keep_latest(Some(quiet));
        }
    }

    fn merge(&mut self, other: &Self) {
        self.by_gap.merge(&other.by_gap);
        self.repeated_failures.merge(&other.repeated_failures);
        self.sent_in_quiet_time += other.sent_in_quiet_time;
        self.failed_in_quiet_time.merge(&other.failed_in_quiet_time);
        self.keep_latest(other.latest_failure);
        self.before_reply.merge(&other.before_reply);
        self.pending.clone_from(&other.pending);
        self.count_pending();
    }

    fn keep_latest(&mut self, failure: Option<QuietTime>) {
        let both = self.latest_failure.into_iter().chain(failure);
        self.latest_failure = both.max_by_key(|quiet| quiet.elapsed);
    }

    fn finding(&self, family: Family) -> Option<Finding> {
        let quiet = self.quiet_times(family);
        let before_reply = || self.before_reply().filter(|_| quiet.is_none());
        match (
            short_gaps(&self.by_gap, &self.repeated_failures, family).or_else(before_reply),
            quiet,
        ) {
            (Some(mut gaps), Some(quiet)) => {
                gaps.fix = format!("{} {}", gaps.fix, quiet.fix);
                gaps.merge(quiet);
                Some(gaps)
            }
            (gaps, quiet) => gaps.or(quiet),
        }
    }

    fn before_reply(&self) -> Option<Finding> {
        let (confidence, failed) =
            (self.before_reply.confidence()?, &self.before_reply.failed_with);
        let subject = "requests that were sent before the previous reply failed";
        let evidence = format!("{}.", self.before_reply.describe(subject));
        let fix = "Make the controller wait for each reply, also between a download's command and its data.";
        let finding = Finding::new(Cause::TOO_FAST, confidence, failed.count, evidence, fix);
        Some(finding.with_frames(failed.frames()))
    }

    fn quiet_times(&self, family: Family) -> Option<Finding> {
        let QuietTime { command, length, elapsed } = self.latest_failure?;
        let command = command_name(family, command);
        let (sent, failed) = (self.sent_in_quiet_time, self.failed_in_quiet_time.count);
        let others = self.by_gap.total();
        let confidence = fail_more_often(FailureRate { sent, failed }, others)
            .or((others.failed == 0).then_some(Confidence::Ambiguous))?;
        let evidence = format!(
            "{failed} of {sent} requests sent within a display's quiet time failed, the latest {} after {command}.",
            duration(elapsed),
        );
        let fix = format!(
            "Send nothing to a display for {} after {command}, and observe its other quiet times.",
            duration(length.max(elapsed + Duration::from_secs(1)))
        );
        let finding = Finding::new(Cause::TOO_FAST, confidence, failed, evidence, fix);
        Some(finding.with_frames(self.failed_in_quiet_time.frames()))
    }
}

fn short_gaps(gaps: &GapOutcomes, repeated: &GapOutcomes, family: Family) -> Option<Finding> {
    let (confidence, split) = best_split(gaps)?;
    let (short, long) = gaps.split_at(split, Attempts::All);
    let short = short.plus(repeated.split_at(split, Attempts::All).0);
    let failing_gap = gaps.longest_failure_below(split)?;
    let working_gap = gaps.shortest_success_above(failing_gap)?;
    let info = family.info();
    let evidence = format!(
        "{} of {} {} requests sent within {} of the last traffic failed ({}), against {} of {} sent later.",
        short.failed,
        short.sent,
        info.title,
        duration(failing_gap),
        percent(short.failed, short.sent),
        long.failed,
        long.sent,
    );
    let manual = match info.pause {
        Duration::ZERO => String::new(),
        pause => format!(" (the manuals ask for more than {})", duration(pause)),
    };
    let rounded_up = duration(working_gap + Duration::from_micros(999));
    let fix = format!(
        "Make the controller wait for each reply, and then for {rounded_up}: gaps of that length or more work{manual}."
    );
    let finding = Finding::new(Cause::TOO_FAST, confidence, short.failed, evidence, fix);
    Some(finding.with_frames(gaps.failed_frames_below(split)))
}

/// Finds the bucket that best separates short gaps that fail from long gaps that work.
fn best_split(gaps: &GapOutcomes) -> Option<(Confidence, usize)> {
    let rate_split = |split, attempts, min_failing| {
        let (short, long) = gaps.split_at(split, attempts);
        // Among equally sure splits, prefer many failures and few successes on the short side.
        let merit = 2 * short.failed as i64 - short.sent as i64 / 2;
        Some((split_confidence(short, long, min_failing)?, merit, split))
    };
    let rated = (1..GapOutcomes::bucket_of(MAX_NEEDED_GAP)).rev().flat_map(|split| {
        [
            rate_split(split, Attempts::First, MIN_FAILING_FIRST_ATTEMPTS),
            rate_split(split, Attempts::All, MIN_FAILING_WITH_RETRIES),
        ]
    });
    let (confidence, _, split) = rated.flatten().max_by_key(|&(sure, merit, _)| (sure, merit))?;
    Some((confidence, split))
}

/// Both halves must be significant: that short gaps fail, and that long gaps work.
fn split_confidence(short: FailureRate, long: FailureRate, min_failing: f64) -> Option<Confidence> {
    // Smoothed, so that the rate is never zero.
    let usual = (long.failed as f64 + 1.0) / (long.sent as f64 + 2.0);
    if long.sent < MIN_LONG_GAPS || short.share() < min_failing.max(MIN_FAILURE_RATIO * usual) {
        return None;
    }
    // The split was chosen to make `usual` low, so half of the overall rate is a floor for it.
    let failure_rate = usual.max(short.plus(long).share() / 2.0);
    let short_fail = beyond_chance(short.failed as usize, short.sent as usize, failure_rate);
    let success_rate = 1.0 - short.share().min(MAX_ASSUMED_FAILURE_RATE);
    let long_work =
        beyond_chance((long.sent - long.failed) as usize, long.sent as usize, success_rate);
    let is_clean_split = short.failed == short.sent && long.failed == 0;
    short_fail.min(long_work).or(is_clean_split.then_some(Confidence::Ambiguous))
}

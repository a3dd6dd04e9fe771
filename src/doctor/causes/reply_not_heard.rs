//! The controller sends a request again although a valid reply has passed the tap. Which replies
//! it misses shows the cause:
//!
//! | The replies before a repeat | Cause |
//! |---|---|
//! | hold an 11 or a 13 | `flow-control`, past the tap |
//! | are the slow ones | `late-reply` |
//! | are any, or all | `reply-not-accepted` |
//!
//! A poll is a repeat too. Retries differ from polls in coming as *runs*: the same number of
//! attempts at the same interval, for one request after another.

use std::time::Duration;

use super::late_reply;
use crate::doctor::analysis::durations::{Durations, is_about};
use crate::doctor::analysis::significance::Fraction;
use crate::doctor::analysis::wording::duration;
use crate::doctor::analysis::{Attribution, Contrast, Detector};
use crate::doctor::evidence::{Content, Exchange, FrameCount};
use crate::doctor::finding::{Cause, Confidence, Finding, FrameDamage};

impl Cause {
    pub(crate) const REPLY_NOT_HEARD: Self = Self {
        name: "reply-not-heard",
        headline: "the controller repeats requests that were answered",
        damage: FrameDamage::None,
    };
}

/// No controller makes more attempts. A longer run is a poll.
const MAX_ATTEMPTS: u64 = 10;
/// A retry may be timed from the reply, whose time varies by about this much.
const RETRY_JITTER: Duration = Duration::from_millis(150);
/// Polls give at most one run in four that is like the one before it, by chance.
const CHANCE_OF_LIKE_RUN: f64 = 0.25;
/// The highest expected number of chance streaks in a capture. Three runs alone just reach it.
const MAX_CHANCE_STREAKS: f64 = 0.2;
/// If every request is the same, only the intervals show the runs, so this many more are needed.
const MORE_RUNS_IF_SAME_REQUEST: u64 = 4;
/// Scattered retries must be of this many different requests, so that they are not a poll.
const MIN_DIFFERENT_REQUESTS: usize = 3;
/// A timeout is an unusual interval: fewer than this share of the other requests follow after it.
const USUAL_INTERVAL: Fraction = Fraction(1, 5);
/// Without a pattern in the replies, fewer scattered retries may be a user who presses twice.
const MIN_SCATTERED_RETRIES: u64 = 6;
/// The manuals' displays reply in about 150 ms. A controller may well give up on a slower one.
const SLOW_REPLY: Duration = Duration::from_millis(500);

const FLOW_CONTROL_FIX: &str = "Turn off XON/XOFF (software flow control) on the controller's port; on Linux, `stty -ixon`. The port removes these bytes after they have passed the tap.";
const FIX: &str = "Check the controller's receive wire, that its port is in raw mode (on Linux, `stty raw`: ICRNL turns a reply's CR into LF), its reply timeout, and its parser. A controller that always sends everything more than once looks the same: its log shows whether it got the replies.";

/// Consecutive attempts at one request, each of which got a valid reply.
#[derive(Clone, Copy)]
struct Run {
    first: u64,
    request: Content,
    attempts: u64,
    /// The time between its first two attempts.
    interval: Option<Duration>,
    /// Of the reply to the first attempt.
    reply_time: Option<Duration>,
    reply_has_xon_xoff: bool,
    /// Another request came after the first attempt. An XOFF can stop the controller for good.
    is_followed: bool,
}

/// Consecutive runs with the same number of attempts and the same interval.
#[derive(Clone, Default)]
struct Streak {
    last: Option<Run>,
    runs: u64,
    has_different_requests: bool,
    with_xon_xoff: u64,
}

#[derive(Clone, Default)]
pub(super) struct Repeats {
    run: Option<Run>,
    runs: u64,
    streak: Streak,
    longest_streak: Streak,
    after_xon_xoff: Contrast,
    /// The runs that may be retries, with their intervals and the times of their first replies.
    repeated: FrameCount,
    repeated_requests: Vec<Content>,
    repeat_intervals: Durations,
    repeated_reply_times: Durations,
    /// The same for requests that were sent once.
    other_intervals: Durations,
    other_reply_times: Durations,
}

impl Detector for Repeats {
    fn observe_exchange(&mut self, _display: usize, exchange: &Exchange) {
        let (run, next) = (self.run.take(), exchange.next);
        let is_repeated = next.is_some_and(|next| next.is_repeat);
        // A failure gives the controller a reason to repeat.
        let Some(reply) = exchange.reply else { return };
        if is_repeated && (reply.is_refusal || exchange.is_overtaken()) {
            return;
        }
        let interval = next.and_then(|next| next.interval);
        let mut run = run.unwrap_or(Run {
            first: exchange.n,
            request: exchange.content,
            attempts: 0,
            interval,
            reply_time: exchange.reply_time(),
            reply_has_xon_xoff: reply.content.has_xon_xoff,
            is_followed: next.is_some(),
        });
        run.attempts += 1;
        if is_repeated && !is_other_interval(run.interval, interval) {
            self.run = Some(run);
        } else {
            self.add_run(run);
        }
    }

    fn diagnose(&self, link: &mut Attribution<'_>) {
        if late_reply::is_pairing_unreliable(link) {
            return;
        }
        let finding = self.flow_control().or_else(|| self.slow_replies());
        if let Some(finding) = finding.or_else(|| self.every_reply()).or_else(|| self.scattered()) {
            link.report(finding);
        }
    }
}

impl Repeats {
    fn add_run(&mut self, run: Run) {
        self.runs += 1;
        let is_retried = (2..=MAX_ATTEMPTS).contains(&run.attempts);
        if run.is_followed || is_retried {
            self.after_xon_xoff.add(run.first, run.reply_has_xon_xoff, is_retried);
        }
        let (intervals, reply_times) = if is_retried {
            self.repeated.add(run.first);
            let requests = &mut self.repeated_requests;
            if requests.len() < MIN_DIFFERENT_REQUESTS && !requests.contains(&run.request) {
                requests.push(run.request);
            }
            (&mut self.repeat_intervals, &mut self.repeated_reply_times)
        } else {
            (&mut self.other_intervals, &mut self.other_reply_times)
        };
        if let Some((interval, reply_time)) = run.interval.zip(run.reply_time) {
            intervals.add(interval);
            reply_times.add(reply_time);
        }

        if self.streak.last.is_some_and(|last| !is_retried || !last.is_like(&run)) {
            let ended = std::mem::take(&mut self.streak);
            if ended.runs > self.longest_streak.runs {
                self.longest_streak = ended;
            }
        }
        if is_retried {
            self.streak.add(run);
        }
    }

    fn flow_control(&self) -> Option<Finding> {
        let contrast = &self.after_xon_xoff;
        let confidence = contrast.confidence()?;
        // One poll that is sent twice, and whose reply happens to hold an 11, proves less.
        let is_varied = self.repeated_requests.len() > 1;
        let confidence = if is_varied { confidence } else { confidence.min(Confidence::Likely) };
        let evidence = format!(
            "The controller repeated {}.",
            contrast.describe("requests whose valid reply held an 11 or a 13")
        );
        let hits = &contrast.failed_with;
        let finding =
            Finding::new(Cause::FLOW_CONTROL, confidence, hits.count, evidence, FLOW_CONTROL_FIX);
        Some(finding.with_frames(hits.frames()))
    }

    fn slow_replies(&self) -> Option<Finding> {
        let slow = &self.repeated_reply_times;
        let (missed, accepted) = (slow.percentile(10)?, self.other_reply_times.percentile(90)?);
        let is_timeout = slow.count >= 2
            && self.repeated_requests.len() > 1
            && missed > accepted + RETRY_JITTER
            && self.repeat_intervals.constant(RETRY_JITTER).is_some();
        let evidence = format!(
            "The controller repeated {} requests whose replies took {} or more, and accepted the replies that took up to {}.",
            slow.count,
            duration(missed),
            duration(accepted),
        );
        let fix = late_reply::fix(slow.longest);
        let finding =
            Finding::new(Cause::LATE_REPLY, Confidence::Likely, slow.count, evidence, fix);
        is_timeout.then(|| finding.with_frames(self.repeated.frames()))
    }

    fn every_reply(&self) -> Option<Finding> {
        let streaks = [&self.longest_streak, &self.streak];
        let streak = streaks.into_iter().max_by_key(|streak| streak.runs)?;
        let (run, count) = (streak.last?, streak.runs);
        let proof = count.saturating_sub(match streak.has_different_requests {
            true => 1,
            false => 1 + MORE_RUNS_IF_SAME_REQUEST,
        });
        if CHANCE_OF_LIKE_RUN.powf(proof as f64) * self.runs as f64 > MAX_CHANCE_STREAKS {
            return None;
        }
        let apart = run.interval.map_or_else(String::new, |it| format!(", {} apart", duration(it)));
        let mut evidence = format!(
            "{count} requests in a row were each sent {} times{apart}, although every attempt got a valid reply.",
            run.attempts
        );
        let reply_times = &self.repeated_reply_times;
        let (cause, fix) = match reply_times.percentile(10) {
            _ if streak.with_xon_xoff == count => {
                evidence.push_str(" Each of the replies held an 11 or a 13.");
                (Cause::FLOW_CONTROL, format!("{FLOW_CONTROL_FIX} If that does not help: {FIX}"))
            }
            Some(quickest) if quickest >= SLOW_REPLY => {
                evidence.push_str(&format!(" The replies took {} or more.", duration(quickest)));
                let fix = late_reply::fix(reply_times.longest);
                (Cause::LATE_REPLY, format!("{fix} If that does not help: {FIX}"))
            }
            _ => (Cause::REPLY_NOT_HEARD, FIX.to_owned()),
        };
        let finding = Finding::new(cause, Confidence::Likely, self.repeated.count, evidence, fix);
        Some(finding.with_frames(self.repeated.frames()))
    }

    fn scattered(&self) -> Option<Finding> {
        let (count, timeout) = (self.repeated.count, self.repeat_intervals.constant(RETRY_JITTER)?);
        let is_timeout = count >= MIN_SCATTERED_RETRIES
            && self.repeated_requests.len() >= MIN_DIFFERENT_REQUESTS
            && self.other_intervals.median().is_some_and(|usual| usual < timeout)
            && !self.other_intervals.are_near(USUAL_INTERVAL, timeout, RETRY_JITTER);
        let evidence = format!(
            "{count} of {} requests were sent again after a valid reply, each after {}, as after a timeout.",
            self.runs,
            duration(timeout)
        );
        let finding =
            Finding::new(Cause::REPLY_NOT_HEARD, Confidence::Likely, count, evidence, FIX);
        is_timeout.then(|| finding.with_frames(self.repeated.frames()))
    }
}

impl Run {
    fn is_like(&self, other: &Self) -> bool {
        let intervals = self.interval.zip(other.interval);
        // A request that is due twice in a row gives one run of twice the attempts.
        self.attempts.max(other.attempts).is_multiple_of(self.attempts.min(other.attempts))
            && intervals.is_none_or(|(own, other)| is_about(own, other, RETRY_JITTER))
    }
}

impl Streak {
    fn add(&mut self, run: Run) {
        self.has_different_requests |= self.last.is_some_and(|last| last.request != run.request);
        self.with_xon_xoff += u64::from(run.reply_has_xon_xoff);
        self.runs += 1;
        let attempts = self.last.map_or(run.attempts, |last| last.attempts.min(run.attempts));
        self.last = Some(Run { attempts, ..run });
    }
}

/// Whether a repeat comes after a clearly different time than the earlier ones of its run.
fn is_other_interval(usual: Option<Duration>, interval: Option<Duration>) -> bool {
    usual.zip(interval).is_some_and(|(usual, interval)| {
        usual.abs_diff(interval) > 2 * RETRY_JITTER + usual.min(interval) / 5
    })
}

//! Replays the controller's side: sends each request when it is due, and compares the live replies
//! with the recorded ones.

use std::collections::VecDeque;
use std::fmt;
use std::time::Duration;

use super::difference;
use super::script::{Script, Step};
use super::timing::ReplayTiming;
use crate::capture::CaptureError;
use crate::decode::OwnedRecord;
use crate::drive::send::{is_unknown_protocol, listen_for_reply};
use crate::drive::session::Session;
use crate::protocol::{Address, Command};
use crate::wire::Time;

/// How long to wait for a reply that is possible but not required.
const OPTIONAL_REPLY_TIMEOUT: Duration = Duration::from_millis(300);
/// Bounds memory if the replay is faster than the peer. The oldest replies then count as missing.
const MAX_PENDING: usize = 4096;

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct ReplayCounts {
    pub(crate) sent: u64,
    pub(crate) same: u64,
    pub(crate) different: u64,
    pub(crate) missing: u64,
    pub(crate) extra: u64,
    /// Replies that were not compared, because the capture has no replies.
    pub(crate) uncompared: u64,
    /// Requests that were unanswered both in the capture and in the replay.
    pub(crate) still_unanswered: u64,
    pub(crate) unsent: u64,
}

enum ExpectedReply {
    Recorded(OwnedRecord),
    /// Any reply is accepted, because the capture has only the controller's side.
    Any,
    /// The request expects a reply, but got none in the capture.
    Unanswered,
    /// The request is invalid, so the display may or may not reply.
    Optional,
}

struct PendingReply {
    request: OwnedRecord,
    expected: ExpectedReply,
    deadline: Time,
}

pub(crate) struct Player {
    timing: ReplayTiming,
    pending: VecDeque<PendingReply>,
    has_recorded_replies: bool,
    /// No request so far has been a frame of a family in use.
    is_unknown_protocol: bool,
    /// The pause that the manuals ask for after the last request.
    pause: Duration,
    counts: ReplayCounts,
}

impl Player {
    pub(crate) fn new(timing: ReplayTiming) -> Self {
        let (pending, counts) = (VecDeque::new(), ReplayCounts::default());
        Self {
            timing,
            pending,
            has_recorded_replies: false,
            is_unknown_protocol: true,
            pause: Duration::ZERO,
            counts,
        }
    }

    /// Plays a capture once, and waits for its last replies.
    pub(crate) fn play(
        &mut self,
        script: &mut Script<'_>,
        session: &mut Session<'_>,
    ) -> Result<(), CaptureError> {
        // The recorded and the live time of the first request. All times are relative to these, so
        // delays do not accumulate.
        let mut origin: Option<(Time, Time)> = None;
        while let Some(step) = script.next_step()? {
            self.has_recorded_replies = script.has_device_side();
            self.is_unknown_protocol = self.is_unknown_protocol
                && is_unknown_protocol(session.families, &step.request.bytes);
            // Only a pause ends a reply in an unknown protocol, so two must not run together.
            let is_recorded = |it: &PendingReply| matches!(it.expected, ExpectedReply::Recorded(_));
            if self.is_unknown_protocol && self.pending.iter().any(is_recorded) {
                self.await_replies(session);
            }
            let (mut from, mut sent) = (0, None);
            for &(timestamp, len) in &step.reads {
                match timestamp.filter(|_| self.timing.wait.is_none()) {
                    Some(timestamp) => {
                        if origin.is_none() {
                            self.wait_for_turn(session);
                        }
                        let (then, start) = *origin.get_or_insert((timestamp, session.now()));
                        self.wait(session, start + self.timing.scaled(timestamp.since(then)));
                    }
                    None if from == 0 => self.wait_for_turn(session),
                    None => {}
                }
                if session.is_stopped() {
                    return Ok(());
                }
                sent = session.send(&step.request.bytes[from..from + len]);
                from += len;
            }
            self.expect_replies(step, sent);
            let done = script.progress().map(|share| format!("{:.0}%, ", share * 100.0));
            session.watcher.progress(format!("{}{}", done.unwrap_or_default(), self.counts));
        }
        self.await_replies(session);
        Ok(())
    }

    /// Waits briefly for extra replies, and returns the totals.
    pub(crate) fn finish(mut self, session: &mut Session<'_>) -> ReplayCounts {
        self.wait(session, session.now() + OPTIONAL_REPLY_TIMEOUT);
        session.finish().into_iter().for_each(|reply| self.compare(reply, session));
        self.counts
    }

    fn expect_replies(&mut self, step: Step, sent: Option<Time>) {
        let Some(sent) = sent else {
            self.counts.unsent += 1;
            return;
        };
        self.counts.sent += 1;
        self.pause = step.request.frame.map_or(Duration::ZERO, |frame| frame.family.info().pause);
        let end = step.end();
        let Step { request, replies, .. } = step;
        let mut add = |expected, reply_timeout| {
            let deadline = sent + reply_timeout;
            self.pending.push_back(PendingReply { request: request.clone(), expected, deadline });
        };
        match (replies.is_empty(), request.pairing.expects_reply) {
            (true, true) if self.has_recorded_replies => {
                add(ExpectedReply::Unanswered, self.timing.timeout)
            }
            (true, true) => add(ExpectedReply::Any, self.timing.timeout),
            (true, false) if !request.is_valid() => {
                add(ExpectedReply::Optional, OPTIONAL_REPLY_TIMEOUT)
            }
            _ => {}
        }
        for reply in replies {
            let latency = reply.time.zip(end).map(|(reply, end)| reply.since(end));
            add(
                ExpectedReply::Recorded(reply),
                latency.unwrap_or_default().saturating_add(self.timing.timeout),
            );
        }
    }

    /// Waits for the pending replies and then for a pause. Used when there is no recorded time to
    /// follow.
    fn wait_for_turn(&mut self, session: &mut Session<'_>) {
        if self.counts.sent > 0 {
            self.await_replies(session);
            let pause = self.timing.wait.unwrap_or(self.timing.scaled(self.pause));
            self.wait(session, session.now() + pause);
        }
    }

    fn await_replies(&mut self, session: &mut Session<'_>) {
        while let Some(pending) = self.pending.front().filter(|_| !session.is_stopped()) {
            self.listen(session, pending.deadline);
        }
    }

    fn wait(&mut self, session: &mut Session<'_>, until: Time) {
        // Read at least once, even when late. Otherwise the peer's writes would block.
        self.listen(session, until);
        while session.now() < until && !session.is_stopped() {
            self.listen(session, until);
        }
    }

    fn listen(&mut self, session: &mut Session<'_>, until: Time) {
        for reply in listen_for_reply(session, until, self.is_unknown_protocol) {
            self.compare(reply, session);
        }
        while let Some(at) = self.overdue(session.now()) {
            let Some(PendingReply { request, expected, .. }) = self.pending.remove(at) else {
                break;
            };
            match expected {
                ExpectedReply::Unanswered => self.counts.still_unanswered += 1,
                ExpectedReply::Optional => {}
                ExpectedReply::Recorded(_) | ExpectedReply::Any => {
                    self.counts.missing += 1;
                    session
                        .watcher
                        .report(&format!("missing: the reply to {}", describe_request(&request)));
                }
            }
        }
    }

    fn overdue(&self, now: Time) -> Option<usize> {
        let late = self.pending.iter().position(|pending| pending.deadline <= now);
        late.or((self.pending.len() > MAX_PENDING).then_some(0))
    }

    fn compare(&mut self, reply: OwnedRecord, session: &mut Session<'_>) {
        let pending = self.best_match(&reply).and_then(|at| self.pending.remove(at));
        let finding = match pending.as_ref().map(|it| (&it.request, &it.expected)) {
            Some((_, ExpectedReply::Recorded(recorded))) if recorded.bytes == reply.bytes => {
                return self.counts.same += 1;
            }
            Some((request, ExpectedReply::Recorded(recorded))) => {
                self.counts.different += 1;
                let changes = difference::describe(recorded, &reply);
                format!("differs: the reply to {}: {changes}", describe_request(request))
            }
            _ if !self.has_recorded_replies => return self.counts.uncompared += 1,
            unexpected => {
                self.counts.extra += 1;
                let to =
                    unexpected.map(|(request, _)| format!(" to {}", describe_request(request)));
                let (to, summary) = (to.unwrap_or_default(), difference::summary(&reply));
                format!("extra: a reply{to} that the capture does not have: {summary}")
            }
        };
        session.watcher.report(&finding);
    }

    /// The index of the pending reply that is most similar to `reply`. The oldest wins a tie.
    fn best_match(&self, reply: &OwnedRecord) -> Option<usize> {
        let similarity = |pending: &PendingReply| {
            let recorded =
                if let ExpectedReply::Recorded(it) = &pending.expected { Some(it) } else { None };
            let is_same = recorded.is_some_and(|recorded| recorded.bytes == reply.bytes);
            (is_same, match_key(&pending.request) == match_key(reply), recorded.is_some())
        };
        let ranked = self.pending.iter().map(similarity).enumerate().rev();
        // A single noise byte matches only if the same byte was recorded.
        let is_noise_byte = reply.frame.is_none() && reply.bytes.len() == 1;
        let best = ranked.max_by_key(|&(_, similarity)| similarity);
        best.filter(|(_, (is_same, ..))| *is_same || !is_noise_byte).map(|(at, _)| at)
    }
}

fn match_key(record: &OwnedRecord) -> Option<(Option<Address>, Option<Command>)> {
    record.frame.map(|frame| (frame.address, frame.command))
}

fn describe_request(request: &OwnedRecord) -> String {
    format!("record {} of the capture ({})", request.n, difference::summary(request))
}

impl ReplayCounts {
    pub(crate) fn is_clean(&self) -> bool {
        self.different + self.missing + self.extra + self.unsent == 0
    }
}

impl fmt::Display for ReplayCounts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { sent, same, different, missing, .. } = self;
        write!(
            f,
            "{sent} sent; replies: {same} as recorded, {different} different, {missing} missing"
        )?;
        let rest = [
            (self.extra, "extra"),
            (self.uncompared, "not compared (none recorded)"),
            (self.still_unanswered, "still unanswered"),
            (self.unsent, "for requests that could not be sent"),
        ];
        let mut rest = rest.into_iter().filter(|(count, _)| *count > 0);
        rest.try_for_each(|(count, what)| write!(f, ", {count} {what}"))
    }
}

//! Replays the controller's side: sends each request when it is due, and passes the live replies to
//! a check.

use std::time::Duration;

use super::check::{OPTIONAL_REPLY_TIMEOUT, ReplyCheck, SentStep};
use super::same::SameCheck;
use super::script::{Script, ScriptError, Step};
use super::timing::ReplayTiming;
use crate::drive::send::{is_unknown_protocol, listen_for_reply};
use crate::drive::session::Session;
use crate::wire::Time;

pub(crate) struct Player {
    timing: ReplayTiming,
    check: Box<dyn ReplyCheck>,
    /// Warn of each dangerous request as it is sent, because the capture cannot be read twice.
    pub(crate) warns_of_dangers: bool,
    /// No request so far has been a frame of a known family.
    is_unknown_protocol: bool,
    /// The pause that the manuals ask for after the last request. `None` before the first.
    pause: Option<Duration>,
    /// The recorded and the live time of this pass's first request. All times are relative to
    /// these, so delays do not accumulate.
    origin: Option<(Time, Time)>,
    /// At least one pass has been played to its end.
    is_complete: bool,
}

impl Player {
    pub(crate) fn new(timing: ReplayTiming) -> Self {
        Self {
            timing,
            check: Box::<SameCheck>::default(),
            warns_of_dangers: false,
            is_unknown_protocol: true,
            pause: None,
            origin: None,
            is_complete: false,
        }
    }

    pub(crate) fn checked_by(self, check: Box<dyn ReplyCheck>) -> Self {
        Self { check, ..self }
    }

    /// Plays a capture once, and waits for its last replies.
    pub(crate) fn play(
        &mut self,
        script: &mut Script<'_>,
        session: &mut Session<'_>,
    ) -> Result<(), ScriptError> {
        session.take_over_timeouts();
        self.origin = None;
        while let Some(step) = script.next_step()? {
            self.is_unknown_protocol = self.is_unknown_protocol
                && !script.has_valid_request()
                && is_unknown_protocol(session.families, &step.request.bytes);
            // Only a pause ends a reply in an unknown protocol, so two must not run together.
            if self.is_unknown_protocol && self.check.needs_reply() {
                self.await_replies(session);
            }
            if self.warns_of_dangers
                && let Some(warning) = step.danger_warning()
            {
                session.watcher.warn(&warning);
            }
            let start = session.sent_len();
            let sent = self.send(&step, session);
            if sent.is_none() && session.is_stopped() {
                return Ok(());
            }
            self.pause =
                Some(step.request.frame.map_or(Duration::ZERO, |it| it.family.info().pause));
            self.check.expect(sent.map(|time| SentStep {
                step,
                offsets: start..session.sent_len(),
                time,
                timeout: self.timing.timeout,
                has_recorded_replies: script.has_device_side(),
                is_unknown_protocol: self.is_unknown_protocol,
            }));
            let done = script.progress().map(|share| format!("{:.0}%, ", share * 100.0));
            session.watcher.progress(format!("{}{}", done.unwrap_or_default(), self.check));
        }
        self.await_replies(session);
        self.is_complete |= !self.check.needs_reply();
        Ok(())
    }

    /// Waits briefly for extra replies, and returns the check with its totals.
    pub(crate) fn finish(mut self, session: &mut Session<'_>) -> Box<dyn ReplyCheck> {
        self.wait(session, session.now() + OPTIONAL_REPLY_TIMEOUT);
        session.finish().into_iter().for_each(|reply| self.check.receive(reply, session));
        self.check.finish(self.is_complete, session);
        self.check
    }

    /// Sends each read of a request when it is due, and returns when the last was transmitted.
    /// `None` if that failed, or the session was stopped.
    fn send(&mut self, step: &Step, session: &mut Session<'_>) -> Option<Time> {
        let (mut from, mut sent) = (0, None);
        for &(timestamp, len) in &step.reads {
            match timestamp.filter(|_| self.timing.wait.is_none()) {
                Some(timestamp) => {
                    if self.origin.is_none() {
                        self.wait_for_turn(session);
                    }
                    let (then, start) = *self.origin.get_or_insert((timestamp, session.now()));
                    self.wait(session, start + self.timing.scaled(timestamp.since(then)));
                }
                None if from == 0 => self.wait_for_turn(session),
                None => {}
            }
            if session.is_stopped() {
                return None;
            }
            sent = session.send(&step.request.bytes[from..from + len]);
            from += len;
        }
        sent
    }

    /// Waits for the pending replies and then for a pause. Used when there is no recorded time to
    /// follow.
    fn wait_for_turn(&mut self, session: &mut Session<'_>) {
        if let Some(pause) = self.pause {
            self.await_replies(session);
            self.wait(
                session,
                session.now() + self.timing.wait.unwrap_or(self.timing.scaled(pause)),
            );
        }
    }

    fn await_replies(&mut self, session: &mut Session<'_>) {
        while let Some(deadline) = self.check.deadline(session).filter(|_| !session.is_stopped()) {
            self.listen(session, deadline);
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
            self.check.receive(reply, session);
        }
        self.check.expire(session);
    }
}

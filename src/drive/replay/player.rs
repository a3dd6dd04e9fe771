//! Plays the host: sends each step when it is due, and holds the live replies against the recorded.

use std::collections::VecDeque;
use std::fmt;
use std::time::Duration;

use super::script::{Script, Step};
use super::{Pace, difference};
use crate::capture::CaptureError;
use crate::drive::session::{Seen, Session};
use crate::protocol::{Address, Command};
use crate::wire::Time;

/// How long to listen for a reply that nothing calls for.
const COURTESY: Duration = Duration::from_millis(300);
/// A replay that outruns its peer gives up on the oldest replies.
const MAX_AWAITED: usize = 4096;

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Tally {
    pub(crate) sent: u64,
    pub(crate) same: u64,
    pub(crate) different: u64,
    pub(crate) missing: u64,
    pub(crate) extra: u64,
    /// Replies for which the capture has nothing to compare.
    pub(crate) uncompared: u64,
    /// Requests that went unanswered then and now.
    pub(crate) silent: u64,
    pub(crate) unsent: u64,
}

enum Expected {
    Reply(Seen),
    /// The capture holds only the host's side.
    AnyReply,
    /// The recorded request was owed a reply, and got none.
    Silence,
    /// Nothing is owed, but a reply would be no surprise.
    Nothing,
}

struct Awaited {
    request: Seen,
    expected: Expected,
    deadline: Time,
}

pub(crate) struct Player {
    pace: Pace,
    awaited: VecDeque<Awaited>,
    compares: bool,
    /// The pause that the manuals ask for after the last request.
    rest: Duration,
    tally: Tally,
}

impl Player {
    pub(crate) fn new(pace: Pace) -> Self {
        let (awaited, tally) = (VecDeque::new(), Tally::default());
        Self { pace, awaited, compares: false, rest: Duration::ZERO, tally }
    }

    /// Plays a capture once, and waits for its last replies.
    pub(crate) fn play(
        &mut self,
        script: &mut Script<'_>,
        session: &mut Session<'_>,
    ) -> Result<(), CaptureError> {
        // Every time is reckoned from the first, so lateness does not add up.
        let mut origin: Option<(Time, Time)> = None;
        while let Some(step) = script.next_step()? {
            self.compares = script.hears_device();
            let (mut from, mut sent) = (0, None);
            for &(stamp, len) in &step.reads {
                match stamp.filter(|_| self.pace.wait.is_none()) {
                    Some(stamp) => {
                        if origin.is_none() {
                            self.take_turn(session);
                        }
                        let (then, start) = *origin.get_or_insert((stamp, session.now()));
                        self.wait(session, start + self.pace.scaled(stamp.since(then)));
                    }
                    None if from == 0 => self.take_turn(session),
                    None => {}
                }
                if session.is_stopped() {
                    return Ok(());
                }
                sent = session.send(&step.request.bytes[from..from + len]);
                from += len;
            }
            self.expect(step, sent);
            let done = script.progress().map(|share| format!("{:.0}%, ", share * 100.0));
            session.watcher.progress(format!("{}{}", done.unwrap_or_default(), self.tally));
        }
        self.await_replies(session);
        Ok(())
    }

    /// Listens a little longer for replies that the capture does not have, and gives the score.
    pub(crate) fn finish(mut self, session: &mut Session<'_>) -> Tally {
        self.wait(session, session.now() + COURTESY);
        session.finish().into_iter().for_each(|reply| self.compare(reply, session));
        self.tally
    }

    fn expect(&mut self, step: Step, sent: Option<Time>) {
        let Some(sent) = sent else {
            self.tally.unsent += 1;
            return;
        };
        self.tally.sent += 1;
        self.rest = step.request.frame.map_or(Duration::ZERO, |frame| frame.family.info().pause);
        let end = step.end();
        let Step { request, replies, .. } = step;
        let mut add = |expected, reply_timeout| {
            let deadline = sent + reply_timeout;
            self.awaited.push_back(Awaited { request: request.clone(), expected, deadline });
        };
        match (replies.is_empty(), request.pairing.expects_reply) {
            (true, true) if self.compares => add(Expected::Silence, self.pace.timeout),
            (true, true) => add(Expected::AnyReply, self.pace.timeout),
            (true, false) if !request.is_valid() => add(Expected::Nothing, COURTESY),
            _ => {}
        }
        for reply in replies {
            let latency = reply.time.zip(end).map(|(reply, end)| reply.since(end));
            add(
                Expected::Reply(reply),
                latency.unwrap_or_default().saturating_add(self.pace.timeout),
            );
        }
    }

    /// Where no recorded time says when to send: waits for the replies, and then for a pause.
    fn take_turn(&mut self, session: &mut Session<'_>) {
        if self.tally.sent > 0 {
            self.await_replies(session);
            let pause = self.pace.wait.unwrap_or(self.pace.scaled(self.rest));
            self.wait(session, session.now() + pause);
        }
    }

    fn await_replies(&mut self, session: &mut Session<'_>) {
        while let Some(awaited) = self.awaited.front().filter(|_| !session.is_stopped()) {
            self.listen(session, awaited.deadline);
        }
    }

    fn wait(&mut self, session: &mut Session<'_>, until: Time) {
        // A replay that is behind must still read, or its peer would block.
        self.listen(session, until);
        while session.now() < until && !session.is_stopped() {
            self.listen(session, until);
        }
    }

    fn listen(&mut self, session: &mut Session<'_>, until: Time) {
        session.listen(until).records.into_iter().for_each(|reply| self.compare(reply, session));
        while let Some(at) = self.overdue(session.now()) {
            let Some(Awaited { request, expected, .. }) = self.awaited.remove(at) else { break };
            match expected {
                Expected::Silence => self.tally.silent += 1,
                Expected::Nothing => {}
                Expected::Reply(_) | Expected::AnyReply => {
                    self.tally.missing += 1;
                    session.watcher.report(&format!("missing: the reply to {}", name(&request)));
                }
            }
        }
    }

    fn overdue(&self, now: Time) -> Option<usize> {
        let late = self.awaited.iter().position(|awaited| awaited.deadline <= now);
        late.or((self.awaited.len() > MAX_AWAITED).then_some(0))
    }

    fn compare(&mut self, reply: Seen, session: &mut Session<'_>) {
        let awaited = self.claimant(&reply).and_then(|at| self.awaited.remove(at));
        let finding = match awaited.as_ref().map(|it| (&it.request, &it.expected)) {
            Some((_, Expected::Reply(recorded))) if recorded.bytes == reply.bytes => {
                return self.tally.same += 1;
            }
            Some((request, Expected::Reply(recorded))) => {
                self.tally.different += 1;
                let changes = difference::describe(recorded, &reply);
                format!("differs: the reply to {}: {changes}", name(request))
            }
            _ if !self.compares => return self.tally.uncompared += 1,
            unexpected => {
                self.tally.extra += 1;
                let to = unexpected.map(|(request, _)| format!(" to {}", name(request)));
                let (to, said) = (to.unwrap_or_default(), difference::summary(&reply));
                format!("extra: a reply{to} that the capture does not have: {said}")
            }
        };
        session.watcher.report(&finding);
    }

    /// The awaited reply that this is most like; of equals, the oldest.
    fn claimant(&self, reply: &Seen) -> Option<usize> {
        let likeness = |awaited: &Awaited| {
            let recorded =
                if let Expected::Reply(it) = &awaited.expected { Some(it) } else { None };
            let is_same = recorded.is_some_and(|recorded| recorded.bytes == reply.bytes);
            (is_same, match_key(&awaited.request) == match_key(reply), recorded.is_some())
        };
        let ranked = self.awaited.iter().map(likeness).enumerate().rev();
        // A stray byte takes the place of no reply, unless it was recorded too.
        let is_stray = reply.frame.is_none() && reply.bytes.len() == 1;
        let best = ranked.max_by_key(|&(_, likeness)| likeness);
        best.filter(|(_, (is_same, ..))| *is_same || !is_stray).map(|(at, _)| at)
    }
}

fn match_key(seen: &Seen) -> Option<(Option<Address>, Option<Command>)> {
    seen.frame.map(|frame| (frame.address, frame.command))
}

fn name(request: &Seen) -> String {
    format!("record {} of the capture ({})", request.n, difference::summary(request))
}

impl Tally {
    pub(crate) fn is_clean(&self) -> bool {
        self.different + self.missing + self.extra + self.unsent == 0
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { sent, same, different, missing, .. } = self;
        write!(
            f,
            "{sent} sent; replies: {same} as recorded, {different} different, {missing} missing"
        )?;
        let rest = [
            (self.extra, "extra"),
            (self.uncompared, "with none recorded to compare"),
            (self.silent, "absent as in the capture"),
            (self.unsent, "for requests that could not be sent"),
        ];
        let mut rest = rest.into_iter().filter(|(count, _)| *count > 0);
        rest.try_for_each(|(count, what)| write!(f, ", {count} {what}"))
    }
}

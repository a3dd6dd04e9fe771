//! The default check of a replay: each live reply must be the same as the recorded one.

use std::collections::VecDeque;
use std::fmt;

use super::check::{MAX_PENDING, ReplyCheck, SentStep};
use super::difference::{self, IgnoredFields};
use crate::decode::OwnedRecord;
use crate::drive::send::write_nonzero;
use crate::drive::sent::Wait;
use crate::drive::session::Session;
use crate::protocol::{Address, Command};
use crate::wire::Time;

#[derive(Debug, Default)]
struct SameCounts {
    sent: u64,
    same: u64,
    different: u64,
    /// Requests that got nothing at all.
    missing: u64,
    /// Other missing replies, where a request had several.
    partly_missing: u64,
    extra: u64,
    /// Replies that were not compared, because the capture has no replies.
    uncompared: u64,
    /// Requests that were unanswered both in the capture and in the replay.
    still_unanswered: u64,
    unsent: u64,
}

enum ExpectedReply {
    /// With its bytes as they are compared.
    Recorded(Box<OwnedRecord>, Vec<u8>),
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
    wait: Wait,
    /// The request has neither had a reply, nor been shown as unanswered.
    is_first: bool,
}

#[derive(Default)]
pub(crate) struct SameCheck {
    ignored: IgnoredFields,
    pending: VecDeque<PendingReply>,
    has_recorded_replies: bool,
    counts: SameCounts,
}

impl SameCheck {
    pub(crate) fn new(ignored: IgnoredFields) -> Self {
        Self { ignored, ..Self::default() }
    }

    fn remove(&mut self, index: usize) -> Option<PendingReply> {
        let removed = self.pending.remove(index)?;
        let others = self.pending.iter_mut().filter(|it| it.wait.request == removed.wait.request);
        others.for_each(|other| other.is_first = false);
        Some(removed)
    }

    /// The index of the pending reply that is most similar to `reply`. The oldest wins a tie.
    fn best_match(
        &self,
        reply: &OwnedRecord,
        bytes: &[u8],
        session: &Session<'_>,
    ) -> Option<usize> {
        let request = session.request_of(reply);
        let similarity = |pending: &PendingReply| {
            let recorded = if let ExpectedReply::Recorded(_, it) = &pending.expected {
                Some(it)
            } else {
                None
            };
            (
                recorded.is_some_and(|recorded| recorded == bytes),
                reply.pairing.reply_to.and(request).is_some_and(|it| pending.wait.is_for(it)),
                match_key(&pending.request) == match_key(reply),
                recorded.is_some(),
            )
        };
        let ranked = self.pending.iter().map(similarity).enumerate().rev();
        let best = ranked.max_by_key(|&(_, similarity)| similarity);
        best.filter(|(_, (is_same, ..))| *is_same || !reply.is_stray_byte()).map(|(at, _)| at)
    }
}

impl ReplyCheck for SameCheck {
    fn expect(&mut self, sent: Option<SentStep>) {
        let Some(sent) = sent else { return self.counts.unsent += 1 };
        self.counts.sent += 1;
        self.has_recorded_replies = sent.has_recorded_replies;
        let (request, replies) = (&sent.step.request, &sent.step.replies);
        let mut add = |expected, wait| {
            let request = request.clone();
            self.pending.push_back(PendingReply { request, expected, wait, is_first: true });
        };
        match (replies.is_empty(), request.pairing.expects_reply) {
            (true, true) if sent.has_recorded_replies => {
                add(ExpectedReply::Unanswered, sent.wait(None));
            }
            (true, true) => add(ExpectedReply::Any, sent.wait(None)),
            (true, false) if !request.is_valid() => {
                add(ExpectedReply::Optional, sent.optional_wait());
            }
            _ => {}
        }
        for reply in replies {
            let expected = ExpectedReply::Recorded(reply.clone().into(), self.ignored.strip(reply));
            add(expected, sent.wait(Some(reply)));
        }
    }

    fn receive(&mut self, reply: OwnedRecord, session: &mut Session<'_>) {
        let bytes = self.ignored.strip(&reply);
        let pending = self.best_match(&reply, &bytes, session).and_then(|at| self.remove(at));
        let finding = match pending.as_ref().map(|it| (&it.request, &it.expected)) {
            Some((_, ExpectedReply::Recorded(_, recorded))) if *recorded == bytes => {
                return self.counts.same += 1;
            }
            Some((request, ExpectedReply::Recorded(recorded, _))) => {
                self.counts.different += 1;
                let changes = difference::describe(recorded, &reply, &self.ignored);
                format!("differs: the reply to {}: {changes}", difference::name(request))
            }
            _ if !self.has_recorded_replies => return self.counts.uncompared += 1,
            unexpected => {
                self.counts.extra += 1;
                let to =
                    unexpected.map(|(request, _)| format!(" to {}", difference::name(request)));
                let (to, summary) = (to.unwrap_or_default(), difference::summary(&reply));
                format!("extra: a reply{to} that the capture does not have: {summary}")
            }
        };
        session.watcher.report(&finding);
    }

    fn expire(&mut self, session: &mut Session<'_>) {
        while let Some(index) = (self.pending.iter().position(|it| session.has_timed_out(&it.wait)))
            .or((self.pending.len() > MAX_PENDING).then_some(0))
            && let Some(PendingReply { request, expected, wait, is_first }) = self.remove(index)
        {
            session.end_wait(&wait, is_first && !matches!(expected, ExpectedReply::Optional));
            match expected {
                ExpectedReply::Unanswered => self.counts.still_unanswered += 1,
                ExpectedReply::Optional => {}
                ExpectedReply::Recorded(..) | ExpectedReply::Any => {
                    self.counts.missing += u64::from(is_first);
                    self.counts.partly_missing += u64::from(!is_first);
                    let request = difference::name(&request);
                    session.watcher.report(&format!("missing: the reply to {request}"));
                }
            }
        }
    }

    fn deadline(&self, session: &Session<'_>) -> Option<Time> {
        self.pending.front().map(|pending| session.deadline(&pending.wait))
    }

    fn needs_reply(&self) -> bool {
        self.pending.iter().any(|it| matches!(it.expected, ExpectedReply::Recorded(..)))
    }

    fn finish(&mut self, _is_complete: bool, _session: &mut Session<'_>) {}

    fn is_clean(&self) -> bool {
        let SameCounts { different, missing, partly_missing, extra, unsent, .. } = self.counts;
        different + missing + partly_missing + extra + unsent == 0
    }
}

fn match_key(record: &OwnedRecord) -> Option<(Option<Address>, Option<Command>)> {
    record.frame.map(|frame| (frame.address, frame.command))
}

impl fmt::Display for SameCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts @ SameCounts { sent, same, different, missing, .. } = &self.counts;
        write!(
            f,
            "{sent} sent; replies: {same} as recorded, {different} different, {missing} missing"
        )?;
        let rest = [
            (counts.partly_missing, "further parts missing"),
            (counts.extra, "extra"),
            (counts.uncompared, "not compared (none recorded)"),
            (counts.still_unanswered, "still unanswered"),
            (counts.unsent, "for requests that could not be sent"),
        ];
        write_nonzero(f, rest)
    }
}

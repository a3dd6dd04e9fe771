//! `replay --expect answered`: each request that expects a reply must get a valid one, whatever the
//! capture holds. A reply counts only for the request that the decoder pairs it with.
//!
//! There is one exception. A correct display may read a request as the rest of a malformed frame,
//! so the first copies of a request after such a frame may stay unanswered. A later copy must then
//! be answered, and it must be one that the capture shows unanswered: otherwise nothing has improved.

use std::collections::VecDeque;
use std::fmt;
use std::mem;

use super::check::{MAX_PENDING, ReplyCheck, SentStep};
use super::difference;
use crate::decode::OwnedRecord;
use crate::drive::send::write_nonzero;
use crate::drive::sent::Wait;
use crate::drive::session::Session;
use crate::protocol::Status;
use crate::wire::Time;

/// How many copies of a request one malformed frame may swallow. `fuzz` allows as many.
const MAX_SWALLOWED: usize = 3;

/// What a request got. Of several replies, the later variant counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Answer {
    Nothing,
    Noise,
    Valid,
    DamagedFrame,
}

impl Answer {
    fn of(reply: &OwnedRecord, is_unknown_protocol: bool) -> Self {
        match reply.frame {
            _ if is_unknown_protocol => Self::Valid,
            Some(frame) if !frame.status.is_valid() => Self::DamagedFrame,
            Some(_) if reply.pairing.reply_to.is_some() => Self::Valid,
            None if !reply.is_stray_byte() => Self::Noise,
            _ => Self::Nothing,
        }
    }

    fn is_damaged(self) -> bool {
        matches!(self, Self::Noise | Self::DamagedFrame)
    }
}

struct Exchange {
    request: OwnedRecord,
    wait: Wait,
    /// False for an invalid request, which needs no reply.
    needs_reply: bool,
    was: Answer,
    now: Answer,
    /// How many more frames to wait for. It is zero once the wait has ended.
    replies_left: usize,
}

#[derive(Default)]
struct Failures {
    unanswered: u64,
    damaged: u64,
}

#[derive(Default)]
pub(crate) struct AnsweredCheck {
    /// In the order in which they were sent, which is the order in which they are counted.
    pending: VecDeque<Exchange>,
    /// After a malformed frame: the unanswered requests that it may have swallowed.
    after_malformed: Option<Vec<Exchange>>,
    is_unknown_protocol: bool,
    lacks_recorded_replies: bool,
    is_complete: bool,
    sent: u64,
    unsent: u64,
    answered: u64,
    refused: u64,
    swallowed: u64,
    was: Failures,
    now: Failures,
}

impl AnsweredCheck {
    fn waiting(&self) -> impl Iterator<Item = &Exchange> {
        self.pending.iter().filter(|exchange| exchange.replies_left > 0)
    }

    fn failures(&self) -> u64 {
        self.now.unanswered + self.now.damaged + self.unsent
    }

    fn count(&mut self, exchange: Exchange, session: &mut Session<'_>) {
        let Exchange { ref request, needs_reply, was, now, .. } = exchange;
        self.was.unanswered += u64::from(needs_reply && was == Answer::Nothing);
        self.was.damaged += u64::from(was.is_damaged());
        if !needs_reply {
            if !request.is_stray_byte() && request.as_record().status() != Status::Bad {
                self.after_malformed.get_or_insert_default();
            }
            return self.report(&exchange, session);
        }
        if let Some(earlier) = &mut self.after_malformed
            && was == Answer::Nothing
            && earlier.iter().all(|it| it.request.bytes == request.bytes)
        {
            match now {
                Answer::Nothing if earlier.len() < MAX_SWALLOWED => return earlier.push(exchange),
                Answer::Valid => self.swallowed += mem::take(earlier).len() as u64,
                _ => {}
            }
        }
        self.report_after_malformed(session);
        self.report(&exchange, session);
    }

    fn report_after_malformed(&mut self, session: &mut Session<'_>) {
        self.after_malformed.take().iter().flatten().for_each(|it| self.report(it, session));
    }

    fn report(&mut self, exchange: &Exchange, session: &mut Session<'_>) {
        let (count, finding) = match exchange.now {
            Answer::Valid => return self.answered += u64::from(exchange.needs_reply),
            Answer::Nothing if !exchange.needs_reply => return,
            Answer::Nothing => (&mut self.now.unanswered, "unanswered:"),
            Answer::Noise | Answer::DamagedFrame => {
                (&mut self.now.damaged, "damaged: the reply to")
            }
        };
        *count += 1;
        session.watcher.report(&format!("{finding} {}", difference::name(&exchange.request)));
    }
}

impl ReplyCheck for AnsweredCheck {
    fn expect(&mut self, sent: Option<SentStep>) {
        let Some(sent) = sent else { return self.unsent += 1 };
        self.sent += 1;
        self.is_unknown_protocol = sent.is_unknown_protocol;
        self.lacks_recorded_replies = !sent.has_recorded_replies;
        let (request, replies) = (&sent.step.request, &sent.step.replies);
        let answers = replies.iter().map(|reply| Answer::of(reply, sent.is_unknown_protocol));
        let was = answers.clone().max().unwrap_or(Answer::Nothing);
        let needs_reply = request.pairing.expects_reply
            || sent.is_unknown_protocol
            || request.is_valid() && was >= Answer::Valid;
        if request.is_valid() && !needs_reply {
            return;
        }
        let is_optional = !needs_reply && replies.is_empty();
        self.pending.push_back(Exchange {
            wait: if is_optional { sent.optional_wait() } else { sent.wait(replies.last()) },
            needs_reply,
            was,
            now: Answer::Nothing,
            replies_left: answers.filter(|&answer| answer == Answer::Valid).count().max(1),
            request: sent.step.request,
        });
    }

    fn receive(&mut self, reply: OwnedRecord, session: &mut Session<'_>) {
        let (answer, request) =
            (Answer::of(&reply, self.is_unknown_protocol), session.request_of(&reply));
        self.refused += u64::from(reply.is_valid() && reply.as_record().is_refusal());
        let is_its = |it: &&mut Exchange| {
            it.replies_left > 0 && request.is_some_and(|request| it.wait.is_for(request))
        };
        if let Some(exchange) = self.pending.iter_mut().rfind(is_its) {
            exchange.now = exchange.now.max(answer);
            exchange.replies_left -= usize::from(answer >= Answer::Valid);
        } else if answer == Answer::DamagedFrame {
            self.now.damaged += 1;
            let summary = difference::summary(&reply);
            session.watcher.report(&format!("damaged: a late or extra reply: {summary}"));
        }
    }

    fn expire(&mut self, session: &mut Session<'_>) {
        let excess = self.pending.len().saturating_sub(MAX_PENDING);
        for (index, it) in self.pending.iter_mut().enumerate() {
            if it.replies_left > 0 && (index < excess || session.has_timed_out(&it.wait)) {
                it.replies_left = 0;
                session.end_wait(&it.wait, it.needs_reply && it.now == Answer::Nothing);
            }
        }
        while let Some(exchange) = self.pending.pop_front_if(|it| it.replies_left == 0) {
            self.count(exchange, session);
        }
    }

    fn deadline(&self, session: &Session<'_>) -> Option<Time> {
        self.waiting().next().map(|exchange| session.deadline(&exchange.wait))
    }

    fn needs_reply(&self) -> bool {
        self.waiting().any(|exchange| exchange.needs_reply)
    }

    fn finish(&mut self, is_complete: bool, session: &mut Session<'_>) {
        self.pending.retain(|exchange| exchange.replies_left == 0);
        self.expire(session);
        self.report_after_malformed(session);
        self.is_complete = is_complete;
        if !is_complete {
            session.watcher.warn("the run was stopped before the end of the capture, so it fails");
        } else if self.answered + self.failures() == 0 {
            session.watcher.warn("no request of the capture expects a reply, so the run fails");
        }
    }

    fn is_clean(&self) -> bool {
        self.is_complete && self.answered > 0 && self.failures() == 0
    }
}

impl fmt::Display for AnsweredCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { sent, answered, was, now, .. } = self;
        write!(f, "{sent} sent, {answered} answered")?;
        let rest = [
            (self.refused, "refused"),
            (self.swallowed, "lost after a malformed frame (allowed)"),
            (self.unsent, "could not be sent"),
        ];
        write_nonzero(f, rest)?;
        if self.lacks_recorded_replies {
            f.write_str("; the capture holds no replies")?;
        }
        if was.damaged + now.damaged > 0 {
            write!(f, "; was {} damaged, now {}", was.damaged, now.damaged)?;
        }
        write!(f, "; was {} unanswered, now {}", was.unanswered, now.unanswered)
    }
}

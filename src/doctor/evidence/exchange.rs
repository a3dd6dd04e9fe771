//! One valid request and its outcome.

use std::hash::BuildHasher;
use std::time::Duration;

use arrayvec::ArrayVec;
use foldhash::fast::FixedState;

use super::sensitive::SensitiveByte;
use crate::decode::Record;
use crate::protocol::{Command, Frame, ModeMismatch, ReplyHint, Status};
use crate::wire::{Direction, Time};

/// Enough of a request to tell what it asks for.
const MAX_HEAD_LEN: usize = 24;

#[derive(Clone, Debug)]
pub(crate) struct Exchange {
    /// The request's record number.
    pub(crate) n: u64,
    pub(crate) time: Option<Time>,
    pub(crate) wire: Direction,
    pub(crate) request: Frame,
    pub(crate) content: Content,
    /// The request's first bytes.
    pub(super) head: ArrayVec<u8, MAX_HEAD_LEN>,
    /// How long the line was idle before the request.
    pub(crate) gap: Option<Duration>,
    /// The time from the request's first read to its last.
    pub(crate) span: Duration,
    pub(crate) is_retry: bool,
    pub(crate) expects_reply: bool,
    /// The request before it was still waiting for its reply.
    pub(crate) follows_unanswered: bool,
    /// The quiet time of an earlier command, if the request was sent during one.
    pub(crate) in_quiet_time: Option<QuietTime>,
    /// How long the display needs after this command, if the manual states a time.
    pub(crate) needs_quiet: Option<Duration>,
    /// `None` if there was neither a reply nor a timeout.
    pub(crate) outcome: Option<Outcome>,
    /// The first reply, if it was valid.
    pub(crate) reply: Option<Reply>,
    /// One more valid reply, which no other request can account for.
    pub(crate) second_reply: Option<Reply>,
    /// How many bytes that are no request came before the next request.
    pub(crate) answer_len: usize,
    pub(crate) mode_mismatch: Option<ModeMismatch>,
    pub(crate) next: Option<NextRequest>,
    /// There was damage just before or after the request, which would explain a failure.
    pub(crate) is_near_damage: bool,
    /// That damage was to an earlier request, which may have been the one to select the display.
    pub(super) follows_damaged_request: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Answered,
    /// Holds the record number of the refusal.
    Refused(u64),
    DamagedReply,
    Unanswered,
}

/// What is kept of a frame's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Content {
    hash: u64,
    pub(crate) len: usize,
    pub(crate) has_xon_xoff: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Reply {
    pub(crate) n: u64,
    pub(crate) time: Option<Time>,
    pub(crate) content: Content,
    pub(crate) is_refusal: bool,
    pub(crate) hint: Option<ReplyHint>,
}

/// The valid request that came next on the link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NextRequest {
    pub(crate) n: u64,
    /// The time from the start of one request to the start of the other.
    pub(crate) interval: Option<Duration>,
    /// It has the same bytes.
    pub(crate) is_repeat: bool,
}

/// A time after a command, such as power on, in which the display accepts no requests.
#[derive(Clone, Copy, Debug)]
pub(crate) struct QuietTime {
    pub(crate) command: Command,
    pub(crate) length: Duration,
    /// How much of it had passed when the request was sent.
    pub(crate) elapsed: Duration,
}

impl Content {
    fn of(bytes: &[u8]) -> Self {
        Self {
            hash: FixedState::default().hash_one(bytes),
            len: bytes.len(),
            has_xon_xoff: SensitiveByte::XonXoff.is_in(bytes),
        }
    }
}

impl Reply {
    pub(super) fn new(record: &Record<'_>) -> Self {
        let (content, is_refusal) = (Content::of(record.bytes), record.is_refusal());
        Self { n: record.n, time: record.time, content, is_refusal, hint: None }
    }
}

impl Exchange {
    pub(super) fn new(record: &Record<'_>, request: &Frame) -> Self {
        let head = &record.bytes[..record.bytes.len().min(MAX_HEAD_LEN)];
        Self {
            n: record.n,
            time: record.time,
            wire: record.wire,
            request: *request,
            content: Content::of(record.bytes),
            head: head.try_into().unwrap_or_default(),
            gap: record.gap,
            span: Duration::ZERO,
            is_retry: record.pairing.retry_of.is_some(),
            expects_reply: record.pairing.expects_reply,
            follows_unanswered: false,
            in_quiet_time: None,
            needs_quiet: request.family.protocol().quiet_after(request, record.bytes),
            outcome: None,
            reply: None,
            second_reply: None,
            answer_len: 0,
            mode_mismatch: None,
            next: None,
            is_near_damage: false,
            follows_damaged_request: false,
        }
    }

    pub(super) fn set_reply(&mut self, reply: Reply) {
        let outcome = if reply.is_refusal { Outcome::Refused(reply.n) } else { Outcome::Answered };
        (self.outcome, self.reply) = (Some(outcome), Some(reply));
    }

    pub(super) fn is_paired_with(&self, record: &Record<'_>) -> bool {
        record.pairing.reply_to == Some(self.n)
    }

    /// Whether a checksum shows that the request was captured as it was sent.
    pub(crate) fn is_verified(&self) -> bool {
        self.request.status == Status::Ok
    }

    pub(crate) fn is_query(&self) -> bool {
        self.request.family.protocol().is_query(&self.head)
    }

    pub(crate) fn has_reply(&self) -> bool {
        !matches!(self.outcome, None | Some(Outcome::Unanswered))
    }

    pub(crate) fn hint(&self) -> Option<ReplyHint> {
        self.reply?.hint
    }

    /// The time from the start of the request to the start of its valid reply.
    pub(crate) fn reply_time(&self) -> Option<Duration> {
        Some(self.reply?.time?.since(self.time?))
    }

    /// Whether the controller sent its next request before the valid reply to this one came.
    pub(crate) fn is_overtaken(&self) -> bool {
        self.reply.zip(self.next).is_some_and(|(reply, next)| next.n < reply.n)
    }

    /// Whether the request was refused or unanswered. `None` if that is unknown, or if damage
    /// explains the failure.
    pub(crate) fn has_failed(&self) -> Option<bool> {
        match self.outcome? {
            Outcome::Answered => Some(false),
            Outcome::DamagedReply => None,
            Outcome::Refused(_) | Outcome::Unanswered => (!self.is_near_damage).then_some(true),
        }
    }

    /// Whether the display seems to have missed the request: it gave no reply, or did not
    /// understand it. `None` as for [`Self::has_failed`].
    pub(crate) fn was_missed(&self) -> Option<bool> {
        let was_understood = self.has_reply() && self.hint() != Some(ReplyHint::NotUnderstood);
        Some(self.has_failed()? && !was_understood)
    }
}

//! A recent request, and the tests for whether a later frame answers or repeats it.

use std::time::Duration;

use crate::decode::Pairing;
use crate::protocol::framer::FrameMatch;
use crate::protocol::{Frame, Status};
use crate::wire::diff::resembles;
use crate::wire::{Direction, Time};

/// A frame that is about to become a record.
pub(crate) struct IncomingFrame<'a> {
    pub(crate) found: &'a mut FrameMatch,
    pub(crate) wire: Direction,
    pub(crate) time: Option<Time>,
    pub(crate) end: Option<Time>,
    pub(crate) gap: Option<Duration>,
    pub(crate) bytes: &'a [u8],
}

/// A request that later frames may answer or repeat.
pub(super) struct Request {
    pub(super) n: u64,
    pub(super) frame: Frame,
    pub(super) wire: Direction,
    /// The timestamp of its last byte.
    pub(super) end: Option<Time>,
    /// When its reply timeout ends.
    pub(super) timeout_at: Option<Time>,
    pub(super) bytes: Vec<u8>,
    pub(super) expects_reply: bool,
    pub(super) match_key: u8,
    pub(super) is_continuation: bool,
    /// Requests that were sent without waiting for each other have the same number.
    pub(super) burst: u64,
    /// Noise came in place of its reply, so it does not count as unanswered.
    pub(super) got_noise: bool,
    /// The controller has sent this display another request since, so a later copy is not a retry.
    pub(super) superseded: bool,
    /// A damaged reply: to this request, or to the attempt that this one repeats.
    pub(super) damaged_reply: Option<(u64, Vec<u8>)>,
}

/// How well a reply matches a request. Later variants are better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ReplyMatch {
    /// Nothing rules it out.
    Possible,
    /// It has the request's command, and no conflicting address.
    SameCommand,
}

impl Request {
    /// A request that the caller fills in.
    pub(super) fn blank(frame: Frame) -> Box<Self> {
        Box::new(Self {
            n: 0,
            frame,
            wire: Direction::Unknown,
            end: None,
            timeout_at: None,
            bytes: Vec::new(),
            expects_reply: false,
            match_key: 0,
            is_continuation: false,
            burst: 0,
            got_noise: false,
            superseded: false,
            damaged_reply: None,
        })
    }

    pub(super) fn age(&self, now: Option<Time>) -> Option<Duration> {
        Some(now?.since(self.end?))
    }

    /// `None` if the frame cannot be a reply to this request.
    #[inline(always)]
    pub(super) fn match_reply(&self, reply: &FrameMatch) -> Option<ReplyMatch> {
        let (request, answer) = (&self.frame, &reply.frame);
        if request.family != answer.family || request.sender == answer.sender {
            return None;
        }
        let addressed = match (request.address, answer.address) {
            (Some(request), Some(answer)) => {
                request == answer || request.is_wildcard() || answer.is_wildcard()
            }
            _ => true,
        };
        let named = answer.command.is_some()
            && answer.command == request.command
            && reply.match_key == self.match_key;
        // Unless both have a checksum, a different command may be undetected damage.
        let command_may_differ = || {
            answer.command.is_none()
                || reply.is_continuation
                || request.status == Status::Unchecked
                || answer.status == Status::Unchecked
        };
        if addressed && named {
            Some(ReplyMatch::SameCommand)
        } else {
            let damaged = || !request.status.is_valid() || !answer.status.is_valid();
            (addressed && command_may_differ() || damaged()).then_some(ReplyMatch::Possible)
        }
    }

    /// Pairs `reply` with this request, and fills in the reply's missing address and command.
    #[inline(always)]
    pub(super) fn pair_with(&self, reply: &mut IncomingFrame<'_>) -> Pairing {
        let frame = &mut reply.found.frame;
        if frame.address.is_none() {
            frame.address = self.frame.address;
        }
        frame.command = frame.command.or(self.frame.command);
        Pairing { reply_to: Some(self.n), latency: self.age(reply.time), ..Pairing::default() }
    }

    /// Whether `later` could be a second attempt at this request.
    pub(super) fn is_repeated_by(&self, later: &IncomingFrame<'_>) -> bool {
        self.frame.family == later.found.frame.family
            && self.is_continuation == later.found.is_continuation
            && (self.bytes == later.bytes
                || !self.frame.status.is_valid() && resembles(later.bytes, &self.bytes)
                || !later.found.frame.status.is_valid() && resembles(&self.bytes, later.bytes))
    }

    pub(super) fn is_for_same_display(&self, other: &Frame) -> bool {
        self.frame.family == other.family && self.frame.address == other.address
    }
}

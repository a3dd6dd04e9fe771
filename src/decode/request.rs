//! A request that is being kept in mind, and how later frames may stand to it.

use std::time::Duration;

use super::pairing::Heard;
use crate::protocol::framer::FrameMatch;
use crate::protocol::{Frame, Status};
use crate::wire::diff::resembles;
use crate::wire::{Direction, Time};

pub(super) struct Request {
    pub(super) n: u64,
    pub(super) frame: Frame,
    pub(super) wire: Direction,
    /// The stamp of its last byte.
    pub(super) end: Option<Time>,
    pub(super) bytes: Vec<u8>,
    pub(super) expects_reply: bool,
    pub(super) match_key: u8,
    pub(super) is_continuation: bool,
    /// Requests that were sent without waiting for each other share a volley.
    pub(super) volley: u64,
    /// Noise came where its reply was due, so the display did not stay silent.
    pub(super) garbled: bool,
    /// The controller has gone on to something else, so a later copy is no retry.
    pub(super) superseded: bool,
    /// A damaged reply: to this request, or to the attempt that this one repeats.
    pub(super) damaged_reply: Option<(u64, Vec<u8>)>,
}

/// How well a reply fits a request.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fit {
    /// Nothing speaks against it.
    Loose,
    /// It names the request's command.
    Named,
}

impl Request {
    pub(super) fn age(&self, now: Option<Time>) -> Option<Duration> {
        Some(now?.since(self.end?))
    }

    #[inline]
    pub(super) fn fit(&self, reply: &FrameMatch) -> Option<Fit> {
        let (asked, told) = (&self.frame, &reply.frame);
        if asked.family != told.family || asked.sender == told.sender {
            return None;
        }
        let damaged = !asked.status.is_valid() || !told.status.is_valid();
        let addressed = match (asked.address, told.address) {
            (Some(asked), Some(told)) => asked == told || asked.is_wild() || told.is_wild(),
            _ => true,
        };
        let named = told.command.is_some()
            && told.command == asked.command
            && reply.match_key == self.match_key;
        // Without a check on both, a command that differs may be damage that nothing shows.
        let excusable = told.command.is_none()
            || reply.is_continuation
            || asked.status == Status::Unchecked
            || told.status == Status::Unchecked;
        if addressed && named {
            Some(Fit::Named)
        } else {
            (damaged || addressed && excusable).then_some(Fit::Loose)
        }
    }

    /// Whether `later` could be a second attempt at this request.
    pub(super) fn is_repeated_by(&self, later: &Heard<'_>) -> bool {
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

//! One valid request and its outcome.

use std::time::Duration;

use crate::protocol::{Command, Frame, Status};
use crate::wire::{Direction, Time};

#[derive(Clone, Debug)]
pub(crate) struct Exchange {
    /// The request's record number.
    pub(crate) n: u64,
    pub(crate) time: Option<Time>,
    pub(crate) wire: Direction,
    pub(crate) request: Frame,
    /// How long the line was idle before the request.
    pub(crate) gap: Option<Duration>,
    pub(crate) is_retry: bool,
    pub(crate) expects_reply: bool,
    /// The quiet time of an earlier command, if the request was sent during one.
    pub(crate) in_quiet_time: Option<QuietTime>,
    /// How long the display needs after this command, if the manual states a time.
    pub(crate) needs_quiet: Option<Duration>,
    /// `None` if there was neither a reply nor a timeout.
    pub(crate) outcome: Option<Outcome>,
    /// There was damage just before or after the request, which would explain a failure.
    pub(crate) is_near_damage: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Answered,
    /// Holds the record number of the refusal.
    Refused(u64),
    DamagedReply,
    Unanswered,
}

/// A time after a command, such as power on, in which the display accepts no requests.
#[derive(Clone, Copy, Debug)]
pub(crate) struct QuietTime {
    pub(crate) command: Command,
    pub(crate) length: Duration,
    /// How much of it had passed when the request was sent.
    pub(crate) elapsed: Duration,
}

impl Exchange {
    /// Whether a checksum shows that the request was captured as it was sent.
    pub(crate) fn is_verified(&self) -> bool {
        self.request.status == Status::Ok
    }

    pub(crate) fn has_reply(&self) -> bool {
        !matches!(self.outcome, None | Some(Outcome::Unanswered))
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
}

//! What the player needs from a check of the live replies.

use std::fmt::Display;
use std::ops::Range;
use std::time::Duration;

use super::script::Step;
use crate::decode::OwnedRecord;
use crate::drive::sent::Wait;
use crate::drive::session::Session;
use crate::wire::Time;

/// How long to wait for a reply that is possible but not required.
pub(super) const OPTIONAL_REPLY_TIMEOUT: Duration = Duration::from_millis(300);
/// Bounds memory if the replay is faster than the peer. The oldest waits then time out.
pub(super) const MAX_PENDING: usize = 4096;

/// Decides whether a replay passes. It prints as the totals.
pub(crate) trait ReplyCheck: Display {
    /// Starts to wait for the replies to a step. `None` is a step that could not be sent.
    fn expect(&mut self, sent: Option<SentStep>);

    fn receive(&mut self, reply: OwnedRecord, session: &mut Session<'_>);

    /// Ends the waits that have timed out.
    fn expire(&mut self, session: &mut Session<'_>);

    /// When the oldest wait times out. `None` if there is none.
    fn deadline(&self, session: &Session<'_>) -> Option<Time>;

    /// Whether a reply is still to come that the run needs in order to pass.
    fn needs_reply(&self) -> bool;

    /// Ends the run. `is_complete` means that the whole capture was played.
    fn finish(&mut self, is_complete: bool, session: &mut Session<'_>);

    /// Whether the finished run has passed.
    fn is_clean(&self) -> bool;
}

/// A step whose request has been sent.
pub(crate) struct SentStep {
    pub(super) step: Step,
    /// The request's offsets among all bytes sent.
    pub(super) offsets: Range<u64>,
    /// When its last byte was transmitted.
    pub(super) time: Time,
    /// How much later than recorded a reply may be.
    pub(super) timeout: Duration,
    /// The capture includes the display's side of the link.
    pub(super) has_recorded_replies: bool,
    pub(super) is_unknown_protocol: bool,
}

impl SentStep {
    /// The wait for a reply that must come, and that the capture may hold.
    pub(super) fn wait(&self, recorded: Option<&OwnedRecord>) -> Wait {
        let times = recorded.and_then(|reply| reply.time).zip(self.step.end());
        let latency = times.map(|(reply, end)| reply.since(end)).unwrap_or_default();
        Wait { request: self.offsets.clone(), deadline: self.time + latency + self.timeout }
    }

    /// The wait after an invalid request, which a display may or may not answer.
    pub(super) fn optional_wait(&self) -> Wait {
        Wait { request: self.offsets.clone(), deadline: self.time + OPTIONAL_REPLY_TIMEOUT }
    }
}

//! Tracks one link's requests through the states waiting, answered and failed, which `mod.rs`
//! describes. A *burst* is a group of requests sent without waiting for replies. An *echo* is a
//! copy of a request that the line sends back.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::mem;

use super::limits::{
    BURST_GAP, ECHO_GAP, END_OF_CAPTURE_GRACE, MAX_FAILED, MAX_UNANSWERED, MAX_WAITING,
    MIN_REPLY_LEN, OVERTAKEN_AFTER, RETRY_WINDOW, UNTIMED_TIMEOUT_BURSTS,
};
use super::request::{IncomingFrame, ReplyMatch, Request};
use crate::decode::{Attempt, Pairing};
use crate::protocol::framer::FrameMatch;
use crate::protocol::{Frame, Role};
use crate::wire::diff::resembles;
use crate::wire::{Coverage, Direction, Time};

/// A request that expected a reply and got none.
pub(crate) struct UnansweredRequest {
    pub(crate) n: u64,
    pub(crate) frame: Frame,
    pub(crate) time: Option<Time>,
}

/// The state of one link's recent requests.
#[derive(Default)]
pub(crate) struct RequestTracker {
    /// Whether the capture shows both directions, and so would show replies.
    coverage: Coverage,
    waiting: VecDeque<Box<Request>>,
    /// Requests that were refused, damaged or unanswered, and may be retried.
    failed: VecDeque<Box<Request>>,
    /// The request that was answered last. It may get more replies.
    answered: Option<Box<Request>>,
    /// Timeouts to report. They stay here until the source is known to show the display's side.
    unanswered: VecDeque<UnansweredRequest>,
    /// The number of the current burst.
    burst: u64,
    /// No reply has come since the last request, so the next request may join its burst.
    burst_is_open: bool,
    /// If the current frame repeats a damaged one: the record number and bytes of the damaged one.
    attempt: Option<(u64, Vec<u8>)>,
    /// If the current request is a retry: the damaged reply to its earlier attempt.
    damaged_reply: Option<(u64, Vec<u8>)>,
    /// A finished request, whose allocations the next one reuses. That saves 3% of all
    /// instructions.
    recycled: Option<Box<Request>>,
}

impl RequestTracker {
    pub(crate) fn new(coverage: Coverage) -> Self {
        Self { coverage, ..Self::default() }
    }

    pub(crate) fn set_coverage(&mut self, coverage: Coverage) {
        if coverage != Coverage::Unknown {
            self.coverage = coverage;
        }
    }

    /// Whether a frame from the display's side answers, echoes or continues a known request.
    #[inline(always)]
    pub(crate) fn expects(&self, found: &FrameMatch, bytes: &[u8]) -> bool {
        if let (Some(latest), Role::Reply) = (self.waiting.back(), found.frame.role)
            && latest.match_reply(found).is_some()
        {
            return true;
        }
        found.is_continuation
            || found.is_unpaired
            || self.waiting.iter().any(|request| match found.frame.role {
                Role::Reply => request.match_reply(found).is_some(),
                Role::Request => request.bytes == bytes,
            })
    }

    /// Finds what a frame answers or repeats. A reply that names no address or command gets its
    /// request's.
    #[inline(always)]
    pub(crate) fn pair(&mut self, incoming: &mut IncomingFrame<'_>) -> Pairing {
        self.attempt = None;
        if self.is_echo(incoming) {
            return Pairing { echo: true, ..Pairing::default() };
        }
        if incoming.wire.or(incoming.found.frame.sender) == Direction::Device {
            self.note_device_traffic();
        }
        match incoming.found.frame.role {
            Role::Request => self.pair_request(incoming),
            Role::Reply if incoming.found.is_unpaired => Pairing::default(),
            Role::Reply => {
                self.burst_is_open = false;
                let usual = self.pair_with_only_request(incoming);
                usual.unwrap_or_else(|| self.pair_with_best_request(incoming))
            }
        }
    }

    pub(crate) fn attempt(&self) -> Option<Attempt<'_>> {
        self.attempt.as_ref().map(|(n, bytes)| Attempt { n: *n, bytes })
    }

    /// Stores what later frames need to know about this one, which is now record `n`.
    #[inline(always)]
    pub(crate) fn remember(&mut self, n: u64, incoming: &IncomingFrame<'_>, pairing: &Pairing) {
        let FrameMatch { frame, match_key, is_continuation, .. } = &*incoming.found;
        if frame.role == Role::Reply {
            if !frame.status.is_valid()
                && let Some(request) = self.failed.back_mut()
                && pairing.reply_to == Some(request.n)
            {
                request.damaged_reply = Some((n, incoming.bytes.to_vec()));
            }
        } else if !pairing.echo {
            let mut request = self.recycled.take().unwrap_or_else(|| Request::blank(*frame));
            incoming.bytes.clone_into(&mut request.bytes);
            (request.n, request.frame, request.wire) = (n, *frame, incoming.wire);
            request.end = incoming.end;
            request.timeout_at = incoming.end.map(|end| end + frame.family.info().reply_timeout);
            (request.match_key, request.is_continuation) = (*match_key, *is_continuation);
            (request.expects_reply, request.burst) = (pairing.expects_reply, self.burst);
            (request.got_noise, request.superseded) = (false, false);
            request.damaged_reply = self.damaged_reply.take();
            self.waiting.push_back(request);
        }
    }

    /// Notes noise, which may be the damaged reply to the latest request.
    pub(crate) fn note_noise(&mut self, wire: Direction, len: usize) {
        if wire == Direction::Device {
            self.note_device_traffic();
        }
        if wire != Direction::Host
            && len >= MIN_REPLY_LEN
            && let Some(request) = self.waiting.back_mut()
        {
            request.got_noise = true;
        }
    }

    /// Stops waiting for the requests that have timed out.
    #[inline]
    pub(crate) fn expire(&mut self, now: Option<Time>) {
        while let Some(request) = self.waiting.front() {
            let has_timed_out = match now.zip(request.timeout_at) {
                Some((now, timeout_at)) => now >= timeout_at,
                None => request.burst + UNTIMED_TIMEOUT_BURSTS < self.burst,
            };
            if !has_timed_out && self.waiting.len() < MAX_WAITING {
                break;
            }
            self.give_up(0, request.timeout_at.min(now));
        }
    }

    /// When the oldest request times out.
    pub(crate) fn deadline(&self) -> Option<Time> {
        self.waiting.front()?.timeout_at
    }

    /// Keeps the waiting requests from being reported as unanswered. Their replies may be in a part
    /// that was not captured.
    pub(crate) fn cancel_timeouts(&mut self) {
        self.waiting.iter_mut().for_each(|request| request.expects_reply = false);
    }

    /// Stops waiting for the request that is record `n`.
    pub(crate) fn end_wait(&mut self, n: u64) {
        self.give_up_if(None, |request| request.n == n);
    }

    /// Stops waiting for the requests that had enough time for a reply before the capture ended.
    pub(crate) fn finish(&mut self, now: Option<Time>) {
        let burst = self.burst;
        self.give_up_if(now, |request| {
            request.age(now).map_or(request.burst < burst, |age| age >= END_OF_CAPTURE_GRACE)
        });
    }

    pub(crate) fn next_unanswered(&mut self) -> Option<UnansweredRequest> {
        if self.coverage == Coverage::BothWays { self.unanswered.pop_front() } else { None }
    }

    /// Traffic from the display proves that the capture shows both directions.
    fn note_device_traffic(&mut self) {
        if self.coverage == Coverage::Unknown {
            self.coverage = Coverage::BothWays;
        }
    }

    #[inline(always)]
    fn is_echo(&self, incoming: &IncomingFrame<'_>) -> bool {
        let has_same_bytes = |request: &Request| request.bytes == incoming.bytes;
        let frame = &incoming.found.frame;
        match incoming.wire {
            Direction::Host => false,
            // A description can say that a reply is a copy of its request, as for a Modbus write.
            _ if !frame.family.is_built_in() && frame.role == Role::Reply => false,
            Direction::Device => self
                .waiting
                .iter()
                .any(|request| request.wire == Direction::Host && has_same_bytes(request)),
            Direction::Unknown => {
                self.burst_is_open
                    && incoming.gap.is_some_and(|gap| gap < ECHO_GAP)
                    && self.waiting.back().is_some_and(|last| has_same_bytes(last))
            }
        }
    }

    #[inline(always)]
    fn pair_request(&mut self, incoming: &IncomingFrame<'_>) -> Pairing {
        let repeats = |request: &Request| request.is_repeated_by(incoming);
        let follows_closely = match incoming.gap {
            Some(gap) => gap < BURST_GAP,
            None => !self.waiting.back().is_some_and(|last| repeats(last) || !last.expects_reply),
        };
        if !(self.burst_is_open && follows_closely) {
            self.burst += 1;
        }
        self.burst_is_open = true;

        let may_be_retry = !self.waiting.is_empty() || !self.failed.is_empty();
        Pairing {
            expects_reply: incoming.found.expects_reply && incoming.found.frame.status.is_valid(),
            retry_of: if may_be_retry { self.take_first_attempt(incoming) } else { None },
            ..Pairing::default()
        }
    }

    /// Drops the earlier requests that this one replaces. If it is a retry, returns the record
    /// number of the attempt before it.
    #[inline(never)]
    fn take_first_attempt(&mut self, incoming: &IncomingFrame<'_>) -> Option<u64> {
        let FrameMatch { frame, is_continuation, .. } = *incoming.found;
        let repeats = |request: &Request| request.is_repeated_by(incoming);
        // If the controller repeats a waiting request, it has given up on the first attempt.
        let (burst, sees_replies) = (self.burst, self.coverage == Coverage::BothWays);
        let has_failed =
            |request: &Request| !request.frame.status.is_valid() || request.expects_reply;
        let is_replaced = |old: &Request| old.burst < burst && has_failed(old) && repeats(old);
        if let Some(index) = self.waiting.iter().rposition(|old| is_replaced(old)) {
            self.give_up(index, incoming.time);
        }
        let is_retried = |old: &Request| {
            (sees_replies || !old.frame.status.is_valid())
                && !old.superseded
                && old.age(incoming.time).is_none_or(|age| age < RETRY_WINDOW)
                && repeats(old)
        };
        let first = self
            .failed
            .iter()
            .rposition(|old| is_retried(old))
            .and_then(|at| self.failed.remove(at));
        // Once a display is sent a newer request, a later copy of an older one is not a retry.
        let is_superseded = |old: &Request| {
            old.burst < burst
                && old.is_continuation == is_continuation
                && old.is_for_same_display(&frame)
        };
        self.failed.retain(|old| !is_superseded(old));
        self.waiting
            .iter_mut()
            .filter(|old| is_superseded(old))
            .for_each(|old| old.superseded = true);

        let first = first?;
        self.damaged_reply = first.damaged_reply;
        let differs = !first.frame.status.is_valid() && first.bytes != incoming.bytes;
        self.attempt = differs.then_some((first.n, first.bytes));
        Some(first.n)
    }

    #[inline(never)]
    fn pair_with_best_request(&mut self, incoming: &mut IncomingFrame<'_>) -> Pairing {
        // Prefer the better match, then the latest burst, then the oldest request in that burst.
        let rank = |(index, request): (usize, &Request)| {
            Some((
                request.match_reply(incoming.found)?,
                request.burst,
                request.expects_reply,
                Reverse(index),
            ))
        };
        let best = self.waiting.iter().map(Box::as_ref).enumerate().filter_map(rank).max();
        let best =
            best.filter(|&(_, burst, ..)| !incoming.found.is_continuation || burst == self.burst);
        let Some(mut request) = best.and_then(|(.., Reverse(index))| self.waiting.remove(index))
        else {
            return self.pair_extra_reply(incoming);
        };
        // The display has answered this request, so it will not answer much older ones.
        self.give_up_if(incoming.time, |old| {
            old.burst < request.burst
                && old.is_for_same_display(&request.frame)
                && old.age(request.end).is_none_or(|age| age >= OVERTAKEN_AFTER)
        });

        let pairing = request.pair_with(incoming);
        let frame = incoming.found.frame;
        self.attempt = request.damaged_reply.take().filter(|(_, damaged)| {
            frame.status.is_valid()
                && damaged != incoming.bytes
                && resembles(incoming.bytes, damaged)
        });
        if frame.refused || !frame.status.is_valid() || !request.frame.status.is_valid() {
            push_bounded(&mut self.failed, MAX_FAILED, request);
        } else {
            self.recycled = self.answered.replace(request);
        }
        pairing
    }

    /// The usual case, which needs no ranking: one request waits, and both frames are valid. This
    /// fast path saves 3% of all instructions.
    #[inline(always)]
    fn pair_with_only_request(&mut self, incoming: &mut IncomingFrame<'_>) -> Option<Pairing> {
        let (request, FrameMatch { frame, is_continuation, .. }) =
            (self.waiting.front()?, &*incoming.found);
        let is_usual_case = self.waiting.len() == 1
            && request.damaged_reply.is_none()
            && request.frame.status.is_valid()
            && frame.status.is_valid()
            && !(frame.refused || *is_continuation);
        request.match_reply(incoming.found).filter(|_| is_usual_case)?;
        let pairing = request.pair_with(incoming);
        self.recycled = mem::replace(&mut self.answered, self.waiting.pop_front());
        Some(pairing)
    }

    /// Pairs a second reply to one request, or a reply that comes after its request timed out.
    fn pair_extra_reply(&self, incoming: &mut IncomingFrame<'_>) -> Pairing {
        let min_match = if incoming.found.is_continuation {
            ReplyMatch::Possible
        } else {
            ReplyMatch::SameCommand
        };
        let is_recent =
            |request: &Request| request.age(incoming.time).is_none_or(|age| age < RETRY_WINDOW);
        let candidates = self.answered.iter().chain(&self.failed);
        let matching = candidates
            .filter(|old| is_recent(old) && old.match_reply(incoming.found) >= Some(min_match));
        let latest = matching.max_by_key(|request| request.n);
        latest.map_or_else(Pairing::default, |request| request.pair_with(incoming))
    }

    fn give_up_if(&mut self, now: Option<Time>, has_timed_out: impl Fn(&Request) -> bool) {
        while let Some(index) = self.waiting.iter().position(|request| has_timed_out(request)) {
            self.give_up(index, now);
        }
    }

    /// Stops waiting for the request at `index`.
    #[inline(never)]
    fn give_up(&mut self, index: usize, time: Option<Time>) {
        let Some(request) = self.waiting.remove(index) else { return };
        if request.expects_reply && !request.got_noise && self.coverage != Coverage::OneWay {
            push_bounded(
                &mut self.unanswered,
                MAX_UNANSWERED,
                UnansweredRequest { n: request.n, frame: request.frame, time },
            );
        }
        if request.expects_reply || !request.frame.status.is_valid() {
            push_bounded(&mut self.failed, MAX_FAILED, request);
        } else {
            self.recycled = Some(request);
        }
    }
}

/// Pushes `item`, and drops the oldest item if the queue is full.
fn push_bounded<T>(queue: &mut VecDeque<T>, max_len: usize, item: T) {
    if queue.len() == max_len {
        queue.pop_front();
    }
    queue.push_back(item);
}

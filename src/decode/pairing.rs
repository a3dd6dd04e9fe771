//! Ties replies to requests and retries to first attempts, and notices what was never answered.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::mem;
use std::time::Duration;

use super::request::{Fit, Request};
use super::{Attempt, Pairing};
use crate::protocol::framer::FrameMatch;
use crate::protocol::{Frame, Role};
use crate::wire::diff::resembles;
use crate::wire::{Coverage, Direction, Time};

/// Enough for a volley to every one of NEC's hundred monitors.
const MAX_WAITING: usize = 128;
const MAX_FAILED: usize = 8;
const MAX_MISSED: usize = 256;
/// Requests closer than this were sent without waiting for a reply.
const VOLLEY_GAP: Duration = Duration::from_millis(100);
/// On a wire without directions, a copy that comes sooner than this is an echo, not a retry.
const ECHO_GAP: Duration = Duration::from_millis(50);
/// A request is given up once a request this much younger to the same display has been answered.
const OVERTAKEN: Duration = Duration::from_secs(1);
/// Without times, a request is given up after this many later volleys.
const UNTIMED_REPLY_TIMEOUT: u64 = 4;
/// A request younger than this when the capture ends may have been answered just after.
const LAST_CHANCE: Duration = Duration::from_secs(2);
/// A repeat later than this after a failure is the next poll.
const RETRY_WINDOW: Duration = Duration::from_secs(30);

/// A frame on its way to becoming a record.
pub(super) struct Heard<'a> {
    pub(super) found: &'a mut FrameMatch,
    pub(super) wire: Direction,
    pub(super) time: Option<Time>,
    pub(super) end: Option<Time>,
    pub(super) gap: Option<Duration>,
    pub(super) bytes: &'a [u8],
}

/// A request that was owed an answer and got none.
pub(super) struct Missed {
    pub(super) n: u64,
    pub(super) frame: Frame,
    pub(super) time: Option<Time>,
}

#[derive(Default)]
pub(super) struct RequestTracker {
    coverage: Coverage,
    waiting: VecDeque<Request>,
    /// Requests that were refused, missed or garbled, and may be tried again.
    failed: VecDeque<Request>,
    /// The request answered last, which may draw further replies.
    answered: Option<Request>,
    /// Held back while it is not known whether the display's side can be heard at all.
    missed: VecDeque<Missed>,
    volley: u64,
    volley_is_open: bool,
    /// The damaged earlier attempt at the frame in hand.
    attempt: Option<(u64, Vec<u8>)>,
    /// The damaged reply to the attempt that the request in hand repeats.
    damaged_reply: Option<(u64, Vec<u8>)>,
    spare: Vec<u8>,
}

impl RequestTracker {
    pub(super) fn new(coverage: Coverage) -> Self {
        Self { coverage, ..Self::default() }
    }

    pub(super) fn set_coverage(&mut self, coverage: Coverage) {
        if coverage != Coverage::Unknown {
            self.coverage = coverage;
        }
    }

    /// Whether a frame from the display's wire is accounted for by a request already seen.
    pub(super) fn expects(&self, found: &FrameMatch, bytes: &[u8]) -> bool {
        found.is_continuation
            || self.waiting.iter().rev().any(|request| match found.frame.role {
                Role::Reply => request.fit(found).is_some(),
                Role::Request => request.bytes == bytes,
            })
    }

    /// Finds what a frame answers or repeats. A reply takes over what it lacks from its request.
    pub(super) fn tie(&mut self, heard: &mut Heard<'_>) -> Pairing {
        self.attempt = None;
        if self.is_echo(heard) {
            return Pairing { echo: true, ..Pairing::default() };
        }
        if heard.wire.or(heard.found.frame.sender) == Direction::Device {
            self.hear_device();
        }
        match heard.found.frame.role {
            Role::Request => self.tie_request(heard),
            Role::Reply => self.tie_reply(heard),
        }
    }

    pub(super) fn attempt(&self) -> Option<Attempt<'_>> {
        self.attempt.as_ref().map(|(n, bytes)| Attempt { n: *n, bytes })
    }

    /// Keeps what later frames need of one that has now been given its number.
    pub(super) fn remember(&mut self, n: u64, heard: &Heard<'_>, pairing: &Pairing) {
        let FrameMatch { frame, match_key, is_continuation, .. } = *heard.found;
        if frame.role == Role::Reply {
            if !frame.status.is_valid()
                && let Some(request) = self.failed.back_mut()
                && pairing.reply_to == Some(request.n)
            {
                request.damaged_reply = Some((n, heard.bytes.to_vec()));
            }
        } else if !pairing.echo {
            let mut bytes = mem::take(&mut self.spare);
            heard.bytes.clone_into(&mut bytes);
            self.waiting.push_back(Request {
                n,
                frame,
                wire: heard.wire,
                end: heard.end,
                bytes,
                expects_reply: pairing.expects_reply,
                match_key,
                is_continuation,
                volley: self.volley,
                garbled: false,
                superseded: false,
                damaged_reply: self.damaged_reply.take(),
            });
        }
    }

    pub(super) fn hear_noise(&mut self, wire: Direction, len: usize) {
        if wire == Direction::Device {
            self.hear_device();
        }
        // No reply is shorter than two bytes.
        if wire != Direction::Host
            && len >= 2
            && let Some(request) = self.waiting.back_mut()
        {
            request.garbled = true;
        }
    }

    /// Gives up the requests whose time has run out.
    #[inline]
    pub(super) fn expire(&mut self, now: Option<Time>) {
        while let Some(request) = self.waiting.front() {
            let reply_timeout = request.frame.family.info().reply_timeout;
            let is_over = match request.age(now) {
                Some(age) => age >= reply_timeout,
                None => request.volley + UNTIMED_REPLY_TIMEOUT < self.volley,
            };
            if !is_over && self.waiting.len() < MAX_WAITING {
                break;
            }
            self.give_up(0, request.end.map(|end| end + reply_timeout).min(now));
        }
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        let request = self.waiting.front()?;
        Some(request.end? + request.frame.family.info().reply_timeout)
    }

    /// Stops waiting without blame: the replies may have been in a part that was not captured.
    pub(super) fn forgive(&mut self) {
        self.waiting.iter_mut().for_each(|request| request.expects_reply = false);
    }

    pub(super) fn finish(&mut self, now: Option<Time>) {
        let volley = self.volley;
        self.give_up_if(now, |request| {
            request.age(now).map_or(request.volley < volley, |age| age >= LAST_CHANCE)
        });
    }

    pub(super) fn next_missed(&mut self) -> Option<Missed> {
        self.missed.pop_front_if(|_| self.coverage == Coverage::BothWays)
    }

    fn hear_device(&mut self) {
        if self.coverage == Coverage::Unknown {
            self.coverage = Coverage::BothWays;
        }
    }

    fn is_echo(&self, heard: &Heard<'_>) -> bool {
        let copies = |request: &Request| request.bytes == heard.bytes;
        match heard.wire {
            Direction::Host => false,
            Direction::Device => self
                .waiting
                .iter()
                .any(|request| request.wire == Direction::Host && copies(request)),
            Direction::Unknown => {
                self.volley_is_open
                    && heard.gap.is_some_and(|gap| gap < ECHO_GAP)
                    && self.waiting.back().is_some_and(copies)
            }
        }
    }

    fn tie_request(&mut self, heard: &Heard<'_>) -> Pairing {
        let FrameMatch { frame, expects_reply, is_continuation, .. } = *heard.found;
        let repeats = |request: &Request| request.is_repeated_by(heard);
        let is_hurried = match heard.gap {
            Some(gap) => gap < VOLLEY_GAP,
            None => !self.waiting.back().is_some_and(|last| repeats(last) || !last.expects_reply),
        };
        if !(self.volley_is_open && is_hurried) {
            self.volley += 1;
        }
        self.volley_is_open = true;

        let pairing = Pairing {
            expects_reply: expects_reply && frame.status.is_valid(),
            ..Pairing::default()
        };
        if self.waiting.is_empty() && self.failed.is_empty() {
            return pairing;
        }

        // A copy of a request that still waits shows that the controller has given up on it.
        let (volley, hears_replies) = (self.volley, self.coverage == Coverage::BothWays);
        let has_failed =
            |request: &Request| !request.frame.status.is_valid() || request.expects_reply;
        let is_replaced = |old: &Request| old.volley < volley && has_failed(old) && repeats(old);
        if let Some(index) = self.waiting.iter().rposition(is_replaced) {
            self.give_up(index, heard.time);
        }
        let is_retried = |old: &Request| {
            (hears_replies || !old.frame.status.is_valid())
                && !old.superseded
                && old.age(heard.time).is_none_or(|age| age < RETRY_WINDOW)
                && repeats(old)
        };
        let first = self.failed.iter().rposition(is_retried).and_then(|at| self.failed.remove(at));
        let is_passed = |old: &Request| {
            old.volley < volley
                && old.is_continuation == is_continuation
                && old.is_for_same_display(&frame)
        };
        self.failed.retain(|old| !is_passed(old));
        self.waiting.iter_mut().filter(|old| is_passed(old)).for_each(|old| old.superseded = true);

        let retry_of = first.as_ref().map(|first| first.n);
        if let Some(first) = first {
            self.damaged_reply = first.damaged_reply;
            let differs = !first.frame.status.is_valid() && first.bytes != heard.bytes;
            self.attempt = differs.then_some((first.n, first.bytes));
        }
        Pairing { retry_of, ..pairing }
    }

    fn tie_reply(&mut self, heard: &mut Heard<'_>) -> Pairing {
        self.volley_is_open = false;
        if let Some(pairing) = self.tie_to_only_request(heard) {
            return pairing;
        }
        // Replies come in order, but a controller that paused before asking again had given up.
        let rank = |(index, request): (usize, &Request)| {
            Some((request.fit(heard.found)?, request.volley, request.expects_reply, Reverse(index)))
        };
        let best = self.waiting.iter().enumerate().filter_map(rank).max();
        let best =
            best.filter(|&(_, volley, ..)| !heard.found.is_continuation || volley == self.volley);
        let Some(mut request) = best.and_then(|(.., Reverse(index))| self.waiting.remove(index))
        else {
            return self.tie_further_reply(heard);
        };
        self.give_up_if(heard.time, |old| {
            old.volley < request.volley
                && old.is_for_same_display(&request.frame)
                && old.age(request.end).is_none_or(|age| age >= OVERTAKEN)
        });

        let pairing = answer(&request, heard);
        let frame = heard.found.frame;
        self.attempt = request.damaged_reply.take().filter(|(_, damaged)| {
            frame.status.is_valid() && damaged != heard.bytes && resembles(heard.bytes, damaged)
        });
        if frame.refused || !frame.status.is_valid() || !request.frame.status.is_valid() {
            push_within(&mut self.failed, MAX_FAILED, request);
        } else if let Some(before) = self.answered.replace(request) {
            self.spare = before.bytes;
        }
        pairing
    }

    /// The usual case, which needs no ranking: all is sound, and one request waits.
    fn tie_to_only_request(&mut self, heard: &mut Heard<'_>) -> Option<Pairing> {
        let (request, FrameMatch { frame, is_continuation, .. }) =
            (self.waiting.front()?, &*heard.found);
        let is_plain = self.waiting.len() == 1
            && request.damaged_reply.is_none()
            && request.frame.status.is_valid()
            && frame.status.is_valid()
            && !(frame.refused || *is_continuation);
        request.fit(heard.found).filter(|_| is_plain)?;
        let pairing = answer(request, heard);
        if let Some(before) = mem::replace(&mut self.answered, self.waiting.pop_front()) {
            self.spare = before.bytes;
        }
        Some(pairing)
    }

    /// A second reply to one request, or a reply that comes after its request was given up.
    fn tie_further_reply(&self, heard: &mut Heard<'_>) -> Pairing {
        let wanted = if heard.found.is_continuation { Fit::Loose } else { Fit::Named };
        let is_fresh =
            |request: &Request| request.age(heard.time).is_none_or(|age| age < RETRY_WINDOW);
        let candidates = self.answered.iter().chain(&self.failed);
        let fitting =
            candidates.filter(|old| is_fresh(old) && old.fit(heard.found) >= Some(wanted));
        let latest = fitting.max_by_key(|request| request.n);
        latest.map_or_else(Pairing::default, |request| answer(request, heard))
    }

    fn give_up_if(&mut self, now: Option<Time>, is_over: impl Fn(&Request) -> bool) {
        while let Some(index) = self.waiting.iter().position(&is_over) {
            self.give_up(index, now);
        }
    }

    fn give_up(&mut self, index: usize, time: Option<Time>) {
        let Some(request) = self.waiting.remove(index) else { return };
        if request.expects_reply && !request.garbled && self.coverage != Coverage::OneWay {
            push_within(
                &mut self.missed,
                MAX_MISSED,
                Missed { n: request.n, frame: request.frame, time },
            );
        }
        if request.expects_reply || !request.frame.status.is_valid() {
            push_within(&mut self.failed, MAX_FAILED, request);
        } else {
            self.spare = request.bytes;
        }
    }
}

fn push_within<T>(queue: &mut VecDeque<T>, most: usize, item: T) {
    if queue.len() == most {
        queue.pop_front();
    }
    queue.push_back(item);
}

fn answer(request: &Request, reply: &mut Heard<'_>) -> Pairing {
    let frame = &mut reply.found.frame;
    frame.address = frame.address.or(request.frame.address);
    frame.command = frame.command.or(request.frame.command);
    Pairing { reply_to: Some(request.n), latency: request.age(reply.time), ..Pairing::default() }
}

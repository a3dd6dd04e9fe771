//! Replays the display's side: answers each request of a real controller with the recorded replies.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::ops::Bound;
use std::time::Duration;

use super::difference::{self, IgnoredFields};
use super::order::OrderCheck;
use super::rewrite::first_frame;
use super::script::{Script, ScriptError};
use super::timing::ReplayTiming;
use crate::decode::{DecoderSettings, OwnedRecord};
use crate::drive::session::Session;
use crate::wire::{Direction, Time};

/// Bounds memory. The whole capture is loaded, because the controller may send requests in any
/// order.
const MAX_REQUESTS: usize = 1_000_000;
/// Once every recorded request has been received, the replay ends after this much silence.
const FINAL_IDLE_TIME: Duration = Duration::from_secs(2);
/// After this idle gap, pending bytes that match a recorded request are answered. It is longer than
/// a USB adapter's 16 ms read interval.
const REQUEST_IDLE_GAP: Duration = Duration::from_millis(25);

/// The replies to one request, each with its latency.
type Replies = Vec<(Duration, Vec<u8>)>;

/// The requests that the controller may make.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum RequestOrder {
    /// Any recorded ones. After a request's last occurrence, that one's replies are repeated.
    Any,
    /// The same, but a request starts again from its first occurrence, and the run never ends.
    Looped,
    /// Exactly those recorded.
    Strict,
}

/// The replies to each occurrence of one request in the capture, and how often it has been received
/// live.
struct RecordedRequest {
    /// Counts the different requests, from 0.
    number: usize,
    occurrences: Vec<Replies>,
    times_received: usize,
}

#[derive(Default)]
pub(crate) struct ReplayDevice {
    /// By their bytes, without the ignored fields.
    requests: BTreeMap<Vec<u8>, RecordedRequest>,
    ignored: IgnoredFields,
    settings: DecoderSettings,
    strict: Option<OrderCheck>,
    loops: bool,
    timeout: Duration,
    /// The replies that are not due yet.
    scheduled: VecDeque<(Time, Vec<u8>)>,
    /// How many of the decoder's pending bytes have already been answered.
    answered_early: usize,
    /// How many recorded occurrences have not been received yet.
    remaining: usize,
    has_replies: bool,
    is_truncated: bool,
    known: u64,
    unknown: u64,
}

impl ReplayDevice {
    pub(crate) fn learn(
        script: &mut Script<'_>,
        timing: ReplayTiming,
        order: RequestOrder,
        ignored: IgnoredFields,
    ) -> Result<Self, ScriptError> {
        let mut device = Self {
            ignored,
            settings: script.settings(),
            strict: (order == RequestOrder::Strict).then(OrderCheck::default),
            loops: order == RequestOrder::Looped,
            timeout: timing.timeout,
            ..Self::default()
        };
        let mut previous = None;
        while device.remaining < MAX_REQUESTS
            && let Some(step) = script.next_step()?
        {
            let end = step.end().filter(|_| timing.wait.is_none());
            let timed = |reply: OwnedRecord| {
                let latency = reply.time.zip(end).map(|(time, end)| timing.scaled(time.since(end)));
                (latency.or(timing.wait).unwrap_or_default(), reply.bytes)
            };
            device.has_replies |= !step.replies.is_empty();
            device.remaining += 1;
            let (request, number) = (&step.request, device.requests.len());
            let new = RecordedRequest { number, occurrences: Vec::new(), times_received: 0 };
            let recorded = device.requests.entry(device.ignored.strip(request)).or_insert(new);
            recorded.occurrences.push(step.replies.into_iter().map(timed).collect());
            if let Some(strict) = &mut device.strict {
                // The controller keeps its own times, so `--speed` does not apply.
                let pause = request.time.zip(previous).map(|(time, previous)| time.since(previous));
                let summary = || difference::summary(request);
                strict.expect(recorded.number, request.n, pause.unwrap_or_default(), summary);
            }
            previous = request.time;
        }
        device.strict.iter_mut().for_each(OrderCheck::start);
        device.is_truncated = !script.is_empty()?;
        Ok(device)
    }

    pub(crate) fn has_replies(&self) -> bool {
        self.has_replies
    }

    /// Answers until the run ends, reports the totals, and returns whether the run has passed.
    pub(crate) fn serve(&mut self, session: &mut Session<'_>) -> bool {
        if self.is_truncated {
            session.watcher.warn("only the first million requests are used; choose with --filter");
        }
        let (mut received_at, mut last_traffic) = (session.now(), session.now());
        let mut idle_at = None;
        while !session.is_stopped() {
            let next = self.scheduled.front().map(|(due, _)| *due).into_iter().chain(idle_at).min();
            let is_quiet =
                next.is_none() && session.now().since(last_traffic) >= self.max_silence();
            if is_quiet || self.strict.as_ref().is_some_and(OrderCheck::has_too_many) {
                break;
            }
            let received = session.listen(next.unwrap_or(session.now() + FINAL_IDLE_TIME));
            if received.chunks.iter().any(|chunk| !chunk.bytes().is_empty()) {
                (received_at, last_traffic) = (session.now(), session.now());
                idle_at = Some(received_at + REQUEST_IDLE_GAP);
            }
            for request in &received.records {
                self.handle_request(request, received_at, session);
            }
            if idle_at.take_if(|idle_at| *idle_at <= session.now()).is_some() {
                self.handle_pending_bytes(received_at, session);
            }
            while let Some((_, bytes)) =
                self.scheduled.pop_front_if(|(due, _)| *due <= session.now())
            {
                session.send(&bytes);
                last_traffic = session.now();
            }
        }
        self.finish(session)
    }

    /// The silence after which the run ends.
    fn max_silence(&self) -> Duration {
        match &self.strict {
            Some(strict) if self.remaining > 0 => strict.max_silence(self.timeout),
            // More requests than recorded: the run has failed.
            Some(strict) if strict.surplus() > 0 => Duration::ZERO,
            _ if self.remaining == 0 && !self.loops => FINAL_IDLE_TIME,
            _ => Duration::MAX,
        }
    }

    fn finish(&mut self, session: &mut Session<'_>) -> bool {
        let unfinished = session.finish();
        if self.strict.is_some() {
            unfinished.iter().for_each(|it| self.handle_request(it, session.now(), session));
        }
        let Some(strict) = &mut self.strict else {
            session.watcher.report(&self.to_string());
            return self.unknown == 0;
        };
        strict.finish().iter().for_each(|finding| session.watcher.report(finding));
        session.watcher.report(&strict.to_string());
        strict.is_clean()
    }

    fn handle_request(
        &mut self,
        request: &OwnedRecord,
        received_at: Time,
        session: &mut Session<'_>,
    ) {
        let is_answered = request.bytes.len() <= self.answered_early;
        self.answered_early = self.answered_early.saturating_sub(request.bytes.len());
        if !is_answered && !self.answer(&self.ignored.strip(request), received_at, session) {
            self.unknown += 1;
            self.strict.iter_mut().for_each(|strict| strict.receive(None));
            let summary = difference::summary(request);
            session
                .watcher
                .report(&format!("unknown: the capture has no request like `{summary}`"));
        }
    }

    /// Answers requests that the decoder has not emitted yet. If a request has no terminator, the
    /// decoder waits for the reply to mark its end, so waiting for the decoder would delay the
    /// reply.
    fn handle_pending_bytes(&mut self, received_at: Time, session: &mut Session<'_>) {
        while let Some(pending) = session.pending_bytes().get(self.answered_early..)
            && let Some((len, request)) = self.request_at_start_of(pending)
        {
            self.answered_early += len;
            self.answer(&request, received_at, session);
        }
    }

    /// The length and the key of a recorded request that `bytes` start with.
    fn request_at_start_of(&self, bytes: &[u8]) -> Option<(usize, Vec<u8>)> {
        let up_to_bytes = (Bound::Unbounded, Bound::Included(bytes));
        let nearest = self.requests.range::<[u8], _>(up_to_bytes).next_back();
        if let Some((request, _)) = nearest.filter(|(request, _)| bytes.starts_with(request)) {
            return Some((request.len(), request.clone()));
        }
        let frame =
            first_frame(self.settings, Direction::Host, bytes).filter(OwnedRecord::is_valid)?;
        let request = self.ignored.strip(&frame);
        self.requests.contains_key(&request).then_some((frame.bytes.len(), request))
    }

    /// Schedules the recorded replies. Returns false if the capture has no such request.
    fn answer(&mut self, request: &[u8], received_at: Time, session: &mut Session<'_>) -> bool {
        let Some(recorded) = self.requests.get_mut(request) else { return false };
        let (count, times) = (recorded.occurrences.len(), recorded.times_received);
        let index = if self.loops { times % count } else { times.min(count - 1) };
        for (latency, bytes) in &recorded.occurrences[index] {
            self.scheduled.push_back((received_at + *latency, bytes.clone()));
        }
        recorded.times_received += 1;
        self.strict.iter_mut().for_each(|strict| strict.receive(Some(recorded.number)));
        self.remaining -= usize::from(times < count);
        self.known += 1;
        session.watcher.progress(self.to_string());
        true
    }
}

impl fmt::Display for ReplayDevice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { known, unknown, remaining, .. } = self;
        write!(
            f,
            "requests: {known} answered as recorded, {unknown} unknown, {remaining} never made"
        )
    }
}

//! Replays the display's side: answers each request of a real controller with the recorded replies.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::ops::Bound;
use std::time::Duration;

use super::difference;
use super::script::Script;
use super::timing::ReplayTiming;
use crate::capture::CaptureError;
use crate::decode::OwnedRecord;
use crate::drive::session::Session;
use crate::wire::Time;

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

/// The replies to each occurrence of one request in the capture, and how often it has been received
/// live.
#[derive(Default)]
struct RecordedRequest {
    occurrences: Vec<Replies>,
    times_received: usize,
}

pub(crate) struct ReplayDevice {
    requests: BTreeMap<Vec<u8>, RecordedRequest>,
    /// The replies that are not due yet.
    scheduled: VecDeque<(Time, Vec<u8>)>,
    /// How many of the decoder's pending bytes have already been answered.
    answered_early: usize,
    /// After a request's last occurrence, start again from its first instead of repeating the last.
    loops: bool,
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
        loops: bool,
    ) -> Result<Self, CaptureError> {
        let mut requests = BTreeMap::<_, RecordedRequest>::new();
        let (mut remaining, mut has_replies) = (0, false);
        while remaining < MAX_REQUESTS
            && let Some(step) = script.next_step()?
        {
            let end = step.end().filter(|_| timing.wait.is_none());
            let timed = |reply: OwnedRecord| {
                let latency = reply.time.zip(end).map(|(time, end)| timing.scaled(time.since(end)));
                (latency.or(timing.wait).unwrap_or_default(), reply.bytes)
            };
            has_replies |= !step.replies.is_empty();
            let replies = step.replies.into_iter().map(timed).collect();
            requests.entry(step.request.bytes).or_default().occurrences.push(replies);
            remaining += 1;
        }
        let is_truncated = !script.is_empty()?;
        let scheduled = VecDeque::new();
        Ok(Self {
            requests,
            scheduled,
            answered_early: 0,
            loops,
            remaining,
            has_replies,
            is_truncated,
            known: 0,
            unknown: 0,
        })
    }

    pub(crate) fn has_replies(&self) -> bool {
        self.has_replies
    }

    /// Whether every request received was in the capture.
    pub(crate) fn is_clean(&self) -> bool {
        self.unknown == 0
    }

    pub(crate) fn serve(&mut self, session: &mut Session<'_>) {
        if self.is_truncated {
            session.watcher.warn("only the first million requests are used; choose with --filter");
        }
        let (mut received_at, mut last_traffic) = (session.now(), session.now());
        let mut idle_at = None;
        while !session.is_stopped() {
            let next = self.scheduled.front().map(|(due, _)| *due).into_iter().chain(idle_at).min();
            let is_done = self.remaining == 0 && !self.loops && next.is_none();
            if is_done && session.now().since(last_traffic) >= FINAL_IDLE_TIME {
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
        session.finish();
    }

    fn handle_request(
        &mut self,
        request: &OwnedRecord,
        received_at: Time,
        session: &mut Session<'_>,
    ) {
        let is_answered = request.bytes.len() <= self.answered_early;
        self.answered_early = self.answered_early.saturating_sub(request.bytes.len());
        if !is_answered && !self.answer(&request.bytes, received_at, session) {
            self.unknown += 1;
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
            && let Some(request) = self.request_at_start_of(pending)
        {
            self.answered_early += request.len();
            self.answer(&request, received_at, session);
        }
    }

    /// A recorded request that `bytes` start with. Only the nearest in sort order is considered.
    fn request_at_start_of(&self, bytes: &[u8]) -> Option<Vec<u8>> {
        let up_to_bytes = (Bound::Unbounded, Bound::Included(bytes));
        let (request, _) = self.requests.range::<[u8], _>(up_to_bytes).next_back()?;
        bytes.starts_with(request).then(|| request.clone())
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

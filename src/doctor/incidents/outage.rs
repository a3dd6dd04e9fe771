//! `outage`: a display that answers none of several requests in a row.

use std::mem;
use std::ops::Range;
use std::time::Duration;

use super::history::{ReplyHistory, Reported};
use super::incident::{Incident, IncidentKind, Longest, MAX_FRAMES};
use crate::decode::Record;
use crate::doctor::analysis::wording::list;
use crate::protocol::Frame;
use crate::stats::{DisplayId, Position};

/// This many unanswered requests in a row are an outage. Noise often costs one or two.
const MIN_REQUESTS: u64 = 3;
/// Two are enough if they are this far apart, as with a slow poll.
const MIN_LENGTH_OF_TWO: Duration = Duration::from_secs(20);
/// A shorter silence is a slow reply or a quick series of retries.
const MIN_LENGTH: Duration = Duration::from_secs(1);
/// An address that has never answered needs more, so that a search over IDs is not listed.
const MIN_REQUESTS_IF_UNKNOWN: u64 = 7;
/// An outage ends at the next reply, unless the display was not asked for this long before it.
const MAX_UNASKED: Duration = Duration::from_secs(120);
/// This many replies after an outage show the state that the display came back in.
const REPLIES_AFTER: u32 = 24;

/// What came before and after the unanswered requests.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    /// The display answered afterwards.
    Ended,
    /// It answered only before.
    Ongoing,
    NeverAnswered,
    /// A gap in the capture followed.
    Interrupted,
}

#[derive(Clone)]
pub(super) struct Outage {
    incident: Incident,
    requests: u64,
    extent: Extent,
    /// The records between which the silence began, and those between which it ended.
    edges: [Range<u64>; 2],
    /// The sentences "Before: ..." and "After: ...", or empty strings.
    context: [String; 2],
}

impl AsRef<Incident> for Outage {
    fn as_ref(&self) -> &Incident {
        &self.incident
    }
}

impl Outage {
    pub(super) fn into_incident(self) -> Incident {
        let names = list(self.incident.displays.iter().map(DisplayId::to_string));
        let what = match self.extent {
            Extent::Ended | Extent::Interrupted => "did not answer",
            Extent::Ongoing => "stopped answering, and did not come back",
            Extent::NeverAnswered => "never answered",
        };
        let summary =
            format!("{names} {what} ({} requests).{}", self.requests, self.context.concat());
        Incident { summary, has_recovered: self.extent == Extent::Ended, ..self.incident }
    }

    /// Adds this outage to the log. Displays that fell silent and came back together share one.
    fn add_to(self, log: &mut Longest<Self>) {
        let overlap = |a: &Range<u64>, b: &Range<u64>| a.start.max(b.start)..a.end.min(b.end);
        let is_together = |other: &&mut Self| {
            (other.extent, &other.incident.link) == (self.extent, &self.incident.link)
                && other.edges.iter().zip(&self.edges).all(|(a, b)| !overlap(a, b).is_empty())
        };
        let Some(shared) = log.kept.iter_mut().find(is_together) else { return log.push(self) };
        shared.requests += self.requests;
        shared.edges = [0, 1].map(|edge| overlap(&shared.edges[edge], &self.edges[edge]));
        for (sentence, own) in shared.context.iter_mut().zip(&self.context) {
            if sentence != own {
                sentence.clear();
            }
        }
        let (shared, own) = (&mut shared.incident, self.incident);
        (shared.start, shared.end) = (shared.start.min(own.start), shared.end.max(own.end));
        shared.displays.extend(own.displays);
        shared.displays.sort_unstable();
        shared.frames.extend(own.frames);
        shared.frames.sort_unstable();
        shared.frames.truncate(MAX_FRAMES);
    }
}

/// Follows one display. It counts requests and not timeouts, because a timeout is reported late,
/// often after the display has come back.
#[derive(Clone)]
pub(super) struct OutageTracker {
    display: DisplayId,
    /// The requests since the last reply: the first ones and the latest ones.
    waiting: Vec<Position>,
    /// How many more there were between those.
    skipped: u64,
    /// The numbers of the latest reply and of the latest request that timed out, or 0.
    last_reply: u64,
    last_timeout: u64,
    history: ReplyHistory,
    /// An outage that has ended, with the values before it. It waits for the values after it.
    ended: Option<Box<(Outage, Reported)>>,
    replies_since_outage: u32,
}

impl OutageTracker {
    pub(super) fn new(display: DisplayId) -> Self {
        Self {
            display,
            waiting: Vec::new(),
            skipped: 0,
            last_reply: 0,
            last_timeout: 0,
            history: ReplyHistory::default(),
            ended: None,
            replies_since_outage: 0,
        }
    }

    pub(super) fn add_request(&mut self, request: &Record<'_>) {
        if self.waiting.len() == 2 * MAX_FRAMES {
            self.waiting.remove(MAX_FRAMES);
            self.skipped += 1;
        }
        self.waiting.push(Position::of(request));
    }

    /// Takes back request `n`, which may have had a damaged reply.
    pub(super) fn forget_request(&mut self, n: u64) {
        self.waiting.pop_if(|request| request.n == n);
    }

    pub(super) fn add_timeout(&mut self, timeout: &Record<'_>) {
        self.last_timeout = self.last_timeout.max(timeout.pairing.reply_to.unwrap_or(0));
    }

    pub(super) fn add_reply(
        &mut self,
        reply: &Record<'_>,
        frame: &Frame,
        log: &mut Longest<Outage>,
    ) {
        if self.waiting.len() > 1 {
            let answered = reply.pairing.reply_to.or(self.waiting.last().map(|it| it.n));
            self.waiting.retain(|request| Some(request.n) < answered);
            self.end_outage(reply, log);
        }
        self.waiting.clear();
        (self.skipped, self.last_reply) = (0, reply.n);
        self.history.add(reply, frame);
        if self.ended.is_some() {
            self.replies_since_outage += 1;
            if self.replies_since_outage >= REPLIES_AFTER {
                self.log_ended(log);
            }
        }
    }

    /// Handles a gap in the capture, which is no fault of the display. If the display's own bytes
    /// were lost, they may have been the replies to all the waiting requests.
    pub(super) fn interrupt(&mut self, link: &str, lost_replies: bool, log: &mut Longest<Outage>) {
        if lost_replies {
            self.waiting.clear();
        }
        self.log_open(link, Extent::Interrupted, log);
    }

    pub(super) fn finish(&mut self, link: &str, log: &mut Longest<Outage>) {
        self.log_ended(log);
        let extent = if self.last_reply == 0 { Extent::NeverAnswered } else { Extent::Ongoing };
        self.log_open(link, extent, log);
    }

    fn end_outage(&mut self, reply: &Record<'_>, log: &mut Longest<Outage>) {
        let Some(mut outage) = self.outage(reply.link, Extent::Ended) else { return };
        self.log_ended(log);
        let back = Position::of(reply);
        if back.since(outage.incident.end).is_none_or(|unasked| unasked <= MAX_UNASKED) {
            outage.incident.end =
                Position { time: back.time.max(outage.incident.end.time), ..back };
        }
        outage.edges[1].end = back.n;
        let before = mem::take(&mut self.history).values();
        outage.context[0] = before.trend();
        (self.ended, self.replies_since_outage) = (Some(Box::new((outage, before))), 0);
    }

    fn log_ended(&mut self, log: &mut Longest<Outage>) {
        if let Some((mut outage, before)) = self.ended.take().map(|ended| *ended) {
            outage.context[1] = self.history.values().change_from(&before);
            outage.add_to(log);
        }
    }

    /// Logs an outage that no reply has ended. Only requests that have timed out count, since the
    /// capture may not show replies at all.
    fn log_open(&mut self, link: &str, extent: Extent, log: &mut Longest<Outage>) {
        self.waiting.retain(|request| request.n <= self.last_timeout);
        if let Some(mut outage) = self.outage(link, extent) {
            outage.context[0] = self.history.values().trend();
            outage.add_to(log);
        }
        self.waiting.clear();
        self.skipped = 0;
    }

    /// The waiting requests as an outage, if they are enough for one.
    fn outage(&self, link: &str, extent: Extent) -> Option<Outage> {
        let (&first, &last) = self.waiting.first().zip(self.waiting.last())?;
        let requests = self.waiting.len() as u64 + self.skipped;
        let needed = match last.since(first) {
            _ if self.last_reply == 0 && extent != Extent::Ended => MIN_REQUESTS_IF_UNKNOWN,
            Some(length) if length < MIN_LENGTH => return None,
            Some(length) if length >= MIN_LENGTH_OF_TWO => 2,
            _ => MIN_REQUESTS,
        };
        (requests >= needed).then(|| {
            let mut incident = Incident::at(IncidentKind::Outage, link, first);
            self.waiting.iter().for_each(|&request| incident.extend_to(request));
            incident.displays.push(self.display);
            let edges = [self.last_reply..first.n, last.n..u64::MAX];
            Outage { incident, requests, extent, edges, context: Default::default() }
        })
    }
}

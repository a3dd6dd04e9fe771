//! `controller-silent`: a steady poll that stops.

use std::time::Duration;

use super::incident::{Incident, IncidentKind, Longest};
use crate::decode::Record;
use crate::protocol::{Address, Command};
use crate::stats::Position;

/// A controller may rightly wait this long: NEC asks for 15 s of quiet after power on.
const MIN_SILENCE: Duration = Duration::from_secs(20);
/// A silence is also this many times as long as the longest recent pause.
const MIN_PAUSES: u32 = 4;
/// A poll is steady once one request has come back this often after an unchanged interval...
const MIN_STEADY_INTERVALS: u64 = 4;
/// ...which must be one in this many of its intervals. Timeouts and other commands disturb some.
const INTERVALS_PER_STEADY: u64 = 4;
/// Two intervals are the same if they differ by less than one part in this many.
const INTERVAL_TOLERANCE: u32 = 5;
/// A pause stays recent for at least this many messages.
const MIN_WINDOW: u64 = 64;

/// Follows the controller's messages since its last silence.
#[derive(Clone, Default)]
pub(super) struct PollTracker {
    latest: Position,
    /// The longest pause in the current window of messages, and in the one before.
    longest_pauses: [Duration; 2],
    messages_in_window: u64,
    cycle: Cycle,
}

/// Finds the poll's cycle by watching one request. If that does not come back, it watches another
/// for twice as long.
#[derive(Clone, Default)]
struct Cycle {
    watched: (Option<Address>, Option<Command>),
    seen_at: Position,
    requests_since: u64,
    max_requests: u64,
    interval: Duration,
    intervals: u64,
    steady_intervals: u64,
}

impl PollTracker {
    /// Takes a request, or noise that the controller may have sent.
    pub(super) fn observe(&mut self, record: &Record<'_>, log: &mut Longest<Incident>) {
        let at = Position::of(record);
        let pause = at.since(self.latest).unwrap_or_default();
        if self.is_silence(pause) {
            let summary = "The controller stopped polling.".into();
            log.push(self.incident(record.link, at, summary));
            *self = Self::default();
        } else {
            self.longest_pauses[0] = self.longest_pauses[0].max(pause);
        }
        self.latest = at;
        self.messages_in_window += 1;
        if self.messages_in_window > MIN_WINDOW.max(2 * self.cycle.max_requests) {
            self.longest_pauses = [Duration::ZERO, self.longest_pauses[0]];
            self.messages_in_window = 0;
        }
        if let Some(frame) = record.frame().filter(|_| record.pairing.retry_of.is_none()) {
            self.cycle.observe((frame.address, frame.command), at);
        }
    }

    pub(super) fn finish(&self, link: &str, end: Position, log: &mut Longest<Incident>) {
        if end.since(self.latest).is_some_and(|pause| self.is_silence(pause)) {
            let summary = "The controller stopped polling, and did not start again.".into();
            log.push(self.incident(link, Position { n: self.latest.n, ..end }, summary));
        }
    }

    fn is_silence(&self, pause: Duration) -> bool {
        pause > MIN_SILENCE
            && self.longest_pauses.iter().all(|usual| pause > usual.saturating_mul(MIN_PAUSES))
            && self.cycle.is_steady()
    }

    fn incident(&self, link: &str, end: Position, summary: String) -> Incident {
        let mut incident = Incident::at(IncidentKind::ControllerSilent, link, self.latest);
        incident.extend_to(end);
        Incident { summary, ..incident }
    }
}

impl Cycle {
    fn observe(&mut self, request: (Option<Address>, Option<Command>), at: Position) {
        self.requests_since += 1;
        if request == self.watched {
            let interval = at.since(self.seen_at).unwrap_or_default();
            let is_steady = interval.abs_diff(self.interval) < interval / INTERVAL_TOLERANCE;
            self.intervals += 1;
            self.steady_intervals += u64::from(is_steady);
            self.interval = interval;
        } else if self.requests_since > self.max_requests {
            self.watched = request;
            self.max_requests = 2 * self.requests_since;
        } else {
            return;
        }
        (self.seen_at, self.requests_since) = (at, 0);
    }

    fn is_steady(&self) -> bool {
        self.steady_intervals >= MIN_STEADY_INTERVALS.max(self.intervals / INTERVALS_PER_STEADY)
    }
}

//! The current time on a source's own clock, which the decoder needs for timeouts on an idle line.

use std::time::{Duration, Instant};

use super::shared::SourceKind;
use crate::port;
use crate::wire::{Chunks, Time};

/// The longest wait for chunks, so that the sink is flushed ten times a second.
const MAX_WAIT: Duration = Duration::from_millis(100);
/// The shortest waits, so that a deadline that has already passed causes no busy loop. A pipe's
/// clock can stand still for `PIPE_MAX_DELAY`, so it is polled less often.
const MIN_PORT_WAIT: Duration = Duration::from_millis(1);
const MIN_PIPE_WAIT: Duration = Duration::from_millis(10);
/// An idle pipe may only mean a slow network. So its clock first advances by just this much, which
/// releases the last frame from the decoder's merge window.
const PIPE_FIRST_ADVANCE: Duration = Duration::from_millis(40);
/// The network delay that is allowed for. Idle time beyond it counts as idle time on the line.
const PIPE_MAX_DELAY: Duration = Duration::from_secs(2);

pub(super) struct SourceClock {
    kind: SourceKind,
    /// The last timestamp, and when it arrived.
    last: Option<(Time, Instant)>,
}

impl SourceClock {
    pub(super) fn new(kind: SourceKind) -> Self {
        Self { kind, last: None }
    }

    pub(super) fn observe(&mut self, batch: &Chunks) {
        let last = batch.len().checked_sub(1).and_then(|last| batch.get(last)?.time);
        self.last = last.map(|time| (time, Instant::now())).or(self.last);
    }

    /// `None` for a file, where only the timestamps move time forward.
    pub(super) fn now(&self) -> Option<Time> {
        match self.kind {
            SourceKind::File => None,
            SourceKind::Port => Some(port::now()),
            SourceKind::Pipe => self.last.map(|(time, arrived)| {
                let idle = arrived.elapsed();
                time + idle.min(PIPE_FIRST_ADVANCE).max(idle.saturating_sub(PIPE_MAX_DELAY))
            }),
        }
    }

    /// How long to wait for chunks, if the decoder's next timeout is at `deadline`.
    pub(super) fn wait_time(&self, deadline: Option<Time>) -> Duration {
        let min = if self.kind == SourceKind::Port { MIN_PORT_WAIT } else { MIN_PIPE_WAIT };
        let left = deadline.zip(self.now()).map(|(deadline, now)| deadline.since(now));
        left.map_or(MAX_WAIT, |left| left.clamp(min, MAX_WAIT))
    }
}

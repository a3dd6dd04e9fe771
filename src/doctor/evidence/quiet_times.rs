//! After some commands, such as power on, a display accepts no requests for a *quiet time*. It
//! lasts from the command until a stated time after its reply.

use std::time::Duration;

use super::exchange::{Exchange, QuietTime};
use crate::protocol::Frame;
use crate::wire::Time;

/// Bounds memory, with room for a full chain of 100 monitors.
const MAX_RUNNING: usize = 128;
/// A command that has had no reply for this long was probably lost, and keeps no display busy.
const MAX_WAIT_FOR_REPLY: Duration = Duration::from_secs(1);

#[derive(Clone, Debug)]
struct Running {
    n: u64,
    request: Frame,
    length: Duration,
    start: Time,
    end: Time,
}

/// The quiet times that have not ended.
#[derive(Clone, Debug, Default)]
pub(super) struct QuietTimes(Vec<Running>);

impl QuietTimes {
    /// Returns the quiet time in which this request was sent, and starts its own, if it has one.
    pub(super) fn add_request(&mut self, exchange: &Exchange) -> Option<QuietTime> {
        let (now, request) = (exchange.time?, &exchange.request);
        self.0.retain(|it| now < it.end);
        let applies = |it: &&Running| {
            let address = it.request.address;
            it.request.family == request.family
                && (address == request.address || address.is_some_and(|it| it.is_wildcard()))
        };
        let current = self.0.iter().rfind(applies).and_then(|it| {
            let command = it.request.command?;
            Some(QuietTime { command, length: it.length, elapsed: now.since(it.start) })
        });
        if let Some(length) = exchange.needs_quiet {
            let lasts = if exchange.expects_reply { MAX_WAIT_FOR_REPLY } else { length };
            self.start(exchange, now, lasts);
        }
        current
    }

    /// Takes a request that was accepted at this time.
    pub(super) fn add_answer(&mut self, exchange: &Exchange, time: Option<Time>) {
        if let Some((length, time)) = exchange.needs_quiet.zip(time) {
            self.0.retain(|it| it.n != exchange.n);
            self.start(exchange, time, length);
        }
    }

    fn start(&mut self, exchange: &Exchange, start: Time, lasts: Duration) {
        if let Some(length) = exchange.needs_quiet.filter(|_| self.0.len() < MAX_RUNNING) {
            let (n, request) = (exchange.n, exchange.request);
            self.0.push(Running { n, request, length, start, end: start + lasts });
        }
    }
}

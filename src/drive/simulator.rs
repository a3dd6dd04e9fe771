//! `tapline simulate`: a device model with reply timing and injected faults.

use std::collections::VecDeque;
use std::time::Duration;

use fastrand::Rng;

use super::session::Session;
use crate::doctor::Cause;
use crate::protocol::device::Device;
use crate::protocol::{Address, Family, Message, Overrides};
use crate::sim::fault::{Fault, InjectedFault, Injector, Side, min_gap};
use crate::sim::installation::Installation;
use crate::wire::{Direction, Time};

/// The delay before each reply. An immediate reply would look like an adapter's echo.
const LATENCY: Duration = Duration::from_millis(10);
/// How long to listen when nothing is scheduled. Any value works, since a request ends the wait.
const IDLE_WAIT: Duration = Duration::from_secs(1);
/// Bounds memory. Further replies are dropped, as a real display drops them when flooded.
const MAX_SCHEDULED: usize = 4096;

/// Picks by seed a variant of `cause` that is visible in these displays' usual replies: one that
/// changes more than half as many messages as the best variant does. `None` if no variant changes
/// any.
pub(crate) fn visible_variant(
    cause: Cause,
    family: Family,
    addresses: &[Address],
    overrides: Overrides,
    seed: u64,
) -> Option<Fault> {
    let affected = |fault| {
        let faults = vec![InjectedFault { fault, side: Side::Device, rate: 1.0 }];
        let displays = vec![(family, addresses.to_vec())];
        let conversation =
            Installation { displays, overrides, faults, ..Installation::new(&[], 300, 0) }.run();
        let changed = conversation
            .messages
            .iter()
            .filter(|message| message.captured != message.original)
            .count();
        (fault, if fault.changes_bytes() { changed } else { 1 })
    };
    // Noise on the waveform shows as framing errors, which a program cannot send.
    let sendable = Fault::variants(cause).into_iter().filter(|it| !matches!(it, Fault::Noise(_)));
    let mut variants: Vec<_> = sendable.map(affected).collect();
    let most = variants.iter().map(|&(_, affected)| affected).max().filter(|&most| most > 0)?;
    variants.retain(|&(_, affected)| 2 * affected > most);
    log::debug!(
        "fault {}: the seed chooses among (variant, messages changed) {variants:?}",
        cause.name()
    );
    Rng::with_seed(seed).choice(variants).map(|(fault, _)| fault)
}

pub(crate) struct Simulator {
    device: Box<dyn Device>,
    injector: Injector,
    min_gap: Duration,
    /// When the latest reply was sent, or is due.
    last_reply: Option<Time>,
    scheduled: VecDeque<(Time, Vec<u8>)>,
}

impl Simulator {
    pub(crate) fn new(family: Family, mut device: Box<dyn Device>, mut injector: Injector) -> Self {
        device.set_refusing(injector.occurs(Fault::Refused));
        Self {
            device,
            injector,
            min_gap: min_gap(family),
            last_reply: None,
            scheduled: VecDeque::new(),
        }
    }

    /// Answers requests until the session is stopped.
    pub(crate) fn serve(&mut self, session: &mut Session<'_>) {
        while !session.is_stopped() {
            let received = session.listen(self.deadline().unwrap_or(session.now() + IDLE_WAIT));
            for chunk in received.chunks.iter().filter(|chunk| !chunk.bytes().is_empty()) {
                self.receive(chunk.bytes(), session.now());
            }
            while let Some(bytes) = self.transmit(session.now()) {
                session.send(&bytes);
            }
        }
        session.finish();
    }

    fn schedule(&mut self, answers: Vec<Message>, now: Time) {
        for answer in answers {
            if self.injector.occurs(Fault::NoReply) || self.scheduled.len() >= MAX_SCHEDULED {
                continue;
            }
            let due = (now + LATENCY).max(self.last_reply.unwrap_or(now)) + answer.delay;
            self.last_reply = Some(due);
            self.scheduled.push_back((due, self.injector.deliver(&answer, Direction::Device)));
        }
    }

    fn run_timeouts(&mut self, now: Time) {
        while let Some(deadline) = self.device.deadline().filter(|&deadline| deadline <= now) {
            let mut answers = Vec::new();
            self.device.time_out(&mut answers);
            self.schedule(answers, deadline);
        }
    }

    pub(crate) fn receive(&mut self, bytes: &[u8], now: Time) {
        self.run_timeouts(now);
        if self.injector.occurs(Fault::Echo) {
            let place = self.scheduled.partition_point(|(due, _)| *due <= now);
            self.scheduled.insert(place, (now, bytes.to_vec()));
        }
        let is_early = self.last_reply.is_some_and(|last_reply| now < last_reply + self.min_gap);
        if is_early && self.injector.occurs(Fault::TooFast) {
            return;
        }
        let mut answers = Vec::new();
        for &byte in bytes {
            // Faults are drawn once per reply, so that the result for a seed does not depend on how
            // the bytes are split into reads.
            self.device.receive(byte, now, &mut answers);
            if !answers.is_empty() {
                self.schedule(std::mem::take(&mut answers), now);
                self.device.set_refusing(self.injector.occurs(Fault::Refused));
            }
        }
    }

    /// The next time at which [`transmit`](Self::transmit) may return bytes.
    pub(crate) fn deadline(&self) -> Option<Time> {
        self.scheduled.front().map(|(due, _)| *due).into_iter().chain(self.device.deadline()).min()
    }

    /// The next bytes that are due by `now`.
    pub(crate) fn transmit(&mut self, now: Time) -> Option<Vec<u8>> {
        self.run_timeouts(now);
        self.scheduled.pop_front_if(|(due, _)| *due <= now).map(|(_, bytes)| bytes)
    }
}

#[cfg(test)]
mod tests;

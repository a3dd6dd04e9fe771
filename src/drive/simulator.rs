//! A simulated display with its faults and its timing: bytes in, and bytes out when they are due.

use std::collections::VecDeque;
use std::time::Duration;

use fastrand::Rng;

use super::session::Session;
use crate::doctor::Cause;
use crate::protocol::device::Device;
use crate::protocol::{Address, Family, Message, Overrides};
use crate::sim::fault::{Fault, Injector, Planted, Side};
use crate::sim::installation::Plan;
use crate::wire::{Direction, Time};

/// Some time must pass before an answer, or it would look like an adapter's echo.
const LATENCY: Duration = Duration::from_millis(10);
const IDLE: Duration = Duration::from_secs(1);
/// Answers beyond this many are dropped, as by a display that is flooded with requests.
const MAX_WAITING: usize = 4096;

/// The gap that a display with the fault `too-fast` needs after each answer.
pub(crate) fn min_gap(family: Family) -> Duration {
    family.info().pause.max(Duration::from_millis(300))
}

/// A variant of `cause`, chosen by the seed, that shows well in these displays' everyday replies.
pub(crate) fn fitting(
    cause: Cause,
    family: Family,
    addresses: &[Address],
    overrides: Overrides,
    seed: u64,
) -> Option<Fault> {
    let reach = |fault| {
        let faults = vec![Planted { fault, side: Side::Device, rate: 1.0 }];
        let displays = vec![(family, addresses.to_vec())];
        let told = Plan { displays, overrides, faults, ..Plan::new(&[], 300, 0) }.run();
        let changed = told.messages.iter().filter(|said| said.heard != said.meant).count();
        (fault, if fault.changes_bytes() { changed } else { 1 })
    };
    let mut variants: Vec<_> = Fault::variants(cause).into_iter().map(reach).collect();
    let most = variants.iter().map(|&(_, reach)| reach).max().filter(|&most| most > 0)?;
    variants.retain(|&(_, reach)| 2 * reach > most);
    Rng::with_seed(seed).choice(variants).map(|(fault, _)| fault)
}

pub(crate) struct Simulator {
    device: Box<dyn Device>,
    injector: Injector,
    min_gap: Duration,
    /// When it last spoke, or will.
    spoke: Option<Time>,
    waiting: VecDeque<(Time, Vec<u8>)>,
}

impl Simulator {
    pub(crate) fn new(family: Family, mut device: Box<dyn Device>, mut injector: Injector) -> Self {
        device.set_refusing(injector.strikes(Fault::Refused));
        Self { device, injector, min_gap: min_gap(family), spoke: None, waiting: VecDeque::new() }
    }

    /// Answers whoever is on the line, until the session is stopped.
    pub(crate) fn serve(&mut self, session: &mut Session<'_>) {
        while !session.is_stopped() {
            let heard = session.listen(self.deadline().unwrap_or(session.now() + IDLE));
            for chunk in heard.chunks.iter().filter(|chunk| !chunk.bytes().is_empty()) {
                self.hear(chunk.bytes(), session.now());
            }
            while let Some(bytes) = self.speak(session.now()) {
                session.send(&bytes);
            }
        }
        session.finish();
    }

    fn queue(&mut self, answers: Vec<Message>, now: Time) {
        for answer in answers {
            if self.injector.strikes(Fault::NoReply) || self.waiting.len() >= MAX_WAITING {
                continue;
            }
            let due = (now + LATENCY).max(self.spoke.unwrap_or(now)) + answer.delay;
            self.spoke = Some(due);
            self.waiting.push_back((due, self.injector.carry(&answer, Direction::Device)));
        }
    }

    fn catch_up(&mut self, now: Time) {
        while let Some(deadline) = self.device.deadline().filter(|&deadline| deadline <= now) {
            let mut answers = Vec::new();
            self.device.time_out(&mut answers);
            self.queue(answers, deadline);
        }
    }

    pub(crate) fn hear(&mut self, bytes: &[u8], now: Time) {
        self.catch_up(now);
        if self.injector.strikes(Fault::Echo) {
            let place = self.waiting.partition_point(|(due, _)| *due <= now);
            self.waiting.insert(place, (now, bytes.to_vec()));
        }
        let is_early = self.spoke.is_some_and(|spoke| now < spoke + self.min_gap);
        if is_early && self.injector.strikes(Fault::TooFast) {
            return;
        }
        let mut answers = Vec::new();
        for &byte in bytes {
            // Faults are drawn once for each answer, so a seed does not depend on how reads are cut.
            self.device.receive(byte, now, &mut answers);
            if !answers.is_empty() {
                self.queue(std::mem::take(&mut answers), now);
                self.device.set_refusing(self.injector.strikes(Fault::Refused));
            }
        }
    }

    /// When [`speak`](Self::speak) may next have something to say.
    pub(crate) fn deadline(&self) -> Option<Time> {
        self.waiting.front().map(|(due, _)| *due).into_iter().chain(self.device.deadline()).min()
    }

    /// The next bytes that are due by `now`.
    pub(crate) fn speak(&mut self, now: Time) -> Option<Vec<u8>> {
        self.catch_up(now);
        self.waiting.pop_front_if(|(due, _)| *due <= now).map(|(_, bytes)| bytes)
    }
}

#[cfg(test)]
mod tests;

//! The displays of a site: the family's device model, and what keeps a request from reaching it.

use std::ops::Range;
use std::time::Duration;

use fastrand::Rng;

use super::behaviour::{Behaviour, Plan};
use super::line::Line;
use crate::protocol::device::Device;
use crate::protocol::overrides::BekaMode;
use crate::protocol::random::pick;
use crate::protocol::{Message, Overrides};
use crate::wire::{Direction, Time};

/// A display that has had no request for this long is asleep.
const SLEEP_AFTER: Duration = Duration::from_secs(300);
/// The gap that a display leaves between two replies.
const REPLY_GAP: Duration = Duration::from_millis(3);

pub(super) struct Displays<'a> {
    plan: &'a Plan,
    rng: Rng,
    device: Box<dyn Device>,
    /// When the behaviour's displays get no request.
    outages: Vec<Range<Duration>>,
    /// By the index of the display.
    last_requests: Vec<Duration>,
    busy_until: Vec<Duration>,
    /// The end of the latest reply.
    line_free: Duration,
    pub(super) affected: u64,
}

impl<'a> Displays<'a> {
    pub(super) fn new(plan: &'a Plan, mut rng: Rng) -> Self {
        let mut overrides = plan.overrides;
        while plan.behaviour == Behaviour::OtherMode && overrides == plan.overrides {
            overrides =
                Overrides { beka_mode: Some(pick(&mut rng, &BekaMode::ALL[1..])), ..overrides };
        }
        Self {
            plan,
            device: plan.family.device_model().displays(&plan.addresses, &overrides),
            outages: draw_outages(plan, &mut rng),
            rng,
            last_requests: vec![Duration::ZERO; plan.addresses.len()],
            busy_until: vec![Duration::ZERO; plan.addresses.len()],
            line_free: Duration::ZERO,
            affected: 0,
        }
    }

    /// Takes a request that ended `now`. Returns its last reply, and the time at which that ends.
    pub(super) fn receive(
        &mut self,
        display: usize,
        request: &Message,
        now: Duration,
        line: &mut Line,
    ) -> Option<(Message, Duration)> {
        let mut replies = Vec::new();
        if let Some(deadline) = self.device.deadline().filter(|&it| it <= Time::default() + now) {
            self.device.time_out(&mut replies);
            for reply in replies.drain(..) {
                line.send(Direction::Device, deadline.since(Time::default()), &reply.bytes);
            }
        }
        if self.is_lost(display, now) {
            self.affected += 1;
            return None;
        }
        let mut bytes = request.bytes.clone();
        if self.plan.behaviour == Behaviour::NoisePastTap && self.rng.f64() < self.plan.rate {
            bytes[self.rng.usize(..request.bytes.len())] ^= 1 << self.rng.u8(..8);
            self.affected += 1;
        }
        bytes
            .iter()
            .for_each(|&byte| self.device.receive(byte, Time::default() + now, &mut replies));
        // In modes 0 and 1, a text command ends only when nothing follows it.
        if replies.is_empty() && bytes.starts_with(b"<WT") {
            self.device.time_out(&mut replies);
        }
        self.busy_until[display] = now + request.busy.mul_f64(0.9);
        self.affected += u64::from(self.plan.behaviour == Behaviour::OtherMode);

        let mut start = (now + self.latency()).max(self.line_free);
        let mut last = None;
        for reply in replies {
            let end = self.send(display, &reply, start, line);
            (start, self.line_free) = (end + REPLY_GAP, end + REPLY_GAP);
            last = Some((reply, end));
        }
        last.filter(|(_, end)| !self.is_cut_off(display, *end))
    }

    fn is_lost(&mut self, display: usize, now: Duration) -> bool {
        let idle = now - std::mem::replace(&mut self.last_requests[display], now);
        match self.plan.behaviour {
            Behaviour::Sleep => idle > SLEEP_AFTER,
            Behaviour::PollsWhileBooting => now < self.busy_until[display],
            _ => self.is_cut_off(display, now),
        }
    }

    fn is_cut_off(&self, display: usize, now: Duration) -> bool {
        let is_hit = match self.plan.behaviour {
            Behaviour::LoosePlug => true,
            Behaviour::BrokenChain => display >= self.plan.faulty_display,
            _ => display == self.plan.faulty_display,
        };
        is_hit && self.outages.iter().any(|outage| outage.contains(&now))
    }

    fn latency(&mut self) -> Duration {
        if self.plan.behaviour == Behaviour::SlowReplies && self.rng.f64() < self.plan.rate {
            self.affected += 1;
            return self.plan.timeout.mul_f64(1.1 + 0.8 * self.rng.f64());
        }
        Duration::from_millis(self.rng.u64(30..150))
    }

    /// Returns the time at which the reply ends.
    fn send(
        &mut self,
        display: usize,
        reply: &Message,
        start: Duration,
        line: &mut Line,
    ) -> Duration {
        let mut bytes = &reply.bytes[..];
        let is_faulty = display == self.plan.faulty_display;
        let second_reply_micros = match self.plan.behaviour {
            Behaviour::CollidingReplies if is_faulty => self.rng.u64(100..12_000),
            Behaviour::DoubleReplies if is_faulty => self.rng.u64(60_000..90_000),
            Behaviour::LoosePlug => {
                // A plug that is about to fail often cuts the last reply.
                if self.is_cut_off(display, start + Duration::from_millis(500)) {
                    bytes = &bytes[..self.rng.usize(1..bytes.len())];
                }
                0
            }
            _ => 0,
        };
        let end = line.send(Direction::Device, start, bytes);
        if second_reply_micros == 0 {
            return end;
        }
        self.affected += 1;
        line.send(Direction::Device, start + Duration::from_micros(second_reply_micros), bytes)
    }
}

fn draw_outages(plan: &Plan, rng: &mut Rng) -> Vec<Range<Duration>> {
    let step = plan.period.unwrap_or(plan.pause.end + Duration::from_millis(150));
    let (quarter, boot_time) = (step * plan.exchanges as u32 / 4, rng.u64(20..60));
    let mut end = Duration::ZERO;
    let mut next = |seconds: u64, rng: &mut Rng| {
        let start = end + quarter.mul_f64(0.3 + 0.6 * rng.f64());
        end = start + Duration::from_secs(seconds);
        start..end
    };
    match plan.behaviour {
        Behaviour::Reboots => (0..rng.u8(3..6)).map(|_| next(boot_time, rng)).collect(),
        Behaviour::LoosePlug => (0..rng.u8(3..7)).map(|_| next(rng.u64(3..90), rng)).collect(),
        Behaviour::BrokenChain | Behaviour::PowerCut => vec![quarter * 2..Duration::MAX],
        _ => Vec::new(),
    }
}

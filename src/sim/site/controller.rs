//! A controller that polls its displays in turn, waits for each reply, and retries.

use std::time::Duration;

use fastrand::Rng;

use super::behaviour::{Behaviour, Plan, address};
use super::displays::Displays;
use super::line::Line;
use crate::protocol::{Address, Message, XOFF, XON};
use crate::wire::Direction;

/// Longer requests are bitmaps, which no controller sends as a poll.
const MAX_REQUEST_LEN: usize = 64;
/// The time that the controller needs to act on a reply.
const TURNAROUND: Duration = Duration::from_millis(5);

pub(super) struct Controller<'a> {
    plan: &'a Plan,
    rng: Rng,
    pub(super) now: Duration,
    pub(super) affected: u64,
    misses_replies: bool,
    has_timed_out: bool,
}

impl<'a> Controller<'a> {
    pub(super) fn new(plan: &'a Plan, rng: Rng) -> Self {
        Self {
            plan,
            rng,
            now: Duration::ZERO,
            affected: 0,
            misses_replies: false,
            has_timed_out: false,
        }
    }

    pub(super) fn run(&mut self, displays: &mut Displays<'_>, line: &mut Line) {
        let plan = self.plan;
        let count = plan.addresses.len();
        let polls: Vec<_> =
            (0..plan.polls * count).map(|at| self.draw(plan.addresses[at % count])).collect();
        let misses_from = if self.rng.bool() { 0 } else { plan.exchanges / 2 };
        for step in 0..plan.exchanges {
            let (display, start) = (step % count, self.now);
            self.misses_replies =
                plan.behaviour == Behaviour::ControllerMissesReplies && step >= misses_from;
            for (to, requests) in self.extra_transactions(step, display) {
                self.transact(to, &requests, displays, line);
                self.pause();
            }
            if plan.behaviour == Behaviour::Pipelining {
                self.send_at_once(display, polls[display..].iter().step_by(count), displays, line);
            } else {
                let fixed = polls.get(step % polls.len().max(1)).cloned();
                let requests = fixed.unwrap_or_else(|| self.draw(plan.addresses[display]));
                self.transact(Some(display), &requests, displays, line);
            }
            match plan.period {
                Some(period) => self.now = self.now.max(start + period),
                None if self.has_timed_out && plan.behaviour == Behaviour::SlowReplies => {}
                None => self.pause(),
            }
            if plan.behaviour == Behaviour::Sleep && self.rng.f64() < plan.rate {
                self.now += Duration::from_secs(self.rng.u64(30..1800));
            }
        }
    }

    fn pause(&mut self) {
        let pause = &self.plan.pause;
        self.now += pause.start + (pause.end - pause.start).mul_f64(self.rng.f64());
    }

    /// An everyday transaction that keeps the display busy for no longer than usual.
    fn draw(&mut self, to: Address) -> Vec<Message> {
        let is_everyday = |it: &Message| {
            it.busy.is_zero() && it.max_reply_gap.is_zero() && it.bytes.len() <= MAX_REQUEST_LEN
        };
        loop {
            let model = self.plan.family.device_model();
            let requests = model.sample_transaction(to, &self.plan.overrides, &mut self.rng);
            if requests.iter().all(is_everyday) && !requests[0].bytes.starts_with(b"<GE") {
                return requests;
            }
        }
    }

    /// The transactions that the behaviour adds before this step, each with its display's index.
    fn extra_transactions(
        &mut self,
        step: usize,
        display: usize,
    ) -> Vec<(Option<usize>, Vec<Message>)> {
        let plan = self.plan;
        let build = |to: Address, [nec, pioneer]: [&str; 2]| {
            let words = if plan.family.name() == "nec" { nec } else { pioneer };
            plan.family.encoder().build(&format!("{to} {words}"), &plan.overrides).expect(words)
        };
        let (count, is_due) = (plan.addresses.len(), self.rng.f64() < plan.rate);
        let words = match plan.behaviour {
            Behaviour::IdSearch if step == 0 => {
                let probe = |at| build(address(plan.family, at + 1), ["get 00-D6", "QST"]);
                let tried = 0..count + self.rng.usize(1..=5);
                return tried.map(|at| ((at < count).then_some(at), probe(at))).collect();
            }
            Behaviour::Standby if step == plan.faulty_display => ["power off", "POF"],
            Behaviour::UnsupportedQuery if is_due => ["get FF-FF", "QZZ"],
            Behaviour::PollsWhileBooting if step % 70 == 10 => ["power on", "PON"],
            Behaviour::SettingOutOfRange if is_due => {
                self.affected += 1;
                ["set 00-10 500", "VOL099"]
            }
            _ => return Vec::new(),
        };
        vec![(Some(display), build(plan.addresses[display], words))]
    }

    fn transact(
        &mut self,
        display: Option<usize>,
        requests: &[Message],
        displays: &mut Displays<'_>,
        line: &mut Line,
    ) {
        if self.plan.behaviour == Behaviour::UnawaitedDownload && requests.len() > 1 {
            self.affected += 1;
            return self.send_at_once(0, [requests.to_vec()].iter(), displays, line);
        }
        for _ in 0..self.plan.attempts {
            if requests.iter().all(|request| self.attempt(display, request, displays, line)) {
                return;
            }
        }
    }

    /// Returns whether the controller got a reply that it accepts.
    fn attempt(
        &mut self,
        display: Option<usize>,
        request: &Message,
        displays: &mut Displays<'_>,
        line: &mut Line,
    ) -> bool {
        let mut bytes = &request.bytes[..];
        let is_split =
            self.plan.behaviour == Behaviour::SplitRequests && self.rng.f64() < self.plan.rate;
        if is_split {
            let (start, rest) = bytes.split_at(self.rng.usize(1..bytes.len()));
            let pause = Duration::from_millis(self.rng.u64(110..600));
            (self.now, bytes) = (line.send(Direction::Host, self.now, start) + pause, rest);
            self.affected += 1;
        }
        self.now = line.send(Direction::Host, self.now, bytes);
        let deadline = self.now + self.plan.timeout;
        let reply = display.filter(|_| !is_split).and_then(|display| {
            displays.receive(display, request, self.now, line).filter(|it| it.1 <= deadline)
        });
        let is_dropped = |reply: &Message| {
            self.misses_replies
                || self.plan.behaviour == Behaviour::XonXoffInReplies
                    && reply.bytes.iter().any(|byte| [XON, XOFF].contains(byte))
        };
        self.has_timed_out = reply.is_none();
        match reply {
            Some((reply, end)) if !is_dropped(&reply) => {
                self.now = end + TURNAROUND;
                if self.plan.behaviour != Behaviour::PollsWhileBooting {
                    self.now += request.busy;
                }
                !reply.refusal
            }
            dropped => {
                self.affected += u64::from(dropped.is_some());
                self.now = deadline;
                false
            }
        }
    }

    fn send_at_once<'b>(
        &mut self,
        display: usize,
        transactions: impl Iterator<Item = &'b Vec<Message>>,
        displays: &mut Displays<'_>,
        line: &mut Line,
    ) {
        let mut last_reply = self.now;
        for (at, request) in transactions.flatten().enumerate() {
            self.now = line.send(Direction::Host, self.now, &request.bytes);
            if at > 0 && self.plan.behaviour == Behaviour::UnawaitedDownload {
                // The display is not ready for the block, and times out waiting for it.
                last_reply += self.plan.timeout.max(Duration::from_secs(3));
            } else if let Some((_, end)) = displays.receive(display, request, self.now, line) {
                last_reply = end;
            }
        }
        self.now = self.now.max(last_reply) + TURNAROUND;
    }
}

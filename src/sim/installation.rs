//! Simulates an installation on a virtual clock: a controller, its displays, and a tap that
//! captures the traffic.

use std::ops::Range;
use std::time::Duration;

use fastrand::Rng;

use super::fault::{Fault, InjectedFault, Injector, min_gap};
use crate::protocol::device::Device;
use crate::protocol::random::pick;
use crate::protocol::{Address, Family, Message, Overrides};
use crate::wire::{Chunk, Chunks, Direction, LineSettings, StopBits, Time};

/// A USB adapter delivers its bytes at this interval. It is FTDI's default latency timer.
const READ_INTERVAL: Duration = Duration::from_millis(16);
/// 2026-03-01 09:00 UTC. A fixed start makes the output reproducible.
pub(super) const START: Time = Time::from_nanos(1_772_355_600_000_000_000);

// Times in milliseconds, drawn at random from these ranges. They are plausible, not measured.
/// The controller's idle time between transactions, in addition to the required pause.
const IDLE_MS: Range<u64> = 50..1200;
/// The whole gap when the controller is too fast. It is below every family's [`min_gap`].
const TOO_FAST_GAP_MS: Range<u64> = 20..150;
/// Added to the pause between the requests of one transaction.
const STEP_JITTER_MS: Range<u64> = 0..80;
const LATENCY_MS: Range<u64> = 30..150;
const REPLY_TIMEOUT_MS: Range<u64> = 2500..3500;
/// The controller's pause for a family whose manual requires none.
const MIN_PAUSE: Duration = Duration::from_millis(60);
/// The part of each cycle in which a [`Motor`] runs.
const MOTOR_DUTY_CYCLE: f64 = 0.1;

/// The description of an installation and its faults.
#[derive(Clone, Debug)]
pub(crate) struct Installation {
    /// The addresses of each family's displays.
    pub(crate) displays: Vec<(Family, Vec<Address>)>,
    /// The displays' modes and rules.
    pub(crate) overrides: Overrides,
    pub(crate) settings: LineSettings,
    /// How many transactions the controller starts, not counting retries.
    pub(crate) exchanges: usize,
    pub(crate) faults: Vec<InjectedFault>,
    pub(crate) motor: Option<Motor>,
    pub(crate) seed: u64,
}

/// A periodic fault, such as a motor near the cable causes. It is active at the start of each
/// cycle.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Motor {
    pub(crate) cycle: Duration,
    pub(crate) fault: InjectedFault,
}

/// The result of a simulation: the capture, and the ground truth.
#[derive(Debug, Default)]
pub(crate) struct Conversation {
    pub(crate) chunks: Chunks,
    pub(crate) messages: Vec<SimulatedMessage>,
    /// How many messages each of the installation's faults affected.
    #[cfg_attr(
        not(any(test, fuzzing)),
        expect(dead_code, reason = "only the doctor's tests read it")
    )]
    pub(crate) affected: Vec<u64>,
}

/// The ground truth for one message. An upload and its closing reply count as one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SimulatedMessage {
    pub(crate) family: Family,
    pub(crate) sender: Direction,
    pub(crate) original: Vec<u8>,
    /// The bytes that the tap captured. They differ from the original if the message was damaged.
    pub(crate) captured: Vec<u8>,
    pub(crate) refusal: bool,
}

impl Installation {
    /// A healthy line at 9600 8N1, with a few displays of each of these families.
    pub(crate) fn new(families: &[Family], exchanges: usize, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let displays =
            families.iter().map(|&it| (it, it.device_model().sample_addresses(&mut rng)));
        Self {
            displays: displays.collect(),
            overrides: Overrides::default(),
            settings: LineSettings::default(),
            exchanges,
            faults: Vec::new(),
            motor: None,
            seed,
        }
    }

    pub(crate) fn run(&self) -> Conversation {
        let mut rng = Rng::with_seed(self.seed).fork();
        let injector = Injector::new(&self.faults, self.settings, rng.u64(..));
        let absent = usize::from(injector.has(Fault::NoReply));
        let group = |(family, addresses): &(Family, Vec<Address>)| {
            let present = addresses.len().saturating_sub(absent);
            let device = family.device_model().displays(&addresses[..present], &self.overrides);
            let absent = addresses.get(present).copied();
            DeviceGroup {
                family: *family,
                device,
                absent,
                selected: None,
                may_refuse: true,
                is_refusing: false,
            }
        };
        let mut groups: Vec<DeviceGroup> = self.displays.iter().map(group).collect();
        let motor = |it: Motor| (it.cycle, Injector::new(&[it.fault], self.settings, self.seed));
        let mut simulation = Simulation {
            settings: self.settings,
            injector,
            motor: self.motor.map(motor),
            rng,
            now: START,
            next_gap: Duration::ZERO,
            conversation: Conversation::default(),
        };
        for _ in 0..self.exchanges {
            let Some(index) = simulation.rng.choice(0..groups.len()) else { break };
            simulation.exchange(&mut groups[index], &self.displays[index].1, &self.overrides);
        }
        Conversation {
            affected: simulation.injector.affected().to_vec(),
            ..simulation.conversation
        }
    }
}

/// The displays of one family. They receive only that family's requests.
struct DeviceGroup {
    family: Family,
    device: Box<dyn Device>,
    absent: Option<Address>,
    selected: Option<Address>,
    may_refuse: bool,
    is_refusing: bool,
}

struct Simulation {
    settings: LineSettings,
    injector: Injector,
    motor: Option<(Duration, Injector)>,
    rng: Rng,
    now: Time,
    /// The minimum time that the controller should wait before its next request.
    next_gap: Duration,
    conversation: Conversation,
}

impl Simulation {
    fn millis(&mut self, range: Range<u64>) -> Duration {
        Duration::from_micros(self.rng.u64(range.start * 1000..range.end * 1000))
    }

    fn exchange(&mut self, group: &mut DeviceGroup, addresses: &[Address], overrides: &Overrides) {
        let same_display = group.selected.filter(|_| self.rng.bool());
        let to = same_display.unwrap_or_else(|| pick(&mut self.rng, addresses));
        // Never refuse the request that selects a display. That would look like a second fault: a
        // display that never answers.
        group.may_refuse = false;
        for request in group.family.encoder().select_display(group.selected, to, overrides) {
            self.run_with_retry(group, &[request]);
        }
        group.may_refuse = true;
        group.selected = Some(to);
        let sample_transaction =
            group.family.device_model().sample_transaction(to, overrides, &mut self.rng);
        self.run_with_retry(group, &sample_transaction);
    }

    /// Runs a transaction, and retries once if it fails.
    fn run_with_retry(&mut self, group: &mut DeviceGroup, requests: &[Message]) {
        let is_too_fast = !self.next_gap.is_zero() && self.injector.occurs(Fault::TooFast);
        // The retry is refused too. Refusals whose retries work would be a sign of noise.
        group.is_refusing = group.may_refuse && self.injector.occurs(Fault::Refused);
        if !self.attempt(group, requests, is_too_fast) {
            self.attempt(group, requests, false);
        }
    }

    fn attempt(
        &mut self,
        group: &mut DeviceGroup,
        requests: &[Message],
        is_too_fast: bool,
    ) -> bool {
        let gap = if is_too_fast {
            self.millis(TOO_FAST_GAP_MS)
        } else {
            self.next_gap + self.millis(IDLE_MS)
        };
        self.wait(group, gap);
        // With the too-fast fault, the controller's normal pause is still long enough for the
        // displays.
        let pause = if self.injector.has(Fault::TooFast) {
            min_gap(group.family)
        } else {
            group.family.info().pause.max(MIN_PAUSE)
        };
        requests.iter().enumerate().all(|(step, request)| {
            if step > 0 {
                let gap = pause + self.millis(STEP_JITTER_MS);
                self.wait(group, gap);
            }
            self.next_gap = pause.max(request.busy);
            self.request(group, request, is_too_fast)
        })
    }

    /// Sends one request. Returns true if it was accepted or needs no reply.
    fn request(&mut self, group: &mut DeviceGroup, request: &Message, is_missed: bool) -> bool {
        let delivered = self.transmit(group.family, Direction::Host, request);
        let is_refused = group.is_refusing && !is_missed;
        let has_line_error = group.may_refuse && self.injector.has(Fault::StopBits);
        group.device.set_refusing(is_refused || has_line_error);
        let mut replies = Vec::new();
        if is_missed {
            self.injector.count(Fault::TooFast);
        } else {
            delivered.iter().for_each(|&byte| group.device.receive(byte, self.now, &mut replies));
        }
        group.device.set_refusing(false);
        let latency = self.millis(LATENCY_MS);
        let mut outcome = self.wait(group, latency);
        outcome = self.transmit_replies(group.family, &replies).or(outcome);
        if is_refused && replies.iter().any(|reply| reply.refusal) {
            self.injector.count(Fault::Refused);
        }
        if outcome.is_some() || !request.expects_reply {
            return outcome.unwrap_or(true);
        }
        if group.absent.is_some() {
            self.injector.count(Fault::NoReply);
        }
        let reply_timeout = self.millis(REPLY_TIMEOUT_MS);
        self.wait(group, reply_timeout).unwrap_or(false)
    }

    /// Advances the clock, and transmits any replies that the displays' timeouts cause. Returns as
    /// [`transmit_replies`](Self::transmit_replies) does.
    fn wait(&mut self, group: &mut DeviceGroup, span: Duration) -> Option<bool> {
        let until = self.now + span;
        let mut outcome = None;
        while let Some(deadline) = group.device.deadline().filter(|&deadline| deadline <= until) {
            self.now = self.now.max(deadline);
            let mut replies = Vec::new();
            group.device.time_out(&mut replies);
            outcome = self.transmit_replies(group.family, &replies).or(outcome);
        }
        self.now = self.now.max(until);
        outcome
    }

    /// Transmits the replies. Returns whether all arrive undamaged and none is a refusal, or `None`
    /// if there are none.
    fn transmit_replies(&mut self, family: Family, replies: &[Message]) -> Option<bool> {
        let outcomes = replies.iter().map(|reply| {
            self.now = self.now + reply.delay;
            self.transmit(family, Direction::Device, reply) == reply.bytes && !reply.refusal
        });
        outcomes.reduce(|all, this| all && this)
    }

    /// Puts a message on the line, and returns what its receiver gets.
    fn transmit(&mut self, family: Family, sender: Direction, message: &Message) -> Vec<u8> {
        let mut delivered = self.injector.deliver(message, sender);
        if let Some((cycle, motor)) = &mut self.motor
            && self.now.since(START).div_duration_f64(*cycle).fract() < MOTOR_DUTY_CYCLE
        {
            delivered = motor.deliver(&Message::new(delivered), sender);
        }
        let captured = self.injector.apply_at_tap(&delivered);
        let on_other_wire = self.injector.on_other_wire(&captured, sender);
        let span = self.settings.char_time() * message.bytes.len().max(delivered.len()) as u32;
        if self.injector.has(Fault::StopBits) {
            self.tap_each_byte(&captured, sender);
        } else {
            self.tap([(sender, &captured), (sender.opposite(), &on_other_wire)], span);
        }
        for error in self.injector.line_errors() {
            self.conversation.chunks.push(Chunk::event(sender, Some(self.now), error));
        }
        let (original, refusal) = (message.bytes.clone(), message.refusal);
        self.conversation.messages.push(SimulatedMessage {
            family,
            sender,
            original,
            captured,
            refusal,
        });
        delivered
    }

    /// Adds the bytes on both wires, which take `span` to arrive, to the capture, split into reads
    /// as by a USB adapter.
    fn tap(&mut self, mut wires: [(Direction, &[u8]); 2], span: Duration) {
        let lens = wires.map(|(_, bytes)| bytes.len());
        let mut elapsed = READ_INTERVAL.mul_f64(self.rng.f64());
        while wires.iter().any(|(_, rest)| !rest.is_empty()) {
            let share = elapsed.div_duration_f64(span).min(1.0);
            for ((wire, rest), len) in wires.iter_mut().zip(lens) {
                let (read, later) = rest.split_at((len as f64 * share) as usize + rest.len() - len);
                if !read.is_empty() {
                    let time = self.now + elapsed.min(span);
                    self.conversation.chunks.push(Chunk::new(*wire, Some(time), read));
                }
                *rest = later;
            }
            elapsed += READ_INTERVAL;
        }
        self.now = self.now + span;
    }

    /// Adds the bytes as a logic analyser sees them. The display sends a second stop bit.
    fn tap_each_byte(&mut self, bytes: &[u8], wire: Direction) {
        let mut settings = self.settings;
        if wire == Direction::Device {
            settings.format.stop_bits = StopBits::Two;
        }
        for byte in bytes.chunks(1) {
            self.now = self.now + settings.char_time();
            self.conversation.chunks.push(Chunk::new(wire, Some(self.now), byte));
        }
    }
}

#[cfg(test)]
mod tests;

//! A made-up controller talks to simulated displays on a virtual clock, and a tap listens.

use std::ops::Range;
use std::time::Duration;

use fastrand::Rng;

use super::fault::{Fault, Injector, Planted};
use crate::drive::simulator::min_gap;
use crate::protocol::device::Device;
use crate::protocol::random::pick;
use crate::protocol::{Address, Family, Message, Overrides};
use crate::wire::{Chunk, Chunks, Direction, LineSettings, Time};

/// A USB adapter hands over what it has at this interval.
const READ_STEP: Duration = Duration::from_millis(16);
const START: Time = Time::from_nanos(1_772_355_600_000_000_000);

/// An installation, and what is wrong with it.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    /// The addresses of each family's displays.
    pub(crate) displays: Vec<(Family, Vec<Address>)>,
    /// The displays' modes and rules.
    pub(crate) overrides: Overrides,
    pub(crate) settings: LineSettings,
    /// How many transactions the controller starts, not counting retries.
    pub(crate) exchanges: usize,
    pub(crate) faults: Vec<Planted>,
    pub(crate) motor: Option<Motor>,
    pub(crate) seed: u64,
}

/// A fault that strikes only in the first tenth of each cycle, as a machine near the cable does.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Motor {
    pub(crate) cycle: Duration,
    pub(crate) fault: Planted,
}

/// What the tap heard, and what really happened.
#[derive(Debug, Default)]
pub(crate) struct Conversation {
    pub(crate) chunks: Chunks,
    pub(crate) messages: Vec<Said>,
    /// How many messages each of the plan's faults touched.
    #[cfg_attr(not(test), expect(dead_code, reason = "tests hold the doctor against it"))]
    pub(crate) touched: Vec<u64>,
}

/// The truth about one message. An upload and the reply that closes it are one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Said {
    pub(crate) family: Family,
    pub(crate) sender: Direction,
    pub(crate) meant: Vec<u8>,
    /// What the tap heard: other than `meant` if it was damaged.
    pub(crate) heard: Vec<u8>,
    pub(crate) refusal: bool,
}

impl Plan {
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
        let party = |(family, addresses): &(Family, Vec<Address>)| {
            let present = addresses.len().saturating_sub(absent);
            let device = family.device_model().displays(&addresses[..present], &self.overrides);
            let absent = addresses.get(present).copied();
            DeviceGroup { family: *family, device, absent, talking_to: None, may_refuse: true }
        };
        let mut parties: Vec<DeviceGroup> = self.displays.iter().map(party).collect();
        let motor = |it: Motor| (it.cycle, Injector::new(&[it.fault], self.settings, self.seed));
        let mut stage = Simulation {
            settings: self.settings,
            injector,
            motor: self.motor.map(motor),
            rng,
            now: START,
            rest: Duration::ZERO,
            told: Conversation::default(),
        };
        for _ in 0..self.exchanges {
            let Some(index) = stage.rng.choice(0..parties.len()) else { break };
            stage.exchange(&mut parties[index], &self.displays[index].1, &self.overrides);
        }
        Conversation { touched: stage.injector.touched().to_vec(), ..stage.told }
    }
}

/// The displays of one family. They hear only that family's requests.
struct DeviceGroup {
    family: Family,
    device: Box<dyn Device>,
    absent: Option<Address>,
    talking_to: Option<Address>,
    may_refuse: bool,
}

struct Simulation {
    settings: LineSettings,
    injector: Injector,
    motor: Option<(Duration, Injector)>,
    rng: Rng,
    now: Time,
    /// The least that the controller should wait before its next request.
    rest: Duration,
    told: Conversation,
}

impl Simulation {
    fn millis(&mut self, range: Range<u64>) -> Duration {
        Duration::from_micros(self.rng.u64(range.start * 1000..range.end * 1000))
    }

    fn exchange(&mut self, party: &mut DeviceGroup, addresses: &[Address], overrides: &Overrides) {
        let kept = party.talking_to.filter(|_| self.rng.bool());
        let to = kept.unwrap_or_else(|| pick(&mut self.rng, addresses));
        // A display that refused to be addressed would be a second fault: one that never answers.
        party.may_refuse = false;
        for request in party.family.encoder().select_display(party.talking_to, to, overrides) {
            self.insist(party, &[request]);
        }
        party.may_refuse = true;
        party.talking_to = Some(to);
        let sample_transaction =
            party.family.device_model().sample_transaction(to, overrides, &mut self.rng);
        self.insist(party, &sample_transaction);
    }

    /// Runs a transaction, and once more if it fails.
    fn insist(&mut self, party: &mut DeviceGroup, requests: &[Message]) {
        let is_hurried = !self.rest.is_zero() && self.injector.strikes(Fault::TooFast);
        if !self.attempt(party, requests, is_hurried) {
            self.attempt(party, requests, false);
        }
    }

    fn attempt(&mut self, party: &mut DeviceGroup, requests: &[Message], is_hurried: bool) -> bool {
        let gap = if is_hurried { self.millis(20..150) } else { self.rest + self.millis(50..1200) };
        self.wait(party, gap);
        // Where displays need a breather, the controller's ordinary pace allows for it.
        let pause = if self.injector.has(Fault::TooFast) {
            min_gap(party.family)
        } else {
            party.family.info().pause.max(Duration::from_millis(60))
        };
        requests.iter().enumerate().all(|(step, request)| {
            if step > 0 {
                let gap = pause + self.millis(0..80);
                self.wait(party, gap);
            }
            self.rest = pause.max(request.busy);
            self.ask(party, request, is_hurried)
        })
    }

    /// Sends one request; true if the controller is content with what comes back.
    fn ask(&mut self, party: &mut DeviceGroup, request: &Message, is_missed: bool) -> bool {
        let carried = self.say(party.family, Direction::Host, request);
        let is_refused = party.may_refuse && !is_missed && self.injector.strikes(Fault::Refused);
        party.device.set_refusing(is_refused);
        let mut answers = Vec::new();
        if is_missed {
            self.injector.count(Fault::TooFast);
        } else {
            carried.iter().for_each(|&byte| party.device.receive(byte, self.now, &mut answers));
        }
        party.device.set_refusing(false);
        let latency = self.millis(30..150);
        let mut outcome = self.wait(party, latency);
        outcome = self.answer(party.family, &answers).or(outcome);
        if is_refused && answers.iter().any(|answer| answer.refusal) {
            self.injector.count(Fault::Refused);
        }
        if outcome.is_some() || !request.expects_reply {
            return outcome.unwrap_or(true);
        }
        if party.absent.is_some() {
            self.injector.count(Fault::NoReply);
        }
        let reply_timeout = self.millis(2500..3500);
        self.wait(party, reply_timeout).unwrap_or(false)
    }

    /// Lets time pass, in which a display may give up on something and say so.
    fn wait(&mut self, party: &mut DeviceGroup, span: Duration) -> Option<bool> {
        let until = self.now + span;
        let mut outcome = None;
        while let Some(deadline) = party.device.deadline().filter(|&deadline| deadline <= until) {
            self.now = self.now.max(deadline);
            let mut answers = Vec::new();
            party.device.time_out(&mut answers);
            outcome = self.answer(party.family, &answers).or(outcome);
        }
        self.now = self.now.max(until);
        outcome
    }

    /// Whether all the answers say yes and arrive whole; `None` if there are none.
    fn answer(&mut self, family: Family, answers: &[Message]) -> Option<bool> {
        let outcomes = answers.iter().map(|answer| {
            self.now = self.now + answer.delay;
            self.say(family, Direction::Device, answer) == answer.bytes && !answer.refusal
        });
        outcomes.reduce(|all, this| all && this)
    }

    /// Puts a message on the line, and returns what its receiver gets.
    fn say(&mut self, family: Family, sender: Direction, message: &Message) -> Vec<u8> {
        let mut carried = self.injector.carry(message, sender);
        if let Some((cycle, motor)) = &mut self.motor
            && self.now.since(START).div_duration_f64(*cycle).fract() < 0.1
        {
            carried = motor.carry(&Message::new(carried), sender);
        }
        let heard = self.injector.overhear(&carried);
        let echoes = sender == Direction::Host && self.injector.strikes(Fault::Echo);
        if echoes {
            self.injector.count(Fault::Echo);
        }
        let span = self.settings.char_time() * message.bytes.len().max(carried.len()) as u32;
        self.tap(&heard, span, sender, echoes);
        for error in self.injector.line_errors() {
            self.told.chunks.push(Chunk::event(sender, Some(self.now), error));
        }
        let (meant, refusal) = (message.bytes.clone(), message.refusal);
        self.told.messages.push(Said { family, sender, meant, heard, refusal });
        carried
    }

    /// Cuts bytes that take `span` to arrive into the reads of an adapter.
    fn tap(&mut self, bytes: &[u8], span: Duration, wire: Direction, echoes: bool) {
        let mut elapsed = READ_STEP.mul_f64(self.rng.f64());
        let mut from = 0;
        while from < bytes.len() {
            let share = elapsed.div_duration_f64(span).min(1.0);
            let to = (bytes.len() as f64 * share) as usize;
            let wires = [Some(wire), echoes.then_some(wire.opposite())];
            for wire in wires.into_iter().flatten().filter(|_| to > from) {
                let time = self.now + elapsed.min(span);
                self.told.chunks.push(Chunk::new(wire, Some(time), &bytes[from..to]));
            }
            (from, elapsed) = (to, elapsed + READ_STEP);
        }
        self.now = self.now + span;
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::protocol::overrides::BekaMode;

    fn everyone(seed: u64) -> Plan {
        Plan::new(&Family::all().collect::<Vec<_>>(), 400, seed)
    }

    #[test]
    fn a_healthy_line_has_no_refusal_and_no_damage() {
        for (seed, &mode) in BekaMode::ALL.iter().enumerate() {
            let overrides = Overrides { beka_mode: Some(mode), ..Overrides::default() };
            let told = Plan { overrides, ..everyone(seed as u64) }.run();
            for said in &told.messages {
                assert!(!said.refusal && said.meant == said.heard, "{mode:?}: {said:?}");
            }
            let heard = told.messages.iter().flat_map(|said| &said.heard);
            assert!(told.chunks.iter().flat_map(|chunk| chunk.bytes()).eq(heard));
            assert!(told.chunks.iter().is_sorted_by_key(|chunk| chunk.time));
        }
    }

    #[test]
    fn every_variant_of_every_cause_touches_some_message() {
        let overrides = Overrides { beka_mode: Some(BekaMode::Crc), ..Overrides::default() };
        let mut rng = Rng::with_seed(1);
        for fault in Fault::CAUSES.into_iter().flat_map(Fault::variants) {
            let told =
                Plan { overrides, faults: vec![fault.planted(&mut rng)], ..everyone(2) }.run();
            assert!(told.touched[0] > 0, "{fault:?}");
        }
    }

    #[test]
    fn a_seed_gives_the_same_conversation_again() {
        let faults = vec![Fault::BitErrors.planted(&mut Rng::with_seed(3))];
        let run = |seed| Plan { faults: faults.clone(), ..everyone(seed) }.run().messages;
        assert_eq!(run(4), run(4));
        assert_ne!(run(4), run(5));
    }
}

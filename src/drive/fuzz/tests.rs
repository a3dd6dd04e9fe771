//! Tests the fuzzer against simulated displays, with and without bugs.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::*;
use crate::decode::{Decoder, DecoderSettings, Record};
use crate::drive::replay::{Player, ReplayTiming, Script};
use crate::drive::test_rig::{TestRig, saved};
use crate::protocol::Message;
use crate::protocol::device::Device;
use crate::protocol::overrides::BekaMode;
use crate::protocol::{Family, Overrides};
use crate::sim::fault::Fault;
use crate::wire::{Chunk, Direction, Time};

const OPTIONS: FuzzOptions =
    FuzzOptions { pause: None, timeout: None, recovery: Duration::from_secs(30) };

fn target(family: &str, beka_mode: Option<BekaMode>) -> Target {
    let family = Family::named(family).unwrap();
    let overrides = Overrides { beka_mode, ..Overrides::default() };
    Target { family, address: family.device_model().default_address(), overrides, dangerous: false }
}

fn every_target() -> impl Iterator<Item = Target> {
    let modes = BekaMode::ALL.iter().map(|&mode| target("beka", Some(mode)));
    modes.chain([target("nec", None), target("pioneer", None)])
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Bug {
    /// NEC: a message of more than 64 characters overflows a buffer, and hangs the monitor.
    Overflow,
    /// NEC: the checksum is ignored.
    IgnoresChecksum,
    /// Pioneer: the value 999 is answered without an ETX.
    DropsEtx,
    /// BEKA: an infinite float restarts the unit, which takes ten seconds.
    RestartsOnInfinity,
}

/// A working display, wrapped so that it has one bug.
struct BuggyDevice {
    bug: Bug,
    working: Box<dyn Device>,
    recent: Vec<u8>,
    is_hung: Arc<AtomicBool>,
    restarted_at: Time,
}

impl Device for BuggyDevice {
    fn receive(&mut self, mut byte: u8, now: Time, answers: &mut Vec<Message>) {
        if self.is_hung.load(Ordering::Relaxed) || now < self.restarted_at {
            return self.recent.clear();
        }
        let since =
            |start_byte| self.recent.rsplit(move |&byte| byte == start_byte).next().unwrap();
        match self.bug {
            Bug::Overflow if byte == 3 && since(2).len() > 64 && !since(2).contains(&3) => {
                self.is_hung.store(true, Ordering::Relaxed);
            }
            Bug::IgnoresChecksum if self.recent.ends_with(&[3]) && byte != b'\r' => {
                byte = since(1).iter().fold(0, |xor, byte| xor ^ byte);
            }
            Bug::RestartsOnInfinity if byte == 0 && self.recent.ends_with(b"\x01\x7F\x80\x00") => {
                self.restarted_at = now + Duration::from_secs(10);
            }
            _ => {}
        }
        self.working.receive(byte, now, answers);
        if self.bug == Bug::DropsEtx && self.recent.ends_with(b"999") {
            answers.iter_mut().for_each(|answer| answer.bytes.retain(|&byte| byte != 3));
        }
        self.recent.push(byte);
    }

    fn deadline(&self) -> Option<Time> {
        self.working.deadline()
    }

    fn time_out(&mut self, answers: &mut Vec<Message>) {
        self.working.time_out(answers);
    }

    fn set_refusing(&mut self, _refusing: bool) {}
}

fn buggy(bug: Bug, target: Target) -> (TestRig, Arc<AtomicBool>) {
    let working = target.family.device_model().displays(&[target.address], &target.overrides);
    let is_hung = Arc::<AtomicBool>::default();
    let device = BuggyDevice {
        bug,
        working,
        recent: Vec::new(),
        is_hung: is_hung.clone(),
        restarted_at: Time::default(),
    };
    (TestRig::around(target.family, Box::new(device), target.overrides, &[]), is_hung)
}

fn first_failure(rig: &mut TestRig, target: Target, seed: u64, reset: &mut dyn FnMut()) -> Failure {
    let mut session = rig.session();
    let mut fuzzer = Fuzzer::start(&mut session, target, OPTIONS, reset).unwrap();
    let mut verdicts = Cases::new(target, Vec::new(), seed).take(2000).map(|case| fuzzer.run(case));
    let failure =
        verdicts.find_map(|it| if let Verdict::Failed(it) = it { Some(it) } else { None });
    failure.expect("no failure in 2,000 cases")
}

fn replays_without_difference(traffic: &Chunks, rig: &mut TestRig) -> bool {
    let mut player =
        Player::new(ReplayTiming { speed: 1.0, wait: None, timeout: Duration::from_secs(2) });
    let mut session = rig.session();
    player
        .play(
            &mut Script::new(saved(traffic), DecoderSettings::default(), None, None),
            &mut session,
        )
        .unwrap();
    player.finish(&mut session).is_clean()
}

#[test]
fn planted_bugs_are_found_shrunk_and_reproduced() {
    // The last column is the longest that the shrunk case may be: STX and ETX around 65 characters;
    // a plain set request; the shortest request with that value; and <CD> with one record of a
    // block.
    let bugs = [
        (Bug::Overflow, target("nec", None), Symptom::Silent, 1 + 65 + 1),
        (Bug::IgnoresChecksum, target("nec", None), Symptom::AcceptedWrongChecksum, 20),
        (Bug::DropsEtx, target("pioneer", None), Symptom::Malformed, 10),
        (Bug::RestartsOnInfinity, target("beka", Some(BekaMode::Crc)), Symptom::Silent, 10 + 5),
    ];
    for (bug, target, symptom, max_len) in bugs {
        for seed in 1..=4 {
            let (mut rig, is_hung) = buggy(bug, target);
            let reset = &mut || is_hung.store(false, Ordering::Relaxed);
            let failure = first_failure(&mut rig, target, seed, reset);
            let context = format!("{bug:?}, seed {seed}: {}", failure.case.bytes().escape_ascii());
            assert_eq!((failure.symptom, failure.is_confirmed), (symptom, true), "{context}");
            assert!(failure.case.bytes().len() <= max_len, "{context}");
            assert!(
                replays_without_difference(&failure.traffic, &mut buggy(bug, target).0),
                "{context}"
            );
            let working = &mut TestRig::new(target.family.name(), target.overrides, &[]);
            assert!(!replays_without_difference(&failure.traffic, working), "{context}");
        }
    }
}

#[test]
fn a_case_is_not_shrunk_if_the_display_stays_down() {
    let target = target("nec", None);
    let failure = first_failure(&mut buggy(Bug::Overflow, target).0, target, 1, &mut || ());
    assert_eq!((failure.symptom, failure.is_confirmed), (Symptom::Silent, false));
    assert_eq!(failure.case.bytes().len(), failure.original_len);
}

fn assert_no_failure(target: Target, faults: &[Fault], cases: impl Iterator<Item = Case>) {
    let mut rig = TestRig::new(target.family.name(), target.overrides, faults);
    let (mut session, reset) = (rig.session(), &mut || ());
    let mut fuzzer = Fuzzer::start(&mut session, target, OPTIONS, reset).unwrap();
    for (number, case) in (1..).zip(cases) {
        let sent = case.bytes();
        let passed = matches!(fuzzer.run(case), Verdict::Passed);
        assert!(passed, "{target:?}, case {number}: {}", sent.escape_ascii());
    }
}

#[test]
fn working_displays_give_no_failure() {
    for (seed, target) in (0..).zip(every_target()) {
        assert_no_failure(target, &[], Cases::new(target, Vec::new(), seed).take(500));
    }
}

#[test]
fn an_adapter_echo_is_not_a_failure() {
    let target = target("nec", None);
    assert_no_failure(target, &[Fault::Echo], Cases::new(target, Vec::new(), 1).take(100));
}

#[test]
fn an_upload_started_by_a_probe_does_not_fail_the_next_case() {
    let target = target("beka", Some(BekaMode::Batch));
    let step = |text: &&str| {
        target.family.fuzz_profile().fix_checksum(text.as_bytes().into(), false, &target.overrides)
    };
    let case = |texts: &[&str]| Case { tactic: "any", steps: texts.iter().map(step).collect() };
    assert_no_failure(
        target,
        &[],
        [&["<UE><CI>", "<US>"][..], &["<CS>"], &["<CS>"]].map(case).into_iter(),
    );
}

#[test]
fn fuzzing_does_not_start_without_a_valid_reply() {
    let target = target("nec", None);
    for (fault, error) in
        [(Fault::NoReply, StartError::Silent), (Fault::Refused, StartError::InvalidReply)]
    {
        let mut rig = TestRig::new("nec", target.overrides, &[fault]);
        assert_eq!(
            Fuzzer::start(&mut rig.session(), target, OPTIONS, &mut || ()).err(),
            Some(error)
        );
    }
}

/// Counts the cases that decode to a dangerous command. The list here is independent of the
/// fuzzer's allowlist.
fn dangerous_cases(target: Target) -> usize {
    const WORDS: [&str; 11] = [
        " reset",
        "restore factory",
        "lock the",
        "security",
        "power off",
        "set power",
        "monitor id",
        "factory mode",
        "this id",
        "reboot",
        "program",
    ];
    let is_dangerous = |case: &Case| {
        let mut summaries = String::new();
        let mut keep =
            |record: &Record<'_>| summaries += &record.meaning().summary().to_lowercase();
        let mut decoder = Decoder::with(DecoderSettings {
            overrides: target.overrides,
            ..DecoderSettings::default()
        });
        decoder.feed(Chunk::new(Direction::Host, None, &case.bytes()), &mut keep);
        decoder.finish(keep);
        let found = WORDS.iter().any(|word| summaries.contains(word));
        assert!(target.dangerous || !found, "{summaries}: {}", case.bytes().escape_ascii());
        found
    };
    Cases::new(target, Vec::new(), 9).take(3000).filter(is_dangerous).count()
}

#[test]
fn dangerous_commands_come_only_when_asked_for() {
    for target in
        [target("nec", None), target("pioneer", None), target("beka", Some(BekaMode::Sum))]
    {
        assert_eq!(dangerous_cases(target), 0);
        assert!(dangerous_cases(Target { dangerous: true, ..target }) > 0, "{target:?}");
    }
}

#[test]
fn a_dangerous_sample_is_not_mutated_into_the_cases() {
    let target = target("nec", None);
    let mut chunks = Chunks::default();
    for words in ["nec 1 power off", "nec 1 set red gain 7", "nec 2 set blue gain 7"] {
        let frame = crate::build_frame(words).unwrap();
        chunks.push(Chunk::new(Direction::Host, Some(Time::default()), &frame));
    }
    let samples = samples(saved(&chunks), target).unwrap();
    assert_eq!(samples.len(), 2);
    let sent: Vec<_> =
        Cases::new(target, samples, 1).take(1000).flat_map(|it| it.bytes()).collect();
    let count = |text: &str| memchr::memmem::find_iter(&sent, text).count();
    assert!(count("00160007") > 50 && count("C203D6") == 0);
}

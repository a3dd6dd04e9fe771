use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::*;
use crate::decode::{Decoder, Record, Settings};
use crate::drive::memory::{Rig, saved};
use crate::drive::replay::{Pace, Player, Script};
use crate::protocol::Message;
use crate::protocol::device::Device;
use crate::protocol::overrides::BekaMode;
use crate::sim::fault::Fault;
use crate::wire::{Chunk, Direction, Time};

const OPTIONS: Options = Options { pause: None, timeout: None, recovery: Duration::from_secs(30) };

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
    /// NEC: the check code is not looked at.
    Trusting,
    /// Pioneer: the value 999 is answered without an ETX.
    Garbling,
    /// BEKA: an infinite float restarts the unit, which takes ten seconds.
    Infinity,
}

/// A sound display with a bug in front of it.
struct Buggy {
    bug: Bug,
    sound: Box<dyn Device>,
    recent: Vec<u8>,
    is_hung: Arc<AtomicBool>,
    back_at: Time,
}

impl Device for Buggy {
    fn receive(&mut self, mut byte: u8, now: Time, answers: &mut Vec<Message>) {
        if self.is_hung.load(Ordering::Relaxed) || now < self.back_at {
            return self.recent.clear();
        }
        let since =
            |start_byte| self.recent.rsplit(move |&byte| byte == start_byte).next().unwrap();
        match self.bug {
            Bug::Overflow if byte == 3 && since(2).len() > 64 && !since(2).contains(&3) => {
                self.is_hung.store(true, Ordering::Relaxed);
            }
            Bug::Trusting if self.recent.ends_with(&[3]) && byte != b'\r' => {
                byte = since(1).iter().fold(0, |xor, byte| xor ^ byte);
            }
            Bug::Infinity if byte == 0 && self.recent.ends_with(b"\x01\x7F\x80\x00") => {
                self.back_at = now + Duration::from_secs(10);
            }
            _ => {}
        }
        self.sound.receive(byte, now, answers);
        if self.bug == Bug::Garbling && self.recent.ends_with(b"999") {
            answers.iter_mut().for_each(|answer| answer.bytes.retain(|&byte| byte != 3));
        }
        self.recent.push(byte);
    }

    fn deadline(&self) -> Option<Time> {
        self.sound.deadline()
    }

    fn time_out(&mut self, answers: &mut Vec<Message>) {
        self.sound.time_out(answers);
    }

    fn set_refusing(&mut self, _refusing: bool) {}
}

fn buggy(bug: Bug, target: Target) -> (Rig, Arc<AtomicBool>) {
    let sound = target.family.device_model().displays(&[target.address], &target.overrides);
    let is_hung = Arc::<AtomicBool>::default();
    let device = Buggy {
        bug,
        sound,
        recent: Vec::new(),
        is_hung: is_hung.clone(),
        back_at: Time::default(),
    };
    (Rig::around(target.family, Box::new(device), target.overrides, &[]), is_hung)
}

fn first_failure(rig: &mut Rig, target: Target, seed: u64, reset: &mut dyn FnMut()) -> Failure {
    let mut session = rig.session();
    let mut fuzzer = Fuzzer::start(&mut session, target, OPTIONS, reset).unwrap();
    let mut verdicts = Cases::new(target, Vec::new(), seed).take(2000).map(|case| fuzzer.run(case));
    let failure =
        verdicts.find_map(|it| if let Verdict::Failed(it) = it { Some(it) } else { None });
    failure.expect("no failure in 2,000 cases")
}

fn replays_alike(tape: &Chunks, rig: &mut Rig) -> bool {
    let mut player = Player::new(Pace { speed: 1.0, wait: None, timeout: Duration::from_secs(2) });
    let mut session = rig.session();
    player
        .play(&mut Script::new(saved(tape), Settings::default(), None, None), &mut session)
        .unwrap();
    player.finish(&mut session).is_clean()
}

#[test]
fn planted_bugs_are_found_shrunk_and_reproduced() {
    // The longest that each may be once shrunk: STX and ETX round 65 characters; a plain set; a request
    // with nothing to spare; and <CD> with one record of a block.
    let bugs = [
        (Bug::Overflow, target("nec", None), Symptom::Silent, 1 + 65 + 1),
        (Bug::Trusting, target("nec", None), Symptom::Obeyed, 20),
        (Bug::Garbling, target("pioneer", None), Symptom::Malformed, 10),
        (Bug::Infinity, target("beka", Some(BekaMode::Crc)), Symptom::Silent, 10 + 5),
    ];
    for (bug, target, symptom, longest) in bugs {
        for seed in 1..=4 {
            let (mut rig, is_hung) = buggy(bug, target);
            let reset = &mut || is_hung.store(false, Ordering::Relaxed);
            let failure = first_failure(&mut rig, target, seed, reset);
            let context = format!("{bug:?}, seed {seed}: {}", failure.case.bytes().escape_ascii());
            assert_eq!((failure.symptom, failure.is_confirmed), (symptom, true), "{context}");
            assert!(failure.case.bytes().len() <= longest, "{context}");
            assert!(replays_alike(&failure.tape, &mut buggy(bug, target).0), "{context}");
            let sound = &mut Rig::new(target.family.name(), target.overrides, &[]);
            assert!(!replays_alike(&failure.tape, sound), "{context}");
        }
    }
}

#[test]
fn a_display_that_stays_down_is_reported_as_it_fell() {
    let target = target("nec", None);
    let failure = first_failure(&mut buggy(Bug::Overflow, target).0, target, 1, &mut || ());
    assert_eq!((failure.symptom, failure.is_confirmed), (Symptom::Silent, false));
    assert_eq!(failure.case.bytes().len(), failure.first_len);
}

fn assert_valid(target: Target, faults: &[Fault], cases: impl Iterator<Item = Case>) {
    let mut rig = Rig::new(target.family.name(), target.overrides, faults);
    let (mut session, reset) = (rig.session(), &mut || ());
    let mut fuzzer = Fuzzer::start(&mut session, target, OPTIONS, reset).unwrap();
    for (number, case) in (1..).zip(cases) {
        let sent = case.bytes();
        let is_valid = matches!(fuzzer.run(case), Verdict::Sound);
        assert!(is_valid, "{target:?}, case {number}: {}", sent.escape_ascii());
    }
}

#[test]
fn sound_displays_give_no_failure() {
    for (seed, target) in (0..).zip(every_target()) {
        assert_valid(target, &[], Cases::new(target, Vec::new(), seed).take(500));
    }
}

#[test]
fn an_adapter_that_hears_itself_is_no_failure() {
    let target = target("nec", None);
    assert_valid(target, &[Fault::Echo], Cases::new(target, Vec::new(), 1).take(100));
}

#[test]
fn an_upload_that_a_probe_sets_off_is_not_blamed_on_the_next_case() {
    let target = target("beka", Some(BekaMode::Batch));
    let step = |text: &&str| {
        target.family.fuzz_profile().fix_checksum(text.as_bytes().into(), false, &target.overrides)
    };
    let case = |texts: &[&str]| Case { tactic: "any", steps: texts.iter().map(step).collect() };
    assert_valid(
        target,
        &[],
        [&["<UE><CI>", "<US>"][..], &["<CS>"], &["<CS>"]].map(case).into_iter(),
    );
}

#[test]
fn nothing_is_fuzzed_that_does_not_answer_soundly() {
    let target = target("nec", None);
    for (fault, unfit) in [(Fault::NoReply, Unfit::Silent), (Fault::Refused, Unfit::Unsound)] {
        let mut rig = Rig::new("nec", target.overrides, &[fault]);
        assert_eq!(
            Fuzzer::start(&mut rig.session(), target, OPTIONS, &mut || ()).err(),
            Some(unfit)
        );
    }
}

/// How many of the cases hold, as the decoder reads them, a command from a list that is
/// independent of the fuzzer's own.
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
        let mut said = String::new();
        let mut keep = |record: &Record<'_>| said += &record.meaning().summary().to_lowercase();
        let mut decoder =
            Decoder::with(Settings { overrides: target.overrides, ..Settings::default() });
        decoder.feed(Chunk::new(Direction::Host, None, &case.bytes()), &mut keep);
        decoder.finish(keep);
        let found = WORDS.iter().any(|word| said.contains(word));
        assert!(target.dangerous || !found, "{said}: {}", case.bytes().escape_ascii());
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

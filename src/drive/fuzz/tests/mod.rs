//! Tests the fuzzer against simulated displays, with and without bugs.

mod quirks;

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::*;
use crate::decode::{Decoder, DecoderSettings, Record};
use crate::drive::replay::{Player, ReplayTiming, Script};
use crate::drive::test_rig::{TestRig, saved};
use crate::protocol::Message;
use crate::protocol::fuzz::Defect;
use crate::protocol::overrides::BekaMode;
use crate::protocol::{Family, Overrides};
use crate::sim::fault::Fault;
use crate::wire::{Chunk, Direction, Time};
use quirks::{Quirk, rig_with};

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

/// Runs the first `count` cases, or up to the first failure. Returns the verdicts other than
/// `Passed`.
fn run(
    (rig, is_hung): &mut (TestRig, Arc<AtomicBool>),
    target: Target,
    count: usize,
    stop_first: bool,
) -> Vec<Verdict> {
    let (mut session, reset) = (rig.session(), &mut || is_hung.store(false, Ordering::Relaxed));
    let mut fuzzer = Fuzzer::start(&mut session, target, OPTIONS, reset).unwrap();
    let mut verdicts = Vec::new();
    for case in Cases::new(target, Vec::new(), 1).take(count) {
        verdicts.extend(Some(fuzzer.run(&case)).filter(|it| !matches!(it, Verdict::Passed)));
        if fuzzer.is_down() || stop_first && matches!(verdicts.last(), Some(Verdict::Failed(_))) {
            break;
        }
    }
    verdicts
}

fn failures(verdicts: Vec<Verdict>) -> Vec<Failure> {
    let failure = |it| if let Verdict::Failed(it) = it { Some(it) } else { None };
    verdicts.into_iter().filter_map(failure).collect()
}

fn requests(failure: &Failure) -> Vec<&Message> {
    failure.cases.iter().flat_map(|case| &case.steps).collect()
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
    let (nec, pioneer) = (target("nec", None), target("pioneer", None));
    let changed = Symptom::Changed(Defect::WrongChecksum, "");
    // The last column is the most requests that the shrunk failure may have.
    let bugs = [
        (Quirk::Overflow, nec, Symptom::Silent, 1),
        (Quirk::IgnoresChecksum, nec, Symptom::AcceptedWrongChecksum, 1),
        (Quirk::ObeysWrongChecksumSilently, nec, changed, 1),
        (Quirk::HangsOnReadAfterClock, nec, Symptom::Silent, 2),
        (Quirk::HangsOnFortiethRefusal, pioneer, Symptom::Silent, 65),
        (Quirk::RestartsOnFirstStep, pioneer, Symptom::Restarted, 1),
        (Quirk::IgnoresFirstIdDigit, pioneer, Symptom::AnsweredOtherAddress, 4),
        (Quirk::EchoesOldArgument, pioneer, Symptom::Leak, 3),
        (Quirk::DropsEtx, pioneer, Symptom::Malformed, 1),
        (Quirk::RestartsOnInfinity, target("beka", Some(BekaMode::Crc)), Symptom::Silent, 2),
    ];
    for (bug, target, symptom, max_requests) in bugs {
        let found = failures(run(&mut rig_with(bug, target), target, 1500, true));
        let [failure] = &found[..] else { panic!("{bug:?} was not found") };
        let context = format!("{bug:?}, in {} requests", requests(failure).len());
        assert_eq!(
            (failure.symptom.name(), failure.is_confirmed),
            (symptom.name(), true),
            "{context}"
        );
        assert!(requests(failure).len() <= max_requests, "{context}");
        if !symptom.is_missing_reply() {
            continue;
        }
        let faulty = &mut rig_with(bug, target).0;
        assert!(replays_without_difference(&failure.traffic, faulty), "{context}");
        let working = &mut TestRig::new(target.family.name(), target.overrides, &[]);
        assert!(!replays_without_difference(&failure.traffic, working), "{context}");
    }
}

#[test]
fn one_bug_is_one_finding_and_needs_few_resets() {
    let target = target("nec", None);
    let verdicts = run(&mut rig_with(Quirk::Overflow, target), target, 600, false);
    let repeats = verdicts.iter().filter(|it| matches!(it, Verdict::Duplicate(0))).count();
    let skipped = verdicts.iter().filter(|it| matches!(it, Verdict::Skipped)).count();
    assert!(repeats < 10 && skipped > repeats, "{repeats} repeats, {skipped} skipped");
    let [failure] = &failures(verdicts)[..] else { panic!("not one failure") };
    // STX and ETX around 65 characters, and at most the header and the end of a frame.
    assert!(requests(failure)[0].bytes.len() <= 1 + 65 + 1 + 9);
}

#[test]
fn a_hang_is_a_failure_even_if_it_cannot_be_repeated() {
    let target = target("nec", None);
    let stays_down = (rig_with(Quirk::Overflow, target).0, Arc::default());
    for mut rig in [stays_down, rig_with(Quirk::HangsOnce, target)] {
        let [failure] = &failures(run(&mut rig, target, 100, true))[..] else {
            panic!("no failure")
        };
        assert_eq!((failure.symptom, failure.is_confirmed), (Symptom::Silent, false));
    }
}

fn assert_no_failure(target: Target, faults: &[Fault], cases: impl Iterator<Item = Case>) {
    let mut rig = TestRig::new(target.family.name(), target.overrides, faults);
    let (mut session, reset) = (rig.session(), &mut || ());
    let mut fuzzer = Fuzzer::start(&mut session, target, OPTIONS, reset).unwrap();
    for (number, case) in (1..).zip(cases) {
        let passed = matches!(fuzzer.run(&case), Verdict::Passed);
        assert!(passed, "{target:?}, case {number}: {}", case.bytes().escape_ascii());
    }
    assert_eq!(fuzzer.restore(), [""; 0], "{target:?}");
}

#[test]
fn working_displays_give_no_failure() {
    for (seed, target) in (0..).zip(every_target()) {
        // The start has every tactic of the sweep, and the end has the random cases.
        let cases = Cases::new(target, Vec::new(), seed).take(1400).enumerate();
        let cases = cases.filter(|(index, _)| !(300..1200).contains(index));
        assert_no_failure(target, &[], cases.map(|(_, case)| case));
    }
}

#[test]
fn busy_and_late_displays_give_no_failure() {
    for target in [target("nec", None), target("beka", Some(BekaMode::Sum))] {
        for quirk in [Quirk::OftenBusy, Quirk::SometimesLate] {
            let found = failures(run(&mut rig_with(quirk, target), target, 200, true));
            assert!(found.is_empty(), "{quirk:?}: {} {:?}", found[0].symptom, found[0].cases);
        }
    }
}

#[test]
fn a_neighbour_may_answer_and_every_setting_ends_as_it_began() {
    for (family, ids, queries) in [
        ("nec", ["1", "2"], ["get brightness", "get volume", "get aspect ratio", "clock"]),
        ("pioneer", ["01", "02"], ["QPI", "QWB", "QSU", "SZM"]),
    ] {
        let target = target(family, None);
        let addresses = ids.map(|id| target.family.encoder().parse_address(id).unwrap());
        let chain = target.family.device_model().displays(&addresses, &target.overrides);
        let mut rig = TestRig::around(target.family, chain, target.overrides, &[]);
        let state = |rig: &mut TestRig| {
            let words = ids.map(|id| queries.map(|query| format!("{family} {id} {query}")));
            words.map(|words| words.map(|it| rig.answer(&crate::build_frame(&it).unwrap(), 1)))
        };
        let before = state(&mut rig);
        let options = FuzzOptions { pause: Some(Duration::ZERO), ..OPTIONS };
        let (mut session, reset) = (rig.session(), &mut || ());
        let mut fuzzer = Fuzzer::start(&mut session, target, options, reset).unwrap();
        // In less than a minute, so that the clock is put back to the same time.
        for case in Cases::new(target, Vec::new(), 3).take(150) {
            assert!(matches!(fuzzer.run(&case), Verdict::Passed), "{case:?}");
        }
        assert!(fuzzer.restore().is_empty());
        assert_eq!(state(&mut rig), before, "{family}");
    }
}

#[test]
fn no_case_repeats_or_sets_another_display() {
    let cases: Vec<_> = Cases::new(target("pioneer", None), Vec::new(), 1).take(3000).collect();
    assert_eq!(cases.iter().map(Case::bytes).collect::<HashSet<_>>().len(), 3000);
    let setting = regex::bytes::Regex::new(r"\x02([0-9A-F*]{2})[A-FH-PR-Z][A-Z0-9]{2}").unwrap();
    for bytes in cases.iter().map(Case::bytes) {
        assert!(
            setting.captures_iter(&bytes).all(|it| &it[1] == b"01"),
            "{}",
            bytes.escape_ascii()
        );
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
    let case = |texts: &[&str]| Case::new("any", texts.iter().map(step).collect::<Vec<_>>());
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
    Cases::new(target, Vec::new(), 9).take(2000).filter(is_dangerous).count()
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

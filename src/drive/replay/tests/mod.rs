//! Tests replay in both roles, on a virtual clock.

mod options;

use std::io;
use std::time::Duration;

use super::*;
use crate::capture::{Capture, Options};
use crate::decode::DecoderSettings;
use crate::drive::session::{Session, Transport};
use crate::drive::test_rig::{SessionLog, TestRig, saved};
use crate::filter::Filter;
use crate::protocol::overrides::BekaMode;
use crate::protocol::{Family, Overrides};
use crate::sim::fault::{Fault, InjectedFault, Side};
use crate::sim::installation::Installation;
use crate::wire::{Chunk, Chunks, Direction, Time};

const AS_RECORDED: ReplayTiming =
    ReplayTiming { speed: 1.0, wait: None, timeout: Duration::from_secs(2) };
const SET: &[u8] = b"\x010A0E0A\x0200100064\x03\x77\r";
const BAD_SET: &[u8] = b"\x010A0E0A\x0200100064\x03\x76\r";
const GET: &[u8] = b"\x010A0C06\x020010\x03\x04\r";

/// Returns whether the run passes, and its totals.
fn run(
    rig: &mut TestRig,
    mut script: Script<'_>,
    timing: ReplayTiming,
    check: impl ReplyCheck + 'static,
) -> (bool, String) {
    let (mut session, mut player) =
        (rig.session(), Player::new(timing).checked_by(Box::new(check)));
    player.play(&mut script, &mut session).unwrap();
    let check = player.finish(&mut session);
    (check.is_clean(), check.to_string())
}

fn play(rig: &mut TestRig, script: Script<'_>, timing: ReplayTiming) -> String {
    run(rig, script, timing, SameCheck::default()).1
}

fn script(chunks: &Chunks) -> Script<'static> {
    Script::new(saved(chunks), DecoderSettings::default(), None, None)
}

fn nec(faults: &[Fault]) -> TestRig {
    TestRig::new("nec", Overrides::default(), faults)
}

fn recorded(requests: &[&[u8]]) -> Chunks {
    let mut rig = nec(&[]);
    requests.iter().for_each(|request| drop(rig.answer(request, 1)));
    rig.log.chunks
}

fn conversation(family: &str, overrides: Overrides, faults: Vec<InjectedFault>) -> Chunks {
    let family = Family::named(family).unwrap();
    let displays = vec![(family, vec![family.device_model().default_address()])];
    Installation { displays, overrides, faults, ..Installation::new(&[], 150, 7) }.run().chunks
}

/// Each byte from the host, with the nanoseconds since the first.
fn timeline(chunks: &Chunks) -> Vec<(i64, u8)> {
    let sent = || chunks.iter().filter(|chunk| chunk.direction == Direction::Host);
    let start = sent().next().and_then(|chunk| chunk.time).unwrap();
    let timed = sent().flat_map(|chunk| {
        let after = chunk.time.unwrap().as_nanos() - start.as_nanos();
        chunk.bytes().iter().map(move |&byte| (after, byte))
    });
    timed.collect()
}

#[test]
fn a_conversation_replays_against_a_fresh_display_with_no_difference() {
    let modes = BekaMode::ALL.iter().map(|&mode| ("beka", Some(mode)));
    for (family, beka_mode) in modes.chain([("nec", None), ("pioneer", None)]) {
        let overrides = Overrides { beka_mode, ..Overrides::default() };
        let chunks = conversation(family, overrides, Vec::new());
        for timing in [AS_RECORDED, ReplayTiming { wait: Some(Duration::ZERO), ..AS_RECORDED }] {
            let mut rig = TestRig::new(family, overrides, &[]);
            let (is_same, _) = run(&mut rig, script(&chunks), timing, SameCheck::default());
            let (is_answered, _) = run(&mut rig, script(&chunks), timing, AnsweredCheck::default());
            let findings = &rig.log.findings;
            assert!(
                is_same && is_answered && rig.log.count("device") > 10,
                "{family} {beka_mode:?} {findings:#?}"
            );
        }
    }
}

#[test]
fn damaged_bytes_are_sent_unchanged_at_their_recorded_times() {
    let faults = vec![InjectedFault { fault: Fault::LostBytes, side: Side::Host, rate: 0.3 }];
    let chunks = conversation("nec", Overrides::default(), faults);
    let mut rig = nec(&[]);
    play(&mut rig, script(&chunks), ReplayTiming { speed: 2.0, ..AS_RECORDED });
    let (then, now) = (timeline(&chunks), timeline(&rig.log.chunks));
    assert_eq!(then.len(), now.len());
    for ((then, recorded), (now, sent)) in then.into_iter().zip(now) {
        assert!(recorded == sent && (then / 2).abs_diff(now) < 2000, "{then} {now}");
    }
}

#[test]
fn findings_name_the_changed_field_or_the_unanswered_request() {
    let chunks = recorded(&[GET, SET]);
    let mut rig = nec(&[]);
    rig.answer(SET, 1);
    let counts = play(&mut rig, script(&chunks), AS_RECORDED);
    assert_eq!(counts, "2 sent; replies: 1 as recorded, 1 different, 0 missing");
    assert!(rig.log.findings[0].contains("brightness was 70, now 100"), "{:?}", rig.log.findings);

    let mut rig = nec(&[Fault::NoReply]);
    assert!(play(&mut rig, script(&chunks), AS_RECORDED).ends_with(" 2 missing"));
    assert!(rig.log.findings[1].starts_with("missing: the reply to record 3 "));
}

#[test]
fn a_filter_selects_requests_and_repair_fixes_their_checksums() {
    let filter = Filter::parse("bad").unwrap();
    let capture = saved(&recorded(&[GET, BAD_SET, GET]));
    let script =
        Script::new(capture, DecoderSettings::default(), Some(&filter), Some(Direction::Host));
    let mut rig = nec(&[]);
    let counts = play(&mut rig, script, AS_RECORDED);
    assert!(timeline(&rig.log.chunks).iter().map(|(_, byte)| byte).eq(SET));
    assert_eq!(counts, "1 sent; replies: 0 as recorded, 1 different, 0 missing");
}

#[test]
fn requests_without_recorded_replies_must_still_be_answered() {
    let script = || {
        let capture = Capture::from_reader_with("raw", GET, Options::default()).unwrap();
        Script::new(capture, DecoderSettings::default(), None, None)
    };
    let answered = play(&mut nec(&[]), script(), AS_RECORDED);
    assert!(answered.ends_with("0 different, 0 missing, 1 not compared (none recorded)"));
    assert!(play(&mut nec(&[Fault::NoReply]), script(), AS_RECORDED).ends_with(" 1 missing"));
}

#[test]
fn without_a_recorded_time_the_manuals_pause_is_kept() {
    let untimed =
        Capture::from_reader_with("raw", io::Cursor::new(GET.repeat(2)), Options::default());
    let untimed = Script::new(untimed.unwrap(), DecoderSettings::default(), None, None);
    let (mut rig, mut player) = (nec(&[]), Player::new(AS_RECORDED));
    for mut script in [untimed, script(&recorded(&[GET]))] {
        player.play(&mut script, &mut rig.session()).unwrap();
    }
    let starts = timeline(&rig.log.chunks).into_iter().step_by(GET.len());
    // 10 ms for the simulator to answer, and NEC's 600.
    assert_eq!(starts.map(|(nanos, _)| nanos / 1_000_000).collect::<Vec<_>>(), [0, 610, 1220]);
}

/// A controller that sends one request each second, and stores each reply with its latency in
/// milliseconds.
#[derive(Default)]
struct Controller {
    requests: Vec<&'static [u8]>,
    sent: u32,
    now: Time,
    answers: Vec<(u128, Vec<u8>)>,
}

impl Controller {
    fn due(request: u32) -> Time {
        Time::default() + Duration::from_secs(request.into())
    }
}

impl Transport for Controller {
    fn now(&self) -> Time {
        self.now
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<Time> {
        self.answers.push((self.now.since(Self::due(self.sent)).as_millis(), bytes.into()));
        Ok(self.now)
    }

    fn read(&mut self, timeout: Duration, peer: Direction, received: &mut Chunks) {
        assert!(self.now < Self::due(60), "the replay does not end");
        self.now = self.now + timeout.max(Duration::from_nanos(1));
        let due = Self::due(self.sent + 1);
        if let Some(request) = self.requests.get(self.sent as usize).filter(|_| due <= self.now) {
            (self.now, self.sent) = (due, self.sent + 1);
            received.push(Chunk::new(peer, Some(due), request));
        }
    }
}

/// The replies that a `ReplayDevice` for `recording` gives to `requests`.
fn replay_device(recording: &Chunks, requests: &[&'static [u8]]) -> Vec<(u128, Vec<u8>)> {
    let mut controller = Controller { requests: requests.into(), ..Controller::default() };
    let mut replay_device = ReplayDevice::learn(
        &mut script(recording),
        AS_RECORDED,
        RequestOrder::Any,
        IgnoredFields::default(),
    )
    .unwrap();
    let (log, settings) = (&mut SessionLog::default(), DecoderSettings::default());
    let has_passed =
        replay_device.serve(&mut Session::new(&mut controller, log, Direction::Device, settings));
    assert!(has_passed, "{:?}", log.findings);
    controller.answers
}

#[test]
fn a_replay_device_gives_the_recorded_replies_in_order_and_then_repeats_the_last() {
    let answers = replay_device(&recorded(&[GET, SET, GET]), &[GET, GET, GET, SET]);
    let values = answers.iter().map(|(millis, reply)| (*millis, &reply[20..24]));
    assert!(values.eq([b"0046", b"0064", b"0064", b"0064"].map(|it| (10, &it[..]))), "{answers:?}");
}

#[test]
fn a_replay_device_answers_promptly_when_a_request_has_no_terminator() {
    let requests: [&[u8]; 3] = [b"<WTHello>", b"<CS>", b"<ZZ>"];
    let mut rig = TestRig::new("beka", Overrides::default(), &[]);
    requests.iter().for_each(|request| drop(rig.answer(request, 1)));
    let answers = replay_device(&rig.log.chunks, &requests);
    let prompt = answers.iter().map(|(millis, reply)| (*millis <= 30, &reply[..]));
    assert!(prompt.eq([b"K0", b"K0", b"?0"].map(|it| (true, &it[..]))), "{answers:?}");
}

#[test]
fn quick_exchanges_in_an_unknown_protocol_stay_apart() {
    let mut chunks = Chunks::default();
    for (millis, byte) in (0..60).step_by(20).zip(0xA0..) {
        let at = |millis: i64| Some(Time::from_nanos(millis * 1_000_000));
        chunks.push(Chunk::new(Direction::Host, at(millis), &[byte; 5]));
        chunks.push(Chunk::new(Direction::Device, at(millis + 10), &[byte; 7]));
    }
    let mut script = script(&chunks);
    let steps = std::iter::from_fn(|| script.next_step().unwrap());
    let lens = steps.map(|step| (step.request.bytes.len(), step.replies[0].bytes.len()));
    assert_eq!(Vec::from_iter(lens), [(5, 7); 3]);
}

#[test]
fn a_repair_that_removes_an_escape_is_sent_whole() {
    let text = include_str!("../../../../tests/descriptions/framings.toml");
    let settings =
        DecoderSettings::for_families(Family::from_description(text).into_iter().collect());
    let mut chunks = Chunks::default();
    chunks.push(Chunk::new(Direction::Host, None, b"\x10\x20\x01\x10\x10\x10\x03"));
    let mut rig = nec(&[]);
    play(&mut rig, Script::new(saved(&chunks), settings, None, Some(Direction::Host)), AS_RECORDED);
    let sent = timeline(&rig.log.chunks).into_iter().map(|(_, byte)| byte);
    assert_eq!(Vec::from_iter(sent), b"\x10\x20\x01\xDF\x10\x03");
}

//! Tests `--expect answered`, `--ignore`, `--id`, `--strict` and the warning of dangerous requests.

use super::*;
use crate::compose::compose;
use crate::filter::FieldName;
use crate::protocol::described::Shipped;
use crate::protocol::device::Device;
use crate::protocol::{Address, Families, Message};
use crate::sim::fault::ChecksumMistake;

/// A capture of these requests, a second apart, with no replies.
fn unanswered(requests: &[&[u8]]) -> Chunks {
    let mut rig = nec(&[Fault::NoReply]);
    requests.iter().for_each(|request| drop(rig.answer(request, 1)));
    rig.log.chunks
}

/// Whether `--expect answered` passes, and its totals.
fn prove(rig: &mut TestRig, chunks: &Chunks) -> (bool, String) {
    run(rig, script(chunks), AS_RECORDED, AnsweredCheck::default())
}

fn ignoring(name: &str) -> IgnoredFields {
    IgnoredFields(vec![FieldName::parse(name, Families::BUILT_IN).unwrap()])
}

#[test]
fn only_valid_replies_to_all_requests_prove_a_fix() {
    let broken = unanswered(&[GET, SET, GET]);
    for (faults, passes, end) in [
        (&[][..], true, "was 3 unanswered, now 0"),
        (&[Fault::Refused], true, "was 3 unanswered, now 0"),
        (&[Fault::NoReply], false, "was 3 unanswered, now 3"),
        (&[Fault::Echo, Fault::NoReply], false, "was 3 unanswered, now 3"),
        (&[Fault::WrongBaud(4.0)], false, "was 0 damaged, now 3; was 3 unanswered, now 0"),
        (&[Fault::ChecksumBug(ChecksumMistake::Constant)], false, "now 3; was 3 unanswered, now 0"),
    ] {
        let mut rig = nec(faults);
        let (has_passed, totals) = prove(&mut rig, &broken);
        assert!(has_passed == passes && totals.ends_with(end), "{faults:?}: {totals}");
        assert!(totals.ends_with(&format!("now {}", rig.log.count("unanswered"))));
    }
    assert!(!prove(&mut nec(&[]), &unanswered(&[BAD_SET])).0, "no request expects a reply");
}

#[test]
fn a_reply_from_one_display_does_not_count_for_another() {
    let get_from_2 = b"\x010B0C06\x020010\x03\x07\r";
    let mut rig = nec(&[]);
    let (has_passed, totals) = prove(&mut rig, &unanswered(&[get_from_2, GET]));
    assert!(!has_passed && totals.ends_with("now 1"), "{totals}");
    assert!(rig.log.findings[0].starts_with("unanswered: record 1 "));
}

/// A monitor that misses the request after a cut frame.
fn after_a_cut_frame() -> TestRig {
    let nec = Family::named("nec").unwrap();
    let display = nec.device_model().displays(&[Address::Number(1)], &Overrides::default());
    TestRig::around(nec, Box::new(Deaf { display, left: 9 + GET.len() }), Overrides::default(), &[])
}

/// A display that ignores its first bytes.
struct Deaf {
    display: Box<dyn Device>,
    left: usize,
}

impl Device for Deaf {
    fn receive(&mut self, byte: u8, now: Time, replies: &mut Vec<Message>) {
        match self.left {
            0 => self.display.receive(byte, now, replies),
            _ => self.left -= 1,
        }
    }

    fn deadline(&self) -> Option<Time> {
        None
    }

    fn time_out(&mut self, _replies: &mut Vec<Message>) {}

    fn set_refusing(&mut self, _refusing: bool) {}
}

#[test]
fn a_cut_frame_may_swallow_a_request_only_if_the_display_did_worse_before() {
    let requests = [&GET[..9], GET, GET];
    let (has_passed, totals) = prove(&mut after_a_cut_frame(), &unanswered(&requests));
    assert!(has_passed && totals.contains("1 lost after a malformed frame"), "{totals}");
    assert!(!prove(&mut nec(&[Fault::NoReply]), &unanswered(&requests)).0);

    let mut before = after_a_cut_frame();
    requests.iter().for_each(|request| drop(before.answer(request, 1)));
    let (has_passed, totals) = prove(&mut after_a_cut_frame(), &before.log.chunks);
    assert!(!has_passed && totals.ends_with("was 1 unanswered, now 1"), "{totals}");
}

#[test]
fn replays_totals_agree_with_its_rows() {
    let mut rig = nec(&[Fault::NoReply]);
    let timing = ReplayTiming { timeout: Duration::from_millis(100), ..AS_RECORDED };
    assert!(play(&mut rig, script(&recorded(&[GET, SET, GET])), timing).ends_with(" 3 missing"));
    assert_eq!(rig.log.count("unanswered"), 3);
}

#[test]
fn an_ignored_field_hides_only_its_own_change() {
    for (field, is_same) in [("brightness", true), ("contrast", false)] {
        let mut rig = nec(&[]);
        rig.answer(SET, 1);
        let check = SameCheck::new(ignoring(field));
        assert_eq!(run(&mut rig, script(&recorded(&[GET])), AS_RECORDED, check).0, is_same);
    }
    let mut rig = nec(&[Fault::ChecksumBug(ChecksumMistake::Constant)]);
    let check = SameCheck::new(ignoring("brightness"));
    assert!(!run(&mut rig, script(&recorded(&[GET])), AS_RECORDED, check).0);
}

/// A script of one request from the host, which may be for a Samsung display too.
fn script_of(request: &[u8]) -> Script<'static> {
    let mut chunks = Chunks::default();
    chunks.push(Chunk::new(Direction::Host, None, request));
    Script::new(saved(&chunks), DecoderSettings::for_families(with_samsung()), None, None)
}

fn with_samsung() -> Families {
    Families::built_in_and(Shipped::named("samsung-mdc").unwrap().family().ok())
}

#[test]
fn a_new_id_gets_its_checksum_and_damage_is_kept() {
    let sent = |request, id: &str| {
        let step = script_of(request).addressed_to(Some(id.into())).next_step();
        step.map(|step| step.unwrap().request.bytes).ok()
    };
    // The checksums were computed with Python.
    let cases: [(&[u8], &str, &[u8]); 7] = [
        (SET, "2", b"\x010B0E0A\x0200100064\x03\x74\r"),
        (BAD_SET, "2", b"\x010B0E0A\x0200100064\x03\x75\r"),
        (b"\x010*0C06\x020010\x03\x6F\r", "2", b"\x010*0C06\x020010\x03\x6F\r"),
        (b"\x0201QST\x03", "2A", b"\x022AQST\x03"),
        (b"<MC1><CS><CC\x4B>", "15", b"<MC15><CS><CC\x80>"),
        (b"<MC1><CS><CC\x4A>", "15", b"<MC15><CS><CC\x81>"),
        (b"\xAA\x11\x01\x00\x12", "9", b"\xAA\x11\x09\x00\x1A"),
    ];
    for (recorded, id, expected) in cases {
        assert_eq!(sent(recorded, id).as_deref(), Some(expected), "{}", recorded.escape_ascii());
    }
    assert_eq!([sent(SET, "101"), sent(SET, "all")], [None, None]);
}

#[test]
fn locks_and_resets_get_a_warning_and_reading_them_does_not() {
    for (words, is_dangerous) in [
        ("nec 1 set factory reset 1", true),
        ("nec 1 set 00-FB 1", true),
        ("nec 1 get 00-FB", false),
        ("nec 1 set monitor id 2", true),
        ("nec 1 power off", true),
        ("nec 1 power on", false),
        ("nec 1 set pixel clock 5", false),
        ("pioneer 01 FAY", true),
        ("pioneer 01 VOL020", false),
        ("beka <RB>", true),
        ("beka <WTreset>", false),
        ("samsung-mdc power off", true),
        ("AA 11 01 00 12", false),
    ] {
        let messages = compose(words, &Overrides::default(), with_samsung()).unwrap().messages;
        let warnings = script_of(&messages[0].bytes).danger_warnings().unwrap();
        assert_eq!(warnings.len(), usize::from(is_dangerous), "{words}");
    }
}

/// The findings and totals of `--as device --strict`. It asserts that the run ends by itself.
fn strict(
    recording: &Chunks,
    ignored: IgnoredFields,
    requests: &[&'static [u8]],
) -> (bool, String) {
    let mut controller = Controller { requests: requests.into(), ..Controller::default() };
    let device =
        ReplayDevice::learn(&mut script(recording), AS_RECORDED, RequestOrder::Strict, ignored);
    let (log, settings) = (&mut SessionLog::default(), DecoderSettings::default());
    let session = &mut Session::new(&mut controller, log, Direction::Device, settings);
    (device.unwrap().serve(session), log.findings.join("\n"))
}

#[test]
fn a_strict_device_fails_a_controller_that_differs_and_ends_by_itself() {
    let cases: [(&[&[u8]], &str); 7] = [
        (&[GET, SET], "0 dropped, 0 extra, 0 out of order"),
        (&[GET], "dropped: record 3 "),
        (&[], "2 dropped"),
        (&[SET, GET], "0 dropped, 0 extra, 1 out of order"),
        (&[GET, GET, SET], "0 dropped, 1 extra, 0 out of order"),
        (&[GET, SET, BAD_SET], "0 dropped, 1 extra, 0 out of order"),
        (&[GET; 100], "1 dropped"),
    ];
    for (requests, phrase) in cases {
        let (has_passed, text) = strict(&recorded(&[GET, SET]), IgnoredFields::default(), requests);
        assert!(has_passed == (requests == [GET, SET]) && text.contains(phrase), "{text}");
    }
}

#[test]
fn a_device_answers_a_request_whose_ignored_field_differs() {
    let mut rig = TestRig::new("beka", Overrides::default(), &[]);
    rig.answer(b"<WT9:59>", 1);
    assert!(strict(&rig.log.chunks, ignoring("text"), &[b"<WT10:00>"]).0);
    assert!(!strict(&rig.log.chunks, IgnoredFields::default(), &[b"<WT10:00>"]).0);
}

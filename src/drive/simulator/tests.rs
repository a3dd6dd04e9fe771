//! Tests the simulated displays against their manuals. Checksums that no manual prints were
//! computed with Python.

use crate::compose::build_frame;
use crate::drive::test_rig::TestRig;
use crate::protocol::overrides::{BekaKeys, BekaMode, PioneerRule};
use crate::protocol::{Family, Overrides};

const NULL: &[u8] = b"\x0100AB04\x02BE\x03\x01\r";

fn rig_for(family: &str, ids: &[&str], overrides: Overrides) -> TestRig {
    let family = Family::named(family).unwrap();
    let addresses: Vec<_> =
        ids.iter().map(|id| family.encoder().parse_address(id).unwrap()).collect();
    TestRig::around(family, family.device_model().displays(&addresses, &overrides), overrides, &[])
}

fn beka(ids: &[&str], mode: BekaMode) -> TestRig {
    rig_for("beka", ids, Overrides { beka_mode: Some(mode), ..Overrides::default() })
}

/// The text between STX and ETX in the reply to the request `words`.
fn reply_text(rig: &mut TestRig, words: &str) -> String {
    let answer = rig.answer(&build_frame(words).unwrap(), 1);
    let text = answer.split(|&byte| byte == 2 || byte == 3).nth(1).unwrap_or_default();
    String::from_utf8_lossy(text).into()
}

#[test]
fn each_nec_monitor_reads_back_its_own_settings() {
    let rig = &mut rig_for("nec", &["1", "100"], Overrides::default());
    for (words, message) in [
        ("nec 100 set contrast 17", "0000120000640011"),
        ("nec 100 get contrast", "0000120000640011"),
        ("nec 1 get contrast", "0000120000640032"),
        ("nec 2 get contrast", ""),
        ("nec 1 set contrast 101", "0100120000640065"),
        ("nec 1 get FF-FF", "01FFFF0000000000"),
        ("nec 1 command C2FF", "BE"),
        ("nec 1 clock 2026-03-01T14:30", "C312001A0301000E1E00"),
        ("nec 1 clock", "C3111A0301000E1E00"),
        ("nec all power off", "00C203D60004"),
        ("nec 100 power", "0200D60000040004"),
        ("nec 100 set contrast 5", "0100120000640005"),
    ] {
        assert_eq!(reply_text(rig, words), message, "{words}");
    }
}

#[test]
fn a_nec_monitor_answers_an_invalid_request_with_the_null_message() {
    let rig = &mut rig_for("nec", &["1"], Overrides::default());
    assert_eq!(rig.answer(b"\x010A0E0A\x0200100064\x03\x76\r", 1), NULL);
    assert_eq!(rig.answer(b"\x010A0G06\x020010\x03\x00\r", 1), NULL);
    assert_eq!(rig.answer(b"\x010A0E0A\x020010", 9), b"");
    assert_eq!(rig.answer(b"", 2), NULL);
    assert_eq!(reply_text(rig, "nec 1 get brightness"), "0000100000640046");
}

#[test]
fn a_pioneer_set_echoes_refuses_or_keeps_silent() {
    let overrides = Overrides { pioneer_rule: Some(PioneerRule::Plain), ..Overrides::default() };
    let rig = &mut rig_for("pioneer", &["01", "2A"], overrides);
    for (words, body) in [
        ("01 GAA", "GAA100128F5"),
        ("01 PON", "XXX"),
        ("01 ZZZ", "ERR"),
        ("01 VOL043", "XXX"),
        ("01 VOL040", "VOL040"),
        ("01 UP5", "UP5"),
        ("01 VOL", "VOL042"),
        ("2* VOL007", ""),
        ("2A VOL", "VOL007"),
        ("02 QST", ""),
        ("01 POF", "POF"),
        ("01 INP", "XXX"),
    ] {
        assert_eq!(reply_text(rig, &format!("pioneer {words}")), body, "{words}");
    }
    let television = &mut rig_for("pioneer", &["**"], Overrides::default());
    assert_eq!(reply_text(television, "pioneer ** QAA"), "QAA10012801");
}

#[test]
fn a_beka_unit_answers_in_its_mode() {
    use BekaMode::{Batch, Crc, Immediate, Silent, Sum};
    let cases: [(BekaMode, &[u8], &[u8]); 11] = [
        (Silent, b"<CS>hello", b""),
        (Silent, b"<RS>", b"K0"),
        (Immediate, b"<CS><ZZ><CM9,999><WTa>>b>", b"K0?0E0K0"),
        (Immediate, b"<RC>", b"E0"),
        (Batch, b"<CS><HC>", b""),
        (Batch, b"<CS><CM1><HC><CI>", b"E0"),
        (Sum, b"<CS><CC\x10>", b"K0\x7B"),
        (Sum, b"<CV1,1049><CC>>", b"K0\x7B"),
        (Sum, b" <CS><CC\x10>", b"E0\x75"),
        (Crc, b"<WTHello World><CR\x1B\x72>", b"K07T"),
        (Crc, b"<CS><CR\x80\x40>", b"E034"),
    ];
    for (mode, request, reply) in cases {
        let answer = beka(&["0"], mode).answer(request, 1);
        assert_eq!(answer, reply, "{mode:?} {}", request.escape_ascii());
    }
    let six = Overrides { beka_keys: Some(BekaKeys::Six), ..Overrides::default() };
    assert_eq!(rig_for("beka", &["0"], six).answer(b"<RS>", 1), b"K000000");
}

#[test]
fn only_the_selected_beka_unit_answers() {
    let rig = &mut beka(&["1", "15"], BekaMode::Immediate);
    let answers = ["<CS>", "<MC15>", "<CS>", "<RC>", "<CS>", "<MC2>"]
        .map(|command| rig.answer(command.as_bytes(), 1).len());
    assert_eq!(answers, [0, 2, 2, 2, 0, 0]);
}

#[test]
fn a_download_must_have_its_length_and_come_in_time() {
    let rig = &mut beka(&["0"], BekaMode::Batch);
    for (len, reply) in [(40, b"K0"), (39, b"E0"), (41, b"E0")] {
        assert_eq!(rig.answer(b"<CD><CI>", 1), b"K0");
        assert_eq!(rig.answer(&[&vec![b'>'; len][..], b"<CI>"].concat(), 3), reply, "{len}");
    }
    assert_eq!(rig.answer(b"<CD><CI>", 1), b"K0");
    assert_eq!(rig.answer(b"", 2), b"E0");
}

#[test]
fn the_screen_reads_back() {
    let rig = &mut beka(&["0"], BekaMode::Immediate);
    assert_eq!(rig.answer(b"<FS><US>", 1), b"K0E0");
    let answer = rig.answer(b"<UE><US>", 1);
    assert_eq!((&answer[..8], answer.len()), (&b"K0K0BM\x3E\x04"[..], 4 + 1086 + 2));
    assert_eq!(answer[4 + 62..][..1024], [0xFF; 1024]);
}

//! Tests of the summaries, fields and notes of Pioneer frames.

use super::*;
use crate::protocol::meaning::testing::{last, meanings, single_errors};

/// Puts each word of `bodies` between STX and ETX.
fn frames(bodies: &str) -> Vec<u8> {
    bodies.split(' ').flat_map(|body| format!("\x02{body}\x03").into_bytes()).collect()
}

#[test]
fn valid_frames_get_a_summary_and_no_note() {
    for (bodies, summary) in [
        ("**PON", "all sets: power on"),
        ("2*IN1", "sets 2*: select input 1"),
        ("01QST", "set 01: query QST (status)"),
        ("**VOL050", "all sets: set volume = 50"),
        ("**VOL", "all sets: get volume"),
        ("**VOL VOL050", "volume = 50"),
        ("**VOLUP1", "all sets: volume: raise by 1"),
        ("**RMCS25", "all sets: remote key = home menu"),
        ("01AJYCNTUP5", "set 01: enter RS-232C adjustment mode; contrast: raise by 5"),
        ("01GHI128 GHI128", "set 01: green high = 128"),
        ("01POF POF", "set 01: done: power off"),
        ("01STLS01", "set 01: set freeze picture = on (unconfirmed meaning)"),
        ("01VOL128 XXX", "set 01: refused with XXX: out of range, or not possible now"),
        ("GAA100128F5", "GAA reply: 100128"),
        ("QAPPDP-507CMX********39", "QAP reply: model name PDP-507CMX"),
        ("QCI134507********36C", "QCI reply: hour 13, minute 45, second 7, weekday Tuesday"),
        (
            "01GPS 128127130016032",
            "set 01: GPS reply: horizontal position 128, vertical position 127, clock 130, phase 16, vertical size 32",
        ),
    ] {
        let meaning = last(&frames(bodies));
        assert_eq!((meaning.summary(), meaning.notes()), (summary, &[][..]));
    }
}

#[test]
fn a_reply_is_cut_into_the_fields_of_the_layout_that_fits() {
    let meaning = last(&frames("QST54MPN*IN1IN2200041038027TESTSERIAL000010000001234C3"));
    assert_eq!(meaning.get("power"), ("P (on)", 7..8));
    assert_eq!(meaning.get("inside_temperature"), ("41 °C", 19..22));
    assert_eq!(meaning.get("hours_on"), ("1234 h", 48..53));
    assert_eq!(meaning.get("checksum"), ("received C3, computed C3", 53..55));
    assert_eq!(meaning.get("covered").1, 1..53);
}

#[test]
fn odd_content_gets_a_note() {
    for (bodies, note) in [
        ("QAA1001280B", "0B is right for GAA"),
        ("**AAA", "unknown command AAA"),
        ("abpon", "lower case"),
        ("GAA100128f5", "lower-case"),
        ("01PON123", "not known to take 123"),
        ("QCI134507*******36C", "14 characters, and the known layouts have 15"),
    ] {
        let meaning = last(&frames(bodies));
        assert!(meaning.has_note(note), "{meaning:?}");
    }
    assert!(!last(&frames("QAA1003280B")).has_note("with a G"));
}

#[test]
fn a_password_stays_hidden_whatever_happens_to_its_frame() {
    // The characters of QSE****9879 add up to 272 (hex).
    let (request, reply) = (frames("**QSE"), frames("QSE****987972"));
    assert_eq!(last(&reply).summary(), "QSE reply: user password ****");
    for damaged in single_errors(&reply) {
        for before in [&request[..], &[]] {
            let shown: String =
                meanings(&[before, &damaged].concat()).iter().map(Meaning::all_text).collect();
            assert!(!shown.contains("987") && !shown.contains("879"), "{shown}");
        }
    }
}

#[test]
fn any_single_error_is_explained() {
    let traffic = frames("01QCI QCI134507********36C 01AJYCNTUP5 01VOL050 VOL050");
    assert!(single_errors(&traffic).flat_map(|damaged| meanings(&damaged)).count() > 2000);
}

#[test]
fn power_and_input_changes_are_followed_by_quiet() {
    let is_quiet = |body| quiet_after(&frames(body)).is_some();
    assert!(["01PON", "**pof", "01IN2", "**INPS01"].into_iter().all(is_quiet));
    assert!(!["**INP", "01QST", "01VOL010"].into_iter().any(is_quiet));
}

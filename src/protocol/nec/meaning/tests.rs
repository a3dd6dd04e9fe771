//! Tests of the summaries, fields and notes of NEC frames.

use super::*;
use crate::protocol::meaning::testing::{last, meanings, single_errors};

/// `route` is the destination, the source and the type.
fn frame(route: &str, message: &str) -> Vec<u8> {
    let covered = format!("0{route}{:02X}\x02{message}\x03", message.len() + 2).into_bytes();
    [&[SOH], &covered[..], &[covered.iter().fold(0, |xor, byte| xor ^ byte), CR]].concat()
}

#[test]
fn the_manuals_example_has_every_field_in_its_place() {
    let meaning = last(b"\x010A0E0A\x0200100064\x03w\r");
    assert_eq!(meaning.summary(), "monitor 1: set brightness = 100");
    let fields: Vec<_> = meaning
        .fields()
        .iter()
        .map(|field| (field.name, field.place.start, &*field.value))
        .collect();
    assert_eq!(
        fields,
        [
            ("start", 0, "SOH"),
            ("reserved", 1, "0"),
            ("destination", 2, "monitor 1"),
            ("source", 3, "controller"),
            ("type", 4, "E (set parameter)"),
            ("length", 5, "10 (hex 0A)"),
            ("stx", 7, "STX"),
            ("command", 8, "00-10 (brightness)"),
            ("brightness", 12, "100"),
            ("etx", 16, "ETX"),
            ("checksum", 17, "received 77, computed 77"),
            ("end", 18, "CR"),
            ("covered", 1, "16 bytes, by the rule xor"),
        ]
    );
}

#[test]
fn valid_frames_get_a_summary_and_no_note() {
    for (route, message, summary) in [
        ("*0C", "022E", "all monitors: get audio source"),
        ("10E", "10AD0001", "group A: set volume step = increment"),
        ("0AF", "0000100000640050", "monitor 1: brightness = 80 of 100"),
        ("0AD", "0000600000880012", "monitor 1: input source = HDMI 2"),
        ("0AD", "00027900FFFFFFCE", "monitor 1: temperature of chosen sensor = -25.0 °C"),
        (
            "0AD",
            "0100600000880011",
            "monitor 1: refused input source: not supported or not possible now",
        ),
        ("B0A", "C203D60004", "monitor 2: set power state = off"),
        ("0AB", "00C203D60001", "monitor 1: done: set power state = on"),
        ("0AB", "0200D60000040001", "monitor 1: power state = on"),
        // NEC's SDK expects this notice as type B, although the manual has type A.
        ("0AB", "CA0A0204", "monitor 1: done: ID assignment finished = 4"),
        ("0AB", "000C", "monitor 1: done: save current settings"),
        ("0AB", "C31750343033", "monitor 1: model name = P403"),
        ("0AB", "A180A0", "monitor 1: self-diagnosis = fan 1 + overheated and shut down"),
        ("0AB", "C32A004504C0A8000A", "monitor 1: IP address: ip version 4, octet 192.168.0.10"),
        ("0AB", "C22C", "monitor 1: refused read TV channel: its bare code came back"),
        ("A0A", "C00E20Lobby 2\0\0", "monitor 1: write asset text: offset 32, text \"Lobby 2\""),
        ("A0A", "C210001B03", "monitor 1: remote-control press: key mute, repeat 3"),
        (
            "A0A",
            "C21218030F050E1E00",
            "monitor 1: set clock: year 2024, month 3, day 15, weekday Friday, hour 14, minute 30, summer time off",
        ),
    ] {
        let meaning = last(&frame(route, message));
        assert_eq!((meaning.summary(), meaning.notes()), (summary, &[][..]));
    }
    assert_eq!(
        last(&frame("0AB", "4E0312A91770")).get("horizontal_frequency"),
        ("47.77 kHz", 12..16)
    );
    assert!(
        ["0AA", "0AB"]
            .iter()
            .all(|route| last(&frame(route, "BE")).summary().contains("null message"))
    );
}

#[test]
fn odd_content_gets_a_note() {
    for (route, message, note) in [
        ("A0A", "01d6", "lower-case"),
        ("A0E", "006012", "6 characters"),
        ("A0A", "C216FF", "6 characters"),
        ("A0E", "00600077", "not a known value"),
        ("A0C", "7777", "unknown parameter"),
        ("A0A", "C7770001", "unknown command"),
        ("A0E", "00D60001", "only be read"),
        ("A0A", "C203D60002", "only on and off"),
        ("0*D", "00022E0000000001", "its own ID"),
    ] {
        let meaning = last(&frame(route, message));
        assert!(meaning.has_note(note), "{meaning:?}");
    }
    assert!(last(b"\x010A0A0E\x0200D6\x03r\r").has_note("says 0E, but STX to ETX is 06"));
}

#[test]
fn a_pin_stays_hidden_whatever_happens_to_its_frame() {
    for (message, pieces) in [
        ("C21D0109080709", ["0908", "0807", "0709"]),
        ("CA0C0101003339333833373339", ["3339", "3338", "3337"]),
    ] {
        let valid = frame("A0A", message);
        assert!(holds_secret(&valid) && last(&valid).summary().ends_with(" ****"));
        for damaged in single_errors(&valid).chain([[&valid[..5], &valid[10..]].concat()]) {
            let shown: String = meanings(&damaged).iter().map(Meaning::all_text).collect();
            assert!(!pieces.iter().any(|piece| shown.contains(piece)), "{shown}");
        }
    }
    assert!(!single_errors(&frame("A0A", "C203D60001")).any(|damaged| holds_secret(&damaged)));
}

#[test]
fn every_command_and_any_single_error_is_explained() {
    for row in tables::commands() {
        for (route, code, layout) in
            [("A0A", row.request_code, &row.request), ("0AB", row.reply_code, &row.reply)]
        {
            let message = code.replace("rr", "00") + &"0".repeat(layout.min_len());
            let meaning = last(&frame(route, &message));
            assert!(code.is_empty() || meaning.notes().is_empty(), "{meaning:?}");
        }
    }
    let frames = [
        frame("0AD", "0000600000880012"),
        frame("0AB", "C32A004504C0A8000A"),
        frame("A0E", "00100064"),
    ];
    let explained =
        frames.iter().flat_map(|frame| single_errors(frame)).flat_map(|damaged| meanings(&damaged));
    assert!(explained.count() > 500);
}

#[test]
fn power_and_input_changes_are_followed_by_quiet() {
    let quiet = |route, message| quiet_after(&frame(route, message)).map(|quiet| quiet.as_secs());
    assert_eq!([quiet("A0A", "C203D60001"), quiet("A0E", "00600011")], [Some(15), Some(10)]);
    assert_eq!([quiet("A0C", "0060"), quiet("A0E", "00100064"), quiet("A0A", "01D6")], [None; 3]);
}

//! NEC frames, valid and damaged.

use super::*;
use Status::{Bad, Malformed, Noise, Ok};

const BRIGHTNESS: &[u8] = b"\x010A0E0A\x0200100064\x03\x77\r";

#[test]
fn the_manuals_example_is_ok() {
    let rows = assert_stream(&[(BRIGHTNESS, Ok)]);
    assert_eq!(rows[0].check(), Some((0x77, 0x77)));
    assert_eq!(
        (rows[0].address().unwrap(), rows[0].command().unwrap()),
        ("1".into(), "00-10".into())
    );
    assert_eq!(rows[0].direction, Host);
}

#[test]
fn any_checksum_value_and_any_text_stays_inside_its_frame() {
    for byte in 0..=255 {
        let frame = nec(&[&b"A0AC00E00\x03\x01\r\x0201PON\x03<CS>"[..], &[byte]].concat());
        assert_stream(&[(&frame, Ok), (BRIGHTNESS, Ok)]);
    }
}

#[test]
fn addresses_are_monitors_groups_or_all() {
    for (byte, name) in
        [(0x41, "1"), (0xA4, "100"), (b'1', "group A"), (b':', "group J"), (b'*', "all")]
    {
        let rows = stream(&[&nec(&[&[byte][..], b"0C0010"].concat())]);
        assert_eq!(rows[0].address().as_deref(), Some(name));
    }
}

#[test]
fn one_damaged_byte_affects_only_its_own_record() {
    for at in 0..BRIGHTNESS.len() {
        let flips = (0..8).map(|bit| {
            let mut frame = BRIGHTNESS.to_vec();
            frame[at] ^= 1 << bit;
            frame
        });
        let lost = [&BRIGHTNESS[..at], &BRIGHTNESS[at + 1..]].concat();
        let added = [&BRIGHTNESS[..at], b"Z", &BRIGHTNESS[at..]].concat();
        for damaged in flips.chain([lost]).chain((at > 0).then_some(added)) {
            let rows = stream(&[BRIGHTNESS, &damaged, b"\x0201QST\x03"]);
            let shown = damaged.escape_ascii().to_string();
            assert_eq!(rows.len(), 3, "{shown}: {rows:?}");
            assert_eq!(rows[1].bytes, damaged, "{shown}");
            assert!(matches!(rows[1].status, Bad | Malformed), "{shown}");
        }
    }
}

#[test]
fn a_length_that_is_too_large_does_not_swallow_the_next_frame() {
    // The stated end falls exactly on the second frame's tail.
    let wrong = b"\x010A0A19\x0201D6\x03\x74\r";
    assert_stream(&[(wrong, Malformed), (BRIGHTNESS, Ok)]);
}

#[test]
fn a_frame_without_its_cr_still_shows_its_checksum() {
    let trimmed = &BRIGHTNESS[..BRIGHTNESS.len() - 1];
    let rows = assert_stream(&[(trimmed, Malformed), (trimmed, Malformed)]);
    assert_eq!(rows[0].check(), Some((0x77, 0x77)));
}

#[test]
fn common_checksum_mistakes_are_named() {
    let rows = assert_stream(&[
        (b"\x010A0E0A\x0200100064\x03\x76\r", Bad),
        (b"\xFF", Noise),
        (b"\x010A0E0A\x0200100064\x0377\r", Malformed),
    ]);
    assert!(rows[0].notes.contains("matches if SOH is included"));
    assert!(rows[2].notes.contains("two hex characters"));
}

#[test]
fn the_null_message_and_result_01_are_refusals() {
    let replies =
        [nec(b"0ABBE"), nec(b"0AABE"), nec(b"0AF0100100000640064"), nec(b"0AB01C203D60001")];
    for reply in replies {
        let row = &stream(&[&reply])[0];
        assert!(row.frame.unwrap().refused && row.direction == Device, "{row:?}");
    }
    assert!(!stream(&[&nec(b"0AB0200D60000040001")])[0].frame.unwrap().refused);
}

#[test]
fn a_lost_checksum_is_not_reported_as_a_lost_line_end() {
    let rows = stream(&[b"\x010A0E0A\x0200100064\x03\r"]);
    assert_eq!(rows[0].notes, "the checksum is missing: expected 77 before the closing CR");
}

//! Pioneer frames, valid and damaged, under both checksum rules.

use super::*;
use crate::protocol::Rule;
use Status::{Bad, Malformed, Noise, Ok, Unchecked};

const PLAIN: &[u8] = b"\x02GAA100128F5\x03";
const COMPLEMENT: &[u8] = b"\x02GAA1001280B\x03";

#[test]
fn the_manuals_examples_have_the_stated_checksums() {
    let cases: [(&[u8], _, _, _); 5] = [
        (PLAIN, Ok, Rule::Plain, (0xF5, 0xF5)),
        (COMPLEMENT, Ok, Rule::Complement, (0x0B, 0x0B)),
        (b"\x02GAA10028F5\x03", Bad, Rule::Plain, (0xF5, 0xC4)),
        (b"\x02GAA100328F5\x03", Bad, Rule::Plain, (0xF5, 0xF7)),
        (b"\x02QAA1001280B\x03", Bad, Rule::Complement, (0x0B, 0x01)),
    ];
    for (bytes, status, rule, check) in cases {
        let rows = assert_stream(&[(bytes, status)]);
        assert_eq!(
            (rows[0].frame.unwrap().check.unwrap().rule, rows[0].check()),
            (rule, Some(check))
        );
    }
}

#[test]
fn a_display_keeps_its_rule_until_three_replies_in_a_row_differ() {
    let shown = [(PLAIN, Ok); 3];
    let swapped = [
        (COMPLEMENT, Bad),
        (PLAIN, Ok),
        (COMPLEMENT, Bad),
        (COMPLEMENT, Bad),
        (COMPLEMENT, Ok),
        (PLAIN, Bad),
    ];
    assert_stream(&[&shown[..], &swapped].concat());
}

#[test]
fn each_display_has_its_own_rule() {
    let round = [
        (&b"\x0201GAA\x03"[..], Unchecked),
        (PLAIN, Ok),
        (b"\x0202GAA\x03", Unchecked),
        (COMPLEMENT, Ok),
    ];
    let rows = assert_stream(&round.repeat(5));
    assert_eq!(rows[19].address().as_deref(), Some("02"));
}

#[test]
fn length_distinguishes_a_request_from_an_echo() {
    let rows = stream(&[
        b"\x02abpon\x03",
        b"\x02CBU\x03",
        b"\x02CFR128\x03",
        b"\x02GHI128\x03",
        b"\x02QMT2761****\x03",
    ]);
    assert!(rows.iter().all(|row| row.status == Unchecked));
    assert_eq!(
        rows.iter().map(|row| row.direction).collect::<Vec<_>>(),
        [Host, Device, Device, Device, Device]
    );
    assert_eq!(rows[0].address().as_deref(), Some("AB"));
}

#[test]
fn bare_data_is_a_reply_only_after_a_query() {
    let data = b"\x02128127130016032\x03";
    assert_stream(&[(data, Noise)]);
    let rows = assert_stream(&[(b"\x0201GPS\x03", Unchecked), (data, Unchecked)]);
    assert_eq!((rows[1].pairing.reply_to, rows[1].command().as_deref()), (Some(1), Some("GPS")));
}

#[test]
fn a_missing_delimiter_does_not_affect_the_next_frame() {
    assert_stream(&[
        (b"\x0201GAA\x03", Unchecked),
        (b"\x02GAA100128F5", Malformed),
        (b"\x0201GAA\x03", Unchecked),
        (b"GAA100128F5\x03", Malformed),
        (b"\x0201G\x03AA\x03", Malformed),
        (b"\x0201GAA\x83", Malformed),
        (b"<CS><CC\x10>", Ok),
    ]);
}

#[test]
fn a_reply_whose_first_letter_became_a_digit_is_not_a_request() {
    assert_stream(&[(b"\x0201GAA\x03", Unchecked), (b"\x02CAA100128F5\x03", Bad)]);
}

//! Tests of the review and of `bad-request`. The corrected frames are the manuals' examples, or
//! their checksums were computed with Python.

use crate::decode::{Decoder, DecoderSettings};
use crate::doctor::{Diagnosis, Doctor};
use crate::wire::notation::Notation;
use crate::wire::{Chunk, Coverage, Direction, SourceCapabilities, Time};

const READ_POWER: &[u8] = b"\x010A0A06\x0201D6\x03t\r";
const POWER_IS_ON: &[u8] = b"\x0100AB12\x020200D60000040001\x03t\r";
const POWER_ON: &[u8] = b"\x010A0A0C\x02C203D60001\x03s\r";
const LOWER_CASE: &[u8] = b"\x010A0A06\x0201d6\x03T\r";
const NULL: &[u8] = b"\x0100AB04\x02BE\x03\x01\r";

fn diagnose(capabilities: SourceCapabilities, chunks: &[Chunk<'_>]) -> Diagnosis {
    let mut decoder = Decoder::with(DecoderSettings { capabilities, ..Default::default() });
    let mut doctor = Doctor::new();
    chunks.iter().for_each(|&chunk| decoder.feed(chunk, |record| doctor.observe(record)));
    decoder.finish(|record| doctor.observe(record));
    doctor.diagnose()
}

fn review(strings: &[&[u8]]) -> Diagnosis {
    let notation = Some(Notation::Hex);
    let pasted = SourceCapabilities { is_pasted_strings: true, notation, ..Default::default() };
    let chunks = strings.iter().map(|bytes| Chunk::new(Direction::Unknown, None, bytes));
    diagnose(pasted, &chunks.collect::<Vec<_>>())
}

/// A capture of ten rounds of these requests and replies, with 20 s between requests.
fn capture(exchanges: &[(&[u8], &[u8])]) -> Diagnosis {
    let at = |millis: i64| Some(Time::from_nanos(millis * 1_000_000));
    let rounds = exchanges.iter().cycle().take(10 * exchanges.len());
    let chunks = (0..).step_by(20_000).zip(rounds).flat_map(|(time, (request, reply))| {
        [
            Chunk::new(Direction::Host, at(time), request),
            Chunk::new(Direction::Device, at(time + 100), reply),
        ]
    });
    let both_ways = SourceCapabilities { coverage: Coverage::BothWays, ..Default::default() };
    diagnose(both_ways, &chunks.filter(|it| !it.bytes().is_empty()).collect::<Vec<_>>())
}

fn causes(diagnosis: &Diagnosis) -> Vec<&str> {
    diagnosis.findings().iter().map(|finding| finding.cause()).collect()
}

#[test]
fn a_wrong_string_gets_its_cause_its_problem_and_its_correction() {
    let cases: &[(&[u8], &str, &str, &[u8])] = &[
        (b"\x010A0A06\x0201D6\x03u\r", "checksum-bug", "should be 74", READ_POWER),
        (b"\x010A0A06\x0201D6\x0374\r", "checksum-bug", "not as digits", READ_POWER),
        (b"\x010A0A06\x0201D6\x03\r", "bad-request", "checksum is missing", READ_POWER),
        (b"\x010A0A06\x0201D6\x03t", "bad-request", "CR", READ_POWER),
        (b"\x010A0A06\x0201D6\x03t\n", "newline-translation", "LF", READ_POWER),
        (b"\x010A0A0601D6t\r", "bad-request", "STX", READ_POWER),
        (b"0A0A06\x0201D6\x03t\r", "bad-request", "SOH", READ_POWER),
        (b"01D6\x03t\r", "bad-request", "header", READ_POWER),
        (LOWER_CASE, "bad-request", "lower-case", READ_POWER),
        (b"\x010A0A12\x02C203D60001\x03s\r", "bad-request", "\"0C\"", POWER_ON),
        (b"\x010A0A0A\x02C203D601\x03s\r", "bad-request", "4 hex digits", POWER_ON),
        (b"\x010A0A0C\x02C203D6000\\x31\x03s\r", "sent-as-text", "notation", POWER_ON),
        (
            b"\x010A0A0C\x02C203D60003\x03q\r",
            "bad-request",
            "only on and off",
            b"\x010A0A0C\x02C203D60004\x03v\r",
        ),
        (b"**PON", "bad-request", "STX", b"\x02**PON\x03"),
        (b"\x02**PON", "bad-request", "ETX", b"\x02**PON\x03"),
        (b"\x02**03IDS\x03", "bad-request", "ID", b"\x0203IDS\x03"),
        (b"\x021QST\x03", "bad-request", "ID", b"\x0201QST\x03"),
        (b"\x02**VOL50\x03", "bad-request", "argument", b"\x02**VOL050\x03"),
        (b"/x02**POF/x03", "sent-as-text", "notation", b"\x02**POF\x03"),
        (b"02,01,POF,03", "sent-as-text", "notation", b"\x0201POF\x03"),
        (b"<CS><CC\x11>", "checksum-bug", "should be 10", b"<CS><CC\x10>"),
        (b"<CS><CR\x80\x40>", "checksum-bug", "40 80", b"<CS><CR\x40\x80>"),
        (b"<CS<CC\x10>", "bad-request", "> is missing", b"<CS><CC\x10>"),
    ];
    for &(sent, cause, problem, corrected) in cases {
        let (diagnosis, shown) = (review(&[sent]), sent.escape_ascii());
        assert_eq!(causes(&diagnosis), [cause], "{shown}");
        let [string] = &diagnosis.strings[..] else { panic!("{shown}: {:?}", diagnosis.strings) };
        assert!(string.problems.concat().contains(problem), "{shown}: {:?}", string.problems);
        assert_eq!(string.corrected, Some(Notation::Hex.write(corrected)), "{shown}");
    }
}

#[test]
fn a_string_whose_intent_is_unknown_gets_no_correction() {
    let halves = [&POWER_ON[..4], &POWER_ON[..8], &POWER_ON[..12], &POWER_ON[15..], b"\x0201QS"];
    for sent in halves.into_iter().chain([&b"\x02**IDS\x03"[..], b"\x02GGPON\x03", b"<CM0,200>"]) {
        let diagnosis = review(&[sent]);
        assert_eq!(causes(&diagnosis), ["bad-request"], "{}", sent.escape_ascii());
        assert_eq!(diagnosis.strings[0].corrected, None);
    }
}

#[test]
fn a_valid_string_gets_the_checklist_of_its_family() {
    for (sent, hint) in [(POWER_ON, "crossed"), (b"\x02**PON\x03", "SR+"), (b"<CS>", "mode")] {
        let diagnosis = review(&[sent]);
        assert_eq!((diagnosis.verdict(), causes(&diagnosis)), ("The string is valid.", vec![]));
        assert!(diagnosis.checklist.concat().contains(hint));
    }
}

#[test]
fn several_strings_are_reviewed_one_by_one() {
    let diagnosis = review(&[POWER_ON, b"**PON", b"**VOL020", LOWER_CASE]);
    let valid: Vec<_> = diagnosis.strings.iter().map(|string| string.is_valid).collect();
    assert_eq!(valid, [true, false, false, false]);
}

#[test]
fn other_protocols_are_not_corrected_and_neighbours_are_named() {
    for (sent, name) in
        [(&b"00!\r"[..], "short protocol"), (b"AMX\r", "discovery"), (b"ka 01 01\r", "")]
    {
        for diagnosis in [review(&[sent]), capture(&[(sent, b"")])] {
            assert_eq!(causes(&diagnosis), ["unknown-protocol"]);
            assert!(diagnosis.findings()[0].evidence().contains(name));
        }
    }
}

#[test]
fn a_pin_is_in_neither_the_string_nor_its_correction() {
    let diagnosis = review(&[b"\x010A0A10\x02C21D0107030905\x03\x01\r"]);
    assert_eq!((&diagnosis.strings[0].text, &diagnosis.strings[0].corrected), (&None, &None));
    assert!(!diagnosis.findings()[0].fix().contains("30 37"));
}

#[test]
fn a_capture_shows_wrong_requests_and_not_their_symptoms() {
    let captures: [&[(&[u8], &[u8])]; 5] = [
        &[(LOWER_CASE, NULL), (READ_POWER, POWER_IS_ON)],
        &[(LOWER_CASE, b"")],
        &[(b"\x010A0A12\x02C203D60001\x03\x03\r", b""), (READ_POWER, POWER_IS_ON)],
        &[(b"**PON", b""), (b"**INPS02", b"")],
        &[(b"\x02**QST\x03", b""), (b"\x0201PON\x03", b"\x02PON\x03")],
    ];
    for exchanges in captures {
        assert_eq!(
            causes(&capture(exchanges)),
            ["bad-request"],
            "{}",
            exchanges[0].0.escape_ascii()
        );
    }
}

#[test]
fn a_wrong_request_that_is_answered_is_only_a_note() {
    let diagnosis = capture(&[(LOWER_CASE, POWER_IS_ON)]);
    assert!(diagnosis.findings().is_empty());
    assert!(diagnosis.notes().iter().any(|note| note.cause() == "bad-request"));
}

#[test]
fn white_space_alone_is_not_called_valid() {
    for blank in [&b"\r\n"[..], b"    "] {
        let diagnosis = review(&[blank]);
        assert!(!diagnosis.verdict().contains("valid"), "{}", diagnosis.verdict());
    }
}

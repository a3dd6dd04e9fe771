//! Tests of the summaries, fields and notes of BEKA records.

use crate::decode::DecoderSettings;
use crate::protocol::Overrides;
use crate::protocol::meaning::testing::{last, meanings, meanings_with, single_errors};
use crate::protocol::overrides::FloatOrder;

fn summed(bytes: &[u8]) -> Vec<u8> {
    [bytes, b"<CC", &[bytes.iter().fold(0, |sum: u8, &byte| sum.wrapping_add(byte))], b">"].concat()
}

/// `<CD>`, its reply and a block in which input 2 is bad.
fn download(encode: fn(f32) -> [u8; 4], len: usize) -> Vec<u8> {
    let values =
        [47.0, 0.25, -3.7, 100.1, 0.0, 1.1, 2.2, 3.3].into_iter().zip([1, 0, 1, 1, 1, 1, 1, 255]);
    let block: Vec<u8> =
        values.flat_map(|(value, status)| [status].into_iter().chain(encode(value))).collect();
    [summed(b"<CD>"), b"K0{".to_vec(), summed(&block[..len])].concat()
}

#[test]
fn the_guides_examples_get_a_summary_and_no_note() {
    for (bytes, summary) in [
        (&b"<CS><CC\x10>"[..], "clear screen"),
        (b"<WTHello World><CR\x1Br>", "write text \"Hello World\""),
        (b"<CM4,90><WTa>>b, c><CI>", "cursor move: row 4, column 90; write text \"a>b, c\""),
        (
            b"<MC15><CV1,123.456><CI>",
            "unit 15: make connection: unit 15; cyclic variable: input 1, value 123.456",
        ),
        (
            b"<DV1,6,3,0><SB9><CI>",
            "define variable: input 1, width 6, decimals 3, right aligned 0; set backlight: level 9 (inferred meaning)",
        ),
        (b"<WM3><TO2><CI>", "write mode 3; timeout: tens of seconds 2"),
        (b"<CS><CC\x10>K0{", "accepted"),
        (b"<CS><CI>S3", "refused: a script is running, key 3"),
        (b"<CS><CI>K100010", "accepted, keys 1 + 5"),
    ] {
        let meaning = last(bytes);
        assert_eq!((meaning.summary(), meaning.notes()), (summary, &[][..]));
    }
    let meaning = last(&summed(b"<CM4,90>"));
    assert_eq!(
        [meaning.get("command"), meaning.get("column")],
        [("CM (cursor move)", 0..8), ("90", 5..7)]
    );
    assert_eq!([meaning.get("checksum").1, meaning.get("covered").1], [11..12, 0..8]);
}

#[test]
fn odd_content_gets_a_note() {
    for (batch, note) in [
        ("<CS><ZZ1>", "unknown command ZZ"),
        ("<CV9,1>", "takes 1 to 8 as its input"),
        ("<CV1,x>", "takes a number"),
        ("<CM4>", "is inferred to take 2 parameters, and has 1"),
    ] {
        let meaning = last(&summed(batch.as_bytes()));
        assert!(meaning.has_note(note), "{meaning:?}");
    }
    assert!(last(b"<CS><CI>K\x81").has_note("inferred"));
}

#[test]
fn values_are_read_in_the_likelier_order_unless_it_is_overridden() {
    for (encode, order) in
        [(f32::to_be_bytes as fn(_) -> _, "big-endian"), (f32::to_le_bytes, "little-endian")]
    {
        let meaning = last(&download(encode, 40));
        assert!(
            meaning.summary().starts_with("values 47 GOOD, 0.25 BAD, -3.7 GOOD,"),
            "{meaning:?}"
        );
        assert!(meaning.summary().contains(order) && meaning.summary().contains("likelier"));
        assert_eq!(
            [meaning.get("status_8"), meaning.get("value_8")],
            [("GOOD", 35..36), ("3.3", 36..40)]
        );
        assert_eq!(meaning.get("covered").1, 0..40);
    }
    let overrides = Overrides { beka_float: Some(FloatOrder::Little), ..Overrides::default() };
    let overridden = &meanings_with(
        DecoderSettings { overrides, ..DecoderSettings::default() },
        &download(f32::to_be_bytes, 40),
    )[2];
    assert!(
        overridden.summary().ends_with("(little-endian floats)")
            && overridden.has_note("other byte order")
    );
    assert!(last(&download(f32::to_be_bytes, 39)).has_note("39 bytes, where 40 are expected"));
}

#[test]
fn blocks_are_explained_in_both_directions() {
    let mut screen = vec![0; 1086];
    screen[..26].copy_from_slice(b"BM\x3E\x04\0\0\0\0\0\0\x3E\0\0\0\x28\0\0\0\x78\0\0\0\x40\0\0\0");
    let traffic = |parts: &[&[u8]]| last(&parts.concat()).summary().to_owned();
    assert_eq!(
        traffic(&[b"<DS><CI>K0", &screen, b"<CI>"]),
        "bitmap of 120 x 64 pixels, 1086 bytes"
    );
    assert_eq!(
        traffic(&[b"<UE><US><CI>K0", &screen, b"K2"]),
        "screen of 120 x 64 pixels, 1086 bytes; accepted, key 2"
    );
    assert_eq!(traffic(&[b"<DP0><CI>K0CS\0WTa\0", &[0; 57], b"<CI>"]), "script block <CS><WTa>");
    assert_eq!(
        traffic(&[b"<GE><CI>K0Bad line", &[0; 10], b"K0"]),
        "script error report \"Bad line\"; accepted"
    );
}

#[test]
fn any_single_error_is_explained() {
    let traffic =
        [summed(b"<CM4,90><WTa>>b>"), b"K0{".to_vec(), download(f32::to_be_bytes, 40)].concat();
    assert!(single_errors(&traffic).flat_map(|damaged| meanings(&damaged)).count() > 3000);
}

#[test]
fn a_filter_finds_any_command_of_a_batch() {
    let filter = crate::Filter::parse("cmd == wt and cmd != HC").unwrap();
    let (mut decoder, mut verdicts) = (crate::Decoder::new(), Vec::new());
    let mut sink = |record: &crate::Record<'_>| verdicts.push(filter.matches(record));
    decoder.feed(
        crate::Chunk::new(crate::Direction::Host, None, b"<CS><WTa><CI><CS><CI><WTa><HC><CI>"),
        &mut sink,
    );
    decoder.finish(sink);
    assert_eq!(verdicts, [true, false, false]);
}

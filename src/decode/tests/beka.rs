//! BEKA frames: batches, replies, binary blocks and damage.

use super::*;
use Status::{Bad, Malformed, Noise, Ok, Unchecked};

const SUM: &[u8] = b"<CS><CC\x10>";
const CRC: &[u8] = b"<CS><CR\x40\x80>";
const ACCEPTED: &[u8] = b"K0{";

/// Eight good values whose bytes are brackets and other families' delimiters.
fn values() -> Vec<u8> {
    b"\x01\x42\x3C\x00\x00\x01\x3E\x80\x00\x00\x02PON\x03<CS>\r".repeat(2)
}

#[test]
fn the_guides_examples_are_ok() {
    let rows = assert_stream(&[(SUM, Ok), (CRC, Ok), (b"<WTHello World><CR\x1B\x72>", Ok)]);
    let checks: Vec<_> = rows.iter().map(|row| row.check().unwrap().1).collect();
    assert_eq!(checks, [0x10, 0x8040, 0x721B]);
}

#[test]
fn checksum_bytes_are_read_by_position() {
    let batches: [&[u8]; 5] = [
        b"<CV1,1049><CC>>",
        b"<CV1,1029><CC<>",
        b"<CV1,101><CC\x02>",
        b"<HC><CR<\x82>",
        b"<CV1,65><CR>b>",
    ];
    assert_stream(&batches.map(|batch| (batch, Ok)));
}

#[test]
fn text_may_hold_brackets_and_other_frames() {
    assert_stream(&[(&with_checksum(b"<WTa>>b<CCx\x0201PON\x03>>>"), Ok), (SUM, Ok)]);
}

#[test]
fn commands_stand_alone_until_a_terminator_comes() {
    assert_stream(&[(b"<CS>", Unchecked), (b"Flow: E4", Noise), (b"<WTa>>>", Unchecked)]);
    assert_stream(&[
        (b"<CS>", Unchecked),
        (b"K0", Unchecked),
        (b"<F1>", Unchecked),
        (b"E4", Unchecked),
    ]);
    assert_stream(&[(b"<CS> <F1><CI>", Unchecked), (b"K100010", Unchecked)]);
}

#[test]
fn replies_are_found_in_every_key_mode() {
    assert_stream(&[
        (SUM, Ok),
        (ACCEPTED, Ok),
        (SUM, Ok),
        (b"K\x80\xCB", Ok),
        (SUM, Ok),
        (b"K100010\x6D", Ok),
    ]);
    assert_stream(&[(CRC, Ok), (b"K07T", Ok), (CRC, Ok), (b"E034", Ok)]);
}

#[test]
fn a_reply_needs_a_request_on_a_wire_without_direction() {
    assert_stream(&[(ACCEPTED, Noise)]);
}

#[test]
fn a_reply_is_bad_only_once_the_link_has_shown_the_layout() {
    assert_stream(&[
        (SUM, Ok),
        (b"K0!", Unchecked),
        (SUM, Ok),
        (ACCEPTED, Ok),
        (SUM, Ok),
        (b"K0!", Bad),
    ]);
}

#[test]
fn unframed_bytes_are_noise_unless_the_checksum_covers_them() {
    assert_stream(&[(b"\r\n", Noise), (SUM, Ok), (&with_checksum(b"\r\n<CS>"), Ok)]);
    let late = with_checksum(b"\r\n<CS>");
    let rows = decode_reads(&[(0, Host, b"<CS><CC\x10>\r\n"), (3000, Host, &late[2..])]);
    assert_eq!(rows.iter().map(|row| row.status).collect::<Vec<_>>(), [Ok, Noise, Ok]);
}

#[test]
fn a_download_checksum_covers_only_its_forty_bytes() {
    let block = with_checksum(&values());
    let rows =
        assert_stream(&[(b"<CD><CC\x01>", Ok), (ACCEPTED, Ok), (&block, Ok), (ACCEPTED, Ok)]);
    assert_eq!((rows[2].command().as_deref(), rows[3].pairing.reply_to), (Some("CD"), Some(3)));
    assert_stream(&[
        (b"<CD>", Unchecked),
        (b"K0", Unchecked),
        (&values(), Unchecked),
        (b"K0", Unchecked),
    ]);
}

#[test]
fn a_refused_download_has_no_block() {
    assert_stream(&[(b"<CD><CC\x01>", Ok), (b"E0u", Ok), (SUM, Ok)]);
}

#[test]
fn a_download_of_the_wrong_length_or_too_slow_is_malformed() {
    let short = with_checksum(&[1; 35]);
    assert_stream(&[
        (b"<CD><CC\x01>", Ok),
        (ACCEPTED, Ok),
        (&short, Malformed),
        (b"E0u", Ok),
        (SUM, Ok),
    ]);
    let rows = decode_reads(&[
        (0, Host, b"<CD><CC\x01>"),
        (30, Device, ACCEPTED),
        (60, Host, &[1; 20]),
        (2100, Device, b"E0u"),
    ]);
    assert_eq!(rows.iter().map(|row| row.status).collect::<Vec<_>>(), [Ok, Ok, Malformed, Ok]);
    assert!(rows[2].notes.contains("2 s"));
}

#[test]
fn an_upload_checksum_covers_its_closing_reply() {
    let mut screen = [&b"BM\x3E\x04\0\0"[..], &SUM.repeat(120), b"K0"].concat();
    screen.push(screen.iter().fold(0, |sum: u8, &byte| sum.wrapping_add(byte)));
    let rows = assert_stream(&[
        (&with_checksum(b"<UE><US>"), Ok),
        (ACCEPTED, Ok),
        (&screen, Ok),
        (SUM, Ok),
    ]);
    assert_eq!(rows[2].pairing.reply_to, Some(1));
}

#[test]
fn a_damaged_terminator_does_not_affect_the_next_batch() {
    for damaged in [&b"<CS><CB\x10>"[..], b"<CS><CC\x10", b"<CS>CC\x10>", b"<WTab<CC\x10>"] {
        assert_stream(&[(SUM, Ok), (damaged, Malformed), (SUM, Ok)]);
    }
}

#[test]
fn a_unit_stays_selected_until_it_is_released() {
    let rows = stream(&[b"<MC15>", b"K0", b"<CS>", b"K0", b"<RC>", b"K0", b"<CS>"]);
    let addresses: Vec<_> = rows.iter().map(TestRecord::address).collect();
    assert!(addresses[..6].iter().all(|address| address.as_deref() == Some("15")));
    assert_eq!((&addresses[6], rows[6].pairing.expects_reply), (&None, false));
}

#[test]
fn markup_is_not_beka() {
    assert_stream(&[(b"<td><br></td>", Noise)]);
}

#[test]
fn a_key_mode_is_not_learned_from_a_damaged_reply() {
    let (ask, answer) = ((&b"<CS>"[..], Unchecked), (&b"K100010"[..], Unchecked));
    for damaged in [(&b"K10010"[..], Malformed), (b"K1", Unchecked)] {
        assert_stream(&[ask, answer, ask, answer, ask, damaged, ask, answer, ask, answer]);
    }
}

#[test]
fn a_short_block_without_a_terminator_does_not_affect_the_next_frame() {
    let (block, next) = ([0x42; 39], nec(b"A0C0010"));
    let lone = (&b"<CS>"[..], Unchecked);
    assert_stream(&[lone, lone, (b"<CD>", Unchecked), (&block, Malformed), (&next, Ok)]);
}

#[test]
fn a_reply_without_its_checksum_does_not_take_a_byte_of_the_next_reply() {
    let replies = [ACCEPTED, b"K0", ACCEPTED];
    let reads =
        (0..).zip(replies).map(|(s, it)| [(s * 900, Host, SUM), (s * 900 + 50, Device, it)]);
    let rows = decode_reads(&reads.flatten().collect::<Vec<_>>());
    assert_eq!(
        rows.iter().map(|row| row.status).collect::<Vec<_>>(),
        [Ok, Ok, Ok, Malformed, Ok, Ok]
    );
}

#[test]
fn a_terminator_that_contradicts_the_mode_override_gets_a_note() {
    use crate::protocol::overrides::{BekaMode, Overrides};
    let is_noted = |mode| {
        let overrides = Overrides { beka_mode: Some(mode), ..Overrides::default() };
        let rows = decode(
            DecoderSettings { overrides, ..DecoderSettings::default() },
            [Chunk::new(Host, None, SUM)],
        );
        rows.iter().any(|row| row.notes.contains("--beka-mode"))
    };
    let modes = [BekaMode::Silent, BekaMode::Batch, BekaMode::Sum, BekaMode::Crc];
    assert_eq!(modes.map(is_noted), [true, true, false, true]);
}

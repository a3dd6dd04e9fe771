//! Unusual requests for an NEC monitor.

use fastrand::Rng;

use super::allowlist::HARMLESS;
use crate::protocol::fuzz::{Case, long_text};
use crate::protocol::nec::device::traffic::LEVELS;
use crate::protocol::nec::encoder::builder::{self, MAX_MESSAGE_LEN, hex};
use crate::protocol::nec::grammar::{
    LENGTH_AT, MESSAGE_AT, MessageType, RESERVED_AT, SOURCE_AT, STX_AT, TYPE_AT,
};
use crate::protocol::nec::tables;
use crate::protocol::random::pick;
use crate::protocol::{Address, CR, ETX, Message, STX};
use crate::wire::text::hex_digits;

/// Values at the edges of a percentage and of signed and unsigned integers.
pub(super) const EXTREMES: [u16; 9] = [0, 101, 0x7F, 0x80, 0xFF, 0x100, 0x7FFF, 0x8000, 0xFFFF];

pub(super) fn examples(to: Address, rng: &mut Rng) -> Vec<Message> {
    vec![
        builder::set(to, LEVELS[0], rng.u16(1..100)),
        builder::write_asset(to, format!("Gate {}", rng.u8(10..100)).as_bytes()),
        builder::set(to, LEVELS[2], rng.u16(1..100)),
        builder::command(to, &[0xC2, 0x12, 26, 3, 1, 0, 14, rng.u8(..60), 0]),
        builder::get(to, LEVELS[0]),
        builder::command(to, &[0xC0, 0x0B, 0, 0x20]),
        builder::command(to, &[0xC2, 0x13, 0]),
        builder::read_power(to),
    ]
}

pub(super) fn case(to: Address, rng: &mut Rng) -> Case {
    let code = pick(rng, &HARMLESS).as_bytes();
    let kind = if matches!(code, [b'0', b'0' | b'2', ..]) {
        MessageType::Set
    } else {
        MessageType::Command
    };
    let request = |kind, fields: &[u8]| builder::request(to, kind, &[code, fields].concat());
    let extreme = pick(rng, &EXTREMES);
    let mut plain = builder::set(to, pick(rng, &LEVELS), rng.u16(..=100)).bytes;
    let (tactic, message) = match rng.u8(..11) {
        0 | 1 => {
            let lengths = [b"00", b"01", b"02", b"09", b"0B", b"7F", b"80", b"FF", b"-1", b"ZZ"];
            plain[LENGTH_AT..][..2].copy_from_slice(&pick(rng, &lengths)[..]);
            ("wrong length", builder::fill_checksum(plain).expects_reply(true))
        }
        2 => {
            plain[pick(rng, &[RESERVED_AT, SOURCE_AT, TYPE_AT])] = pick(rng, b"\x00\x7F\xFFBDFGa");
            ("odd header", builder::fill_checksum(plain).expects_reply(true))
        }
        3 => ("value out of range", builder::set(to, pick(rng, &LEVELS), extreme)),
        4 => {
            let fields: Vec<_> = (0..rng.u8(..9)).map(|_| pick(rng, &EXTREMES) as u8).collect();
            ("extreme fields", request(kind, &hex(&fields)))
        }
        5 => ("not hex", request(kind, pick(rng, &[b"-001", b"ZZZZ", b"0x10", b"    ", b"00fF"]))),
        6 => ("overlong message", request(kind, &long_text(rng, MAX_MESSAGE_LEN - code.len()))),
        7 => {
            let offset = hex_digits(pick(rng, &[0, 0, 0x20, 0x3F, 0x40, 0xFF]));
            let message = [b"C00E", &offset[..], &long_text(rng, MAX_MESSAGE_LEN - 6)].concat();
            ("overlong text", builder::request(to, MessageType::Command, &message))
        }
        8 => ("empty message", builder::request(to, pick(rng, &[kind, MessageType::Get]), b"")),
        9 => {
            ("unknown parameter", builder::get(to, if rng.bool() { extreme } else { rng.u16(..) }))
        }
        _ => ("any command", any_command(to, rng)),
    };
    Case::new(tactic, [message])
}

fn any_command(to: Address, rng: &mut Rng) -> Message {
    if rng.bool() {
        let row = &tables::parameters()[rng.usize(..tables::parameters().len())];
        let values = [rng.u16(..4), pick(rng, &EXTREMES)];
        return builder::set(to, row.code, pick(rng, &values));
    }
    let row = &tables::commands()[rng.usize(..tables::commands().len())];
    let fields: Vec<_> =
        (0..row.request.min_len() / 2).map(|_| pick(rng, &[0, 0, 1, 4, 0x80, 0xFF])).collect();
    builder::request(
        to,
        MessageType::Command,
        &[row.request_code.as_bytes(), &hex(&fields)].concat(),
    )
}

pub(super) fn fix_checksum(mut bytes: Vec<u8>, fix_length: bool) -> Message {
    let has_tail = match &bytes[..] {
        [.., ETX, _, CR] => true,
        [body @ .., _, CR] => !body.is_empty() && !body.contains(&ETX),
        _ => false,
    };
    if !has_tail {
        return Message::new(bytes).expects_reply(true);
    }
    let length = bytes.len().checked_sub(MESSAGE_AT + 1).and_then(|len| u8::try_from(len).ok());
    if let Some(length) = length.filter(|_| fix_length && bytes[STX_AT] == STX) {
        bytes[LENGTH_AT..][..2].copy_from_slice(&hex_digits(length));
    }
    builder::fill_checksum(bytes).expects_reply(true)
}

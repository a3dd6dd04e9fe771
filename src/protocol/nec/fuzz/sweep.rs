//! The boundary cases of an NEC monitor.

use super::allowlist::only_reads;
use super::cases::EXTREMES;
use super::settings::{self, ASSET_PART_LEN, reply_data, write_asset};
use crate::protocol::fuzz::{
    BUFFER_LENGTHS, BURST, BURST_LEN, Case, Exchange, LEAK, boundaries, every_length, marker,
};
use crate::protocol::nec::encoder::builder::{self, MAX_MESSAGE_LEN, hex};
use crate::protocol::nec::grammar::{
    DESTINATION_AT, LENGTH_AT, MessageType, RESERVED_AT, SOURCE_AT, TYPE_AT,
};
use crate::protocol::nec::tables;
use crate::protocol::table::Width;
use crate::protocol::{Address, Message};
use crate::wire::text::{hex_digits, hex_value};

const BRIGHTNESS: u16 = 0x0010;
/// The last index, and the next, of tables of 4 firmware parts, 7, 16 and 30 schedules and so on.
const INDEXES: [u8; 14] = [7, 0xFF, 4, 16, 30, 8, 0x80, 0, 1, 3, 5, 6, 15, 0x32];
/// The pages in use, those next to them, and the ends of a byte.
const PAGES: [u8; 11] = [0, 1, 2, 3, 4, 0x0F, 0x10, 0x11, 0x12, 0x80, 0xFF];
/// Each field of the clock, with its range.
const CLOCK: [(&str, u32, u32); 7] = [
    ("year", 0, 99),
    ("month", 1, 12),
    ("day", 1, 31),
    ("weekday", 0, 6),
    ("hour", 0, 23),
    ("minute", 0, 59),
    ("summer_time", 0, 1),
];
/// Offsets and counts around the ends of the asset text's two halves.
const ASSET_PLACES: [u8; 8] = [0, 1, 0x20, 0x21, 0x3F, 0x40, 0x41, 0xFF];
/// What the asset text is filled with before it is read past its end.
const FILL: u8 = b'w';

pub(super) fn cases(to: Address) -> Vec<Case> {
    [parameters, reads, clock, asset, lengths, headers].iter().flat_map(|part| part(to)).collect()
}

fn parameters(to: Address) -> Vec<Case> {
    let mut cases = Vec::new();
    for (code, row) in settings::parameters() {
        let choices = row.values.choices().iter().filter_map(|(key, _)| hex_value(key.as_bytes()));
        let values: Vec<_> = match choices.max() {
            Some(last) => (0..=last + 1).rev().collect(),
            None => boundaries(0, 100).chain([0x8000, 0xFFFF, 1, 99]).collect(),
        };
        for value in values.into_iter().map(|value| value as u16).chain(EXTREMES) {
            let set = Case::boundary(builder::set(to, row.code, value), "value", value);
            cases.push(set.between(Vec::new(), vec![builder::get(to, row.code)]));
        }
        for value in [&b"ZZZZ"[..], b"002G", b""] {
            let set = builder::request(to, MessageType::Set, &[code, value].concat());
            cases.push(Case::new("not hex", [set]));
        }
    }
    for code in PAGES.into_iter().flat_map(|page| [0, 0x10, 0xFF].map(|code| [page, code])) {
        cases.push(Case::boundary(builder::get(to, u16::from_be_bytes(code)), "page", code[0]));
    }
    let unknown = (0xFF00..).take(BURST_LEN).map(|code| builder::get(to, code));
    cases.push(Case::new(BURST, unknown.collect::<Vec<_>>()));
    cases
}

/// Each command that only reads, with each of its fields at each index.
fn reads(to: Address) -> Vec<Case> {
    let mut cases = Vec::new();
    for row in tables::commands().iter().filter(|row| only_reads(row)) {
        let request = |data: &[u8]| {
            builder::request(
                to,
                MessageType::Command,
                &[row.request_code.as_bytes(), data].concat(),
            )
        };
        let zeros = vec![b'0'; row.request.min_len()];
        cases.push(Case::new("valid request", [request(&zeros)]));
        for (field, place) in row.request.cut(0..zeros.len()) {
            cases.push(Case::new("bytes missing", [request(&zeros[..place.start])]));
            let wide =
                [0x100, 0x8000, 0xFFFF].into_iter().filter(|_| field.width == Width::Fixed(4));
            for index in INDEXES.map(u16::from).into_iter().chain(wide) {
                let mut data = zeros.clone();
                data.splice(place.clone(), format!("{index:00$X}", place.len()).into_bytes());
                cases.push(Case::boundary(request(&data), field.name, index));
            }
        }
    }
    cases
}

fn clock(to: Address) -> Vec<Case> {
    let set = |fields: [u8; 7], name, value| {
        let set = builder::command(to, &[&[0xC2, 0x12], &fields[..]].concat());
        Case::boundary(set, name, value).between(vec![], vec![builder::command(to, &[0xC2, 0x11])])
    };
    let mut cases = Vec::from([29, 30].map(|day| set([26, 2, day, 0, 12, 0, 0], "day", day)));
    for (at, (name, low, high)) in CLOCK.into_iter().enumerate() {
        for value in boundaries(low, high).chain([0xFF]) {
            let mut fields = [26, 3, 1, 0, 14, 30, 0];
            fields[at] = value as u8;
            cases.push(set(fields, name, fields[at]));
        }
    }
    cases
}

fn asset(to: Address) -> Vec<Case> {
    let mut cases = Vec::new();
    let fill = [0, 0x20].map(|offset| write_asset(to, offset, &[FILL; ASSET_PART_LEN]));
    for offset in ASSET_PLACES {
        for count in [1, 0x20, 0x21, 0x41, 0xFF] {
            let read = builder::command(to, &[0xC0, 0x0B, offset, count]);
            cases.push(Case::new(LEAK, [&fill[..], &[marked(to), read]].concat()));
        }
        for len in [0, 1, 2, 32, 33, 65] {
            let write = write_asset(to, offset, &vec![b'A'; len]);
            cases.push(Case::boundary(write, "offset", format!("{offset}+{len}")));
        }
    }
    cases
}

/// A request that stores nothing, and leaves a marker in the monitor's buffer.
fn marked(to: Address) -> Message {
    builder::request(to, MessageType::Command, &[&b"C217"[..], &marker(26)].concat())
}

/// Whether the filled asset text reads as anything but its filling, also in hex, and padding.
pub(super) fn leaks(exchanges: &[Exchange<'_>]) -> bool {
    let [first_half, second_half, _, read] = exchanges else { return false };
    let is_foreign = |byte: &u8| ![FILL, 0, b' ', 0xFF].contains(byte);
    let holds_foreign = |text: &[u8]| text.iter().any(is_foreign);
    let text = reply_data(&read.reply, b"C10B").unwrap_or_default();
    let is_filled = first_half.is_accepted && second_half.is_accepted;
    // A monitor that refuses may put a result code in place of the text.
    is_filled
        && text != b"01"
        && holds_foreign(text)
        && builder::unhex(text).is_none_or(|text| holds_foreign(&text))
}

fn lengths(to: Address) -> Vec<Case> {
    let mut cases = Vec::new();
    let mut add = |tactic, kind, start: &[u8], len: usize| {
        let mut message = [start, &vec![b'0'; len]].concat();
        message.truncate(MAX_MESSAGE_LEN);
        cases.push(Case::new(tactic, [builder::request(to, kind, &message)]));
    };
    every_length().for_each(|len| add("overlong text", MessageType::Command, b"C00E00", len));
    for len in BUFFER_LENGTHS {
        add("overlong message", MessageType::Set, b"0010", len);
        add("overlong message", MessageType::Get, b"0010", len);
        add("overlong message", MessageType::Command, b"C212", len);
    }
    for kind in [MessageType::Command, MessageType::Get, MessageType::Set] {
        cases.push(Case::new("empty message", [builder::request(to, kind, b"")]));
        for message in [&b""[..], b"0010", b"00100", b"C00B", b"C00E", b"C00E00", b"C212", b"C213"]
        {
            cases.push(Case::new(LEAK, [marked(to), builder::request(to, kind, message)]));
        }
    }
    cases
}

fn headers(to: Address) -> Vec<Case> {
    let changed = |request: &Message, at: usize, bytes: &[u8]| {
        let mut frame = request.bytes.clone();
        frame[at..][..bytes.len()].copy_from_slice(bytes);
        builder::fill_checksum(frame).expects_reply(true)
    };
    // Each has another value, so that it changes the brightness if it is obeyed.
    let mut sets = (11..89).cycle().map(|value| builder::set(to, BRIGHTNESS, value));
    let mut set = || sets.next().unwrap_or_default();
    let mut cases = Vec::new();
    for length in [0, 1, 2, 3, 9, 0x0B, 0x0C, 0x20, 0x21, 0x40, 0x41, 0x7F, 0x80, 0xFF] {
        let with_length = |request| changed(&request, LENGTH_AT, &hex_digits(length));
        cases.push(Case::new("wrong length", [with_length(set())]));
        cases.push(Case::new(LEAK, [marked(to), with_length(write_asset(to, 0, b"A"))]));
    }
    for (at, bytes) in
        [(RESERVED_AT, &b"\x001\xFF"[..]), (SOURCE_AT, b"\x00A\xFF"), (TYPE_AT, b"\x00@GZe\xFF")]
    {
        cases.extend(bytes.iter().map(|&it| Case::new("odd header", [changed(&set(), at, &[it])])));
    }
    for kind in [MessageType::CommandReply, MessageType::GetReply, MessageType::SetReply] {
        cases.push(Case::new("odd header", [builder::request(to, kind, &hex(&[0, 0x10]))]));
    }
    // No monitor has these addresses, so a setting for them changes no neighbour.
    for address in [0, b'0', b'@', 0xA5, set().bytes[DESTINATION_AT] | 0x80, 0xFF] {
        cases.push(Case::new("odd address", [changed(&set(), DESTINATION_AT, &[address])]));
    }
    cases
}

//! Decides which bytes are safe to send to an NEC monitor.

use crate::protocol::nec::grammar::{
    self, DESTINATION_AT, MESSAGE_AT, MessageType, STX_AT, TYPE_AT,
};
use crate::protocol::nec::tables::{self, CommandRow};
use crate::protocol::{Address, CR, ETX, SOH, STX};
use crate::wire::text::hex_value;

/// How harmless messages start: picture and audio settings, the clock and the asset text, and
/// the common commands that only read.
pub(super) const HARMLESS: [&str; 24] = [
    "0010", "0012", "0016", "0018", "001A", "0062", "008C", "008D", "0092", "0270", "C00E", "C212",
    "01D6", "07", "B1", "C00B", "C03F", "C211", "C213", "C216", "C217", "CA02", "CA0403", "F3",
];

/// A monitor may look for the message after STX, or where it should be. Both must be harmless.
pub(super) fn is_harmless(bytes: &[u8]) -> bool {
    let from = |start: usize| bytes.get(start..).unwrap_or_default();
    let is_safe_at = |(at, &byte): (usize, &u8)| match byte {
        STX => is_safe(from(at + 1)),
        SOH if from(at + STX_AT).starts_with(&[STX]) => {
            // In a frame with a reply type, the code follows a result.
            let is_reply = matches!(from(at + TYPE_AT), [b'B' | b'D' | b'F', ..]);
            is_safe(from(at + MESSAGE_AT)) && !(is_reply && is_risky(from(at + MESSAGE_AT + 2)))
        }
        // If STX is missing or misplaced, the message may start at either offset.
        SOH => !is_risky(from(at + MESSAGE_AT)) && !is_risky(from(at + STX_AT)),
        _ => true,
    };
    // Without STX, a lenient parser could start the message anywhere.
    let has_start = bytes.contains(&STX) || is_safe(from(STX_AT)) || is_safe(from(MESSAGE_AT));
    is_get(bytes) || has_start && bytes.iter().enumerate().all(is_safe_at)
}

fn is_get(bytes: &[u8]) -> bool {
    grammar::frame(bytes).is_ok_and(|(rest, parts)| {
        parts.kind() == Some(MessageType::Get) && parts.message.len() == 4 && rest.is_empty()
    })
}

/// Whether a message is empty, or starts with a harmless code.
fn is_safe(rest: &[u8]) -> bool {
    let message = &rest[rest.iter().take_while(|&&byte| byte == STX).count()..];
    matches!(message, [] | [CR] | [ETX] | [ETX, _] | [ETX, _, CR])
        || HARMLESS.iter().any(|code| message.starts_with(code.as_bytes()))
        || tables::request(message).is_some_and(only_reads)
}

/// Reads next to the commands for IDs and passwords are left out, since a faulty parser may confuse
/// them. So is the play log, for which one request gets many replies.
pub(super) fn only_reads(row: &CommandRow) -> bool {
    let is_left_out = ["CA0A", "CA0C", "CA15"].iter().any(|it| row.request_code.starts_with(it));
    ["07", "B1", "CA0F00"].contains(&row.request_code)
        || row.name.starts_with("read ") && !is_left_out
}

/// Whether any header, whatever follows it, addresses another monitor with more than a query.
pub(super) fn changes_others(bytes: &[u8], to: Address) -> bool {
    memchr::memchr_iter(SOH, bytes).any(|at| {
        let frame = &bytes[at..];
        let is_query = grammar::frame(frame).is_ok_and(|(_, parts)| match parts.kind() {
            Some(MessageType::Command) => tables::request(parts.message).is_some_and(only_reads),
            kind => kind == Some(MessageType::Get),
        });
        let destination = frame.get(DESTINATION_AT).and_then(|&byte| grammar::address(byte));
        !is_query && destination.is_some_and(|destination| destination != to)
    })
}

/// Whether it starts with any other code that the tables have.
fn is_risky(message: &[u8]) -> bool {
    let parameter =
        message.get(..4).and_then(hex_value).and_then(|it| tables::parameter(it as u16));
    !is_safe(message) && (parameter.is_some() || tables::request(message).is_some())
}

#[test]
fn a_code_is_looked_for_wherever_a_monitor_might_read_it() {
    let cases: [(&[u8], bool); 7] = [
        (b"\x010A0E0A\x0200100064\x03w\r", true),
        (b"\x010A0E0A00100064\x03w\r", true),
        (b"\x010A0C06\x020004\x03w\r", true),
        (b"\x010A0E0A\x0200040001\x03w\r", false),
        (b"\x010A0A0C\x02C203D60004\x03v\r", false),
        // If the first digit is read as STX, the rest is 00-04, the factory reset.
        (b"\x010A0E0A000040001\x0200100064\x03w\r", false),
        (b"\x010A0F0A\x0200100030\x03w\r", false),
    ];
    for (bytes, is_allowed) in cases {
        assert_eq!(is_harmless(bytes), is_allowed, "{}", bytes.escape_ascii());
    }
}

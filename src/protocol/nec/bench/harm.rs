//! Which bytes can do an NEC monitor no lasting harm.

use crate::protocol::nec::grammar::{self, Kind, MESSAGE_AT};
use crate::protocol::{CR, ETX, SOH, STX};

/// How harmless messages start: picture and sound settings, the clock and the asset text, and
/// commands that only read.
pub(super) const HARMLESS: [&str; 24] = [
    "0010", "0012", "0016", "0018", "001A", "0062", "008C", "008D", "0092", "0270", "C00E", "C212",
    "01D6", "07", "B1", "C00B", "C03F", "C211", "C213", "C216", "C217", "CA02", "CA0403", "F3",
];

/// A monitor may look for the message after STX, or where it should be. Both must be harmless.
pub(super) fn is_harmless(bytes: &[u8]) -> bool {
    let is_get = |(_, (header, message, _)): (&[u8], (grammar::Header, &[u8], u8))| {
        header.kind == Some(Kind::Get) && message.len() == 4 && bytes.len() == MESSAGE_AT + 7
    };
    let is_safe_from = |start: usize| {
        let rest = bytes.get(start..).unwrap_or_default();
        let message = &rest[rest.iter().take_while(|&&byte| byte == STX).count()..];
        matches!(message, [] | [CR] | [ETX] | [ETX, _] | [ETX, _, CR])
            || HARMLESS.iter().any(|code| message.starts_with(code.as_bytes()))
    };
    let is_safe_at = |(at, &byte): (usize, &u8)| match byte {
        STX => is_safe_from(at + 1),
        // Where a byte of the header is missing or doubled, the message cannot be in both places.
        SOH => is_safe_from(at + MESSAGE_AT) || grammar::header(&bytes[at..]).is_err(),
        _ => true,
    };
    // Without STX, a reader of damaged frames may take any place for the start of the message.
    let has_start =
        bytes.contains(&STX) || is_safe_from(MESSAGE_AT - 1) || is_safe_from(MESSAGE_AT);
    let stx_is_missing = bytes.get(MESSAGE_AT - 1) != Some(&STX) && is_safe_from(MESSAGE_AT - 1);
    let mut places = bytes.iter().enumerate().skip(stx_is_missing.into());
    grammar::frame(bytes).is_ok_and(is_get) || has_start && places.all(is_safe_at)
}

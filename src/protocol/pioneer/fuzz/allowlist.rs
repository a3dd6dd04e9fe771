//! Decides which bytes are safe to send to a Pioneer plasma.

use crate::protocol::pioneer::device::display::ADJUSTMENTS;
use crate::protocol::pioneer::grammar::{self, Name};
use crate::protocol::pioneer::tables;
use crate::protocol::{Address, STX};

/// The settings that change only the picture and audio. Adjustments, steps and queries are harmless
/// too.
const HARMLESS: [&Name; 7] = [b"SZM", b"AMT", b"PMT", b"VMT", b"STL", b"OSD", b"AVS"];

pub(super) fn is_safe(name: Name) -> bool {
    HARMLESS.contains(&&name)
        || ADJUSTMENTS.iter().any(|(known, ..)| **known == name)
        || tables::is_known(name)
            && (grammar::is_query(name) || matches!(name, [b'U', b'P', _] | [b'D', b'W', _]))
}

/// True if no harmful command appears anywhere, and only allowed names appear where a command
/// belongs.
pub(super) fn is_harmless(bytes: &[u8]) -> bool {
    let name_at = |bytes: &[u8], at: usize| Some(grammar::name(bytes.get(at..)?).ok()?.1);
    // A set may skip what is not printable.
    let text: Vec<_> = bytes.iter().copied().filter(u8::is_ascii_graphic).collect();
    let mut anywhere = (0..text.len()).filter_map(|at| name_at(&text, at));
    let mut in_place = memchr::memchr_iter(STX, bytes).filter_map(|at| name_at(bytes, at + 3));
    anywhere.all(|name| is_safe(name) || !tables::is_known(name)) && in_place.all(is_safe)
}

/// Whether any frame has another ID or a wildcard, and is not a query.
pub(super) fn changes_others(bytes: &[u8], to: Address) -> bool {
    bytes.split(|&byte| byte == STX).skip(1).any(|frame| {
        let text: Vec<_> = frame.iter().copied().filter(u8::is_ascii_graphic).collect();
        let Ok((command, id)) = grammar::id(&text) else { return false };
        let is_query = matches!(grammar::name(command), Ok(([], name)) if grammar::is_query(name));
        Address::Pattern(id) != to && !command.is_empty() && !is_query
    })
}

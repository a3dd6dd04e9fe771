//! Decides which bytes are safe to send to a BEKA unit.

use crate::protocol::beka::grammar::Code;
use crate::protocol::beka::tables;

/// The commands that restart a unit, restore its defaults, lock it, select another, change or run
/// its script, write to its EEPROM or its fonts, or switch its outputs.
const HARMFUL: [&Code; 23] = [
    b"RB", b"SD", b"NS", b"CP", b"CE", b"TO", b"MC", b"RC", b"DP", b"KS", b"ES", b"TS", b"SE",
    b"JR", b"SF", b"SL", b"KF", b"DF", b"FR", b"GB", b"OD", b"OE", b"SB",
];

/// Everything that could be read as a command code. A unit that has lost synchronisation reads text
/// and blocks as commands.
pub(super) fn codes(bytes: &[u8]) -> Vec<Code> {
    let text: Vec<_> =
        bytes.to_ascii_uppercase().into_iter().filter(u8::is_ascii_graphic).collect();
    let after_bracket = text.windows(3).filter(|window| window[0] == b'<');
    after_bracket.map(|window| [window[1], window[2]]).collect()
}

pub(super) fn is_harmless(bytes: &[u8]) -> bool {
    codes(bytes).into_iter().all(|code| {
        let is_code = code[0].is_ascii_alphabetic() && code[1].is_ascii_alphanumeric();
        !is_code || tables::is_known(code) && !HARMFUL.contains(&&code)
    })
}

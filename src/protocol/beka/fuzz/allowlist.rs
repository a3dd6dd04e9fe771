//! Which bytes can do a BEKA unit no lasting harm.

use crate::protocol::beka::grammar::Code;
use crate::protocol::beka::tables;

/// What restarts a unit or restores its defaults, locks it, turns to another, changes or runs its
/// script, writes to its EEPROM or its fonts, or switches its outputs.
const HARMFUL: [&Code; 23] = [
    b"RB", b"SD", b"NS", b"CP", b"CE", b"TO", b"MC", b"RC", b"DP", b"KS", b"ES", b"TS", b"SE",
    b"JR", b"SF", b"SL", b"KF", b"DF", b"FR", b"GB", b"OD", b"OE", b"SB",
];

/// Whatever could be taken for a code: text and blocks are read as commands once step is lost.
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

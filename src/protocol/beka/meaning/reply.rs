//! Explains a reply: its letter and the keys that are pressed.

use crate::protocol::Meaning;
use crate::protocol::beka::grammar;
use crate::protocol::overrides::BekaKeys;
use crate::protocol::value::FieldValue;

/// Explains the reply at offset `at`, if there is one.
pub(super) fn explain(
    keys: BekaKeys,
    bytes: &[u8],
    at: usize,
    meaning: &mut Meaning,
) -> Option<()> {
    let (_, (letter, status)) = grammar::reply(keys)(bytes.get(at..)?).ok()?;
    let verdict = match letter {
        b'K' => "accepted",
        b'E' => "error in a parameter or in the check",
        b'?' => "unknown command",
        b'X' => "receiver fault, such as parity or framing",
        b'S' => "a script is running",
        b'B' => "the script is busy",
        _ => "someone is in the local menu",
    };
    meaning.put(if letter == b'K' { "" } else { "refused: " }).put(verdict);
    meaning.field("reply", at..at + 1, FieldValue::Coded(&[letter], verdict).in_full());

    let is_pressed = |key: &u8| match keys {
        BekaKeys::Digit => status[0] == b'0' + key,
        BekaKeys::Bits => status[0] >> (key - 1) & 1 == 1,
        BekaKeys::Six => status[usize::from(key - 1)] == b'1',
    };
    let place = at + 1..at + 1 + status.len();
    if !(1..=6).any(|key| is_pressed(&key)) {
        meaning.field("keys", place, "none");
        return Some(());
    }
    let pressed: Vec<_> = (1..=6).filter(is_pressed).map(|key| key.to_string()).collect();
    let list = pressed.join(" + ");
    meaning.put(if pressed.len() == 1 { ", key " } else { ", keys " }).put(&list);
    meaning.field("keys", place, list);
    if keys == BekaKeys::Bits {
        meaning.note("the key numbers are inferred: bit 0 is taken as key 1");
    }
    Some(())
}

//! Works out a unit's operational mode from how it refuses a batch of another mode.

use super::grammar::{self, Token};
use crate::protocol::ModeMismatch;
use crate::protocol::overrides::{BekaKeys, BekaMode};

/// `answer` is every byte that the unit sent after `request`.
pub(super) fn mode_mismatch(request: &[u8], answer: &[u8]) -> Option<ModeMismatch> {
    let controller = match grammar::tokens(request).last()?.0 {
        Token::Terminator(terminator) => terminator.mode,
        Token::Command { .. } => BekaMode::Immediate,
    };
    let modes = [BekaMode::Crc, BekaMode::Sum, BekaMode::Batch].into_iter();
    let mut layouts = modes.flat_map(|mode| BekaKeys::ALL.map(|keys| (mode, keys)));
    let (mode, letters) =
        layouts.find_map(|(mode, keys)| Some((mode, reply_letters(answer, mode, keys)?)))?;
    // In mode 1 each command gets a reply, and the terminator is one more command, which fails.
    let display = match (mode, letters.len()) {
        (BekaMode::Batch, 2..) => BekaMode::Immediate,
        (BekaMode::Batch, _) if !controller.is_batched() => return None,
        _ => mode,
    };
    let has_refusal = letters.iter().any(|letter| b"E?".contains(letter));
    let is_repeated_refusal = letters.len() > 1 && !letters.contains(&b'K');
    (display != controller && has_refusal && !is_repeated_refusal)
        .then_some(ModeMismatch { controller: controller as u8, display: display as u8 })
}

/// The status letters, if the bytes are nothing but valid replies in this layout.
fn reply_letters(mut bytes: &[u8], mode: BekaMode, keys: BekaKeys) -> Option<Vec<u8>> {
    let mut letters = Vec::new();
    while !bytes.is_empty() {
        let (mut rest, (letter, _)) = grammar::reply(keys)(bytes).ok()?;
        if let Some(rule) = mode.rule() {
            let computed = rule.compute(&bytes[..bytes.len() - rest.len()]);
            rest = grammar::checksum(rule)(rest).ok().filter(|it| it.1 == computed)?.0;
        }
        letters.push(letter);
        bytes = rest;
    }
    Some(letters)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The checksums are those of the guide's `<CS>`, and of `E0` computed from its rules.
    #[test]
    fn the_mode_of_the_unit_shows_in_its_refusal() {
        let modes =
            |request, answer| mode_mismatch(request, answer).map(|it| (it.controller, it.display));
        assert_eq!(modes(b"<CS><HC><CI>", b"K0K0E0"), Some((2, 1)));
        assert_eq!(modes(b"<CS><CI>", b"E0\x75"), Some((2, 3)));
        assert_eq!(modes(b"<CS><CC\x10>", b"E0\x33\x34"), Some((3, 4)));
        assert_eq!(modes(b"<CS><CR\x40\x80>", b"E0"), Some((4, 2)));
        assert_eq!(modes(b"<CS><CC\x10>", b"E0\x75"), None);
        assert_eq!(modes(b"<CS><CI>", b"K0K0"), None);
    }
}

//! Assembles Pioneer frames.

use std::time::Duration;

use crate::protocol::encoder::BuildError;
use crate::protocol::pioneer::grammar;
use crate::protocol::{Address, ETX, Frame, Message, Overrides, Role, Rule, STX};
use crate::wire::text::Visible;

/// Televisions have no ID, and answer to this one.
pub(crate) const TELEVISION: [u8; 2] = *b"**";
/// The pause that the manuals of the older sets require after power and input changes.
const AFTER_SWITCHING: Duration = Duration::from_secs(3);

/// Parses two hex digits or stars. A single digit gets a leading zero, and `all` means `**`.
pub(crate) fn address(word: &str) -> Result<Address, BuildError> {
    let is_all = word == "*" || word.eq_ignore_ascii_case("all");
    let padded = if is_all { "**".to_owned() } else { format!("{word:0>2}") };
    match grammar::id(padded.as_bytes()) {
        Ok(([], id)) if !word.is_empty() => Ok(Address::Pattern(id)),
        _ => Err(BuildError(format!(
            "`{}` is not a Pioneer ID; give two hex digits such as 01, or ** for a television",
            Visible(word)
        ))),
    }
}

pub(crate) fn id(address: Address) -> [u8; 2] {
    if let Address::Pattern(id) = address { id } else { TELEVISION }
}

/// Only a request has an ID.
pub(crate) fn readdressed(frame: &Frame, bytes: &[u8], to: Address) -> Option<Vec<u8>> {
    let (at, mut bytes) = (grammar::body(bytes).0, bytes.to_vec());
    if frame.role == Role::Request {
        bytes.get_mut(at..at + grammar::ID_LEN)?.copy_from_slice(&id(to));
    }
    Some(bytes)
}

pub(crate) fn frame(body: &[u8]) -> Message {
    Message::new([&[STX], body, &[ETX]].concat())
}

/// `command` is a name and its argument, such as `VOL020`.
pub(crate) fn request(to: Address, command: &[u8]) -> Message {
    let switches = matches!(command, b"PON" | b"POF" | [b'I', b'N', b'1'..=b'5'])
        || command.starts_with(b"INPS");
    let busy = if switches { AFTER_SWITCHING } else { Duration::ZERO };
    Message { busy, ..frame(&[&id(to), command].concat()).expects_reply(!to.is_wildcard()) }
}

/// A query's name and data, with their checksum.
pub(crate) fn report(body: &[u8], rule: Rule) -> Message {
    let at = 1 + body.len();
    frame(&[body, b"00"].concat()).with_computed_checksum(rule, 1, at, at)
}

/// The checksum of a reply. Without an override it uses the rule that most manuals give for the
/// reply's first letter.
pub(crate) fn checksum_between(
    before: &[u8],
    after: &[u8],
    overrides: &Overrides,
) -> Option<Vec<u8>> {
    let body = &before[memchr::memrchr(STX, before)? + 1..];
    let (_, name) = grammar::name(body).ok().filter(|_| after.starts_with(&[ETX]))?;
    let usual = if name[0] == b'Q' { Rule::Complement } else { Rule::Plain };
    let rule = overrides.pioneer_rule.map_or(usual, Rule::from);
    Some(rule.on_wire(rule.compute(body)).collect())
}

//! Corrects a Pioneer request: finds its command, builds the frame again, and says what differed.

use super::builder::{self, TELEVISION};
use crate::protocol::encoder::{Correction, MistakeKind};
use crate::protocol::pioneer::grammar::{self, ARGUMENT_LEN, ID_LEN, NAME_LEN, Name};
use crate::protocol::pioneer::tables::{self, Argument, CommandRow};
use crate::protocol::{CR, ETX, LF, STX};
use crate::wire::text::Escaped;

/// Gives an ID to a set. Its ID field is that value, not an address.
const ASSIGN_ID: Name = *b"IDS";
/// The longest request has 13 bytes. This allows for spaces and a line end.
const MAX_LEN: usize = 24;

pub(super) fn correct(bytes: &[u8]) -> Option<Correction> {
    if bytes.len() > MAX_LEN {
        return None;
    }
    let mut fix = Correction::default();
    let line_end = bytes.iter().rev().take_while(|byte| [CR, LF].contains(byte)).count();
    let frame = &bytes[..bytes.len() - line_end];
    let (_, body) = grammar::body(frame);
    let (has_stx, has_etx) = (frame.starts_with(&[STX]), frame.ends_with(&[ETX]));
    fix.add_if(!has_stx, "STX (02) is missing at the start");
    fix.add_if(!has_etx, "ETX (03) is missing at the end");
    let text: Vec<u8> = body.iter().copied().filter(|byte| !b" ,".contains(byte)).collect();
    fix.add_if(text != body, "a request has no spaces or commas");

    let Some((sent_id, name, rest)) = split(&text) else {
        fix.add(unreadable(&text).filter(|_| has_stx)?);
        return Some(fix);
    };
    let is_echo = sent_id.is_empty() && fix.mistakes.is_empty() && grammar::echo(&text).is_some();
    let id = id(sent_id, &mut fix)?;
    let Some(argument) = argument(name, rest, &mut fix) else {
        fix.add("a command is followed by nothing, or by an argument of three characters");
        let is_near = has_stx && sent_id.len() == ID_LEN && rest.iter().all(u8::is_ascii_graphic);
        return is_near.then_some(fix);
    };
    let command = [&text[sent_id.len()..][..NAME_LEN], &argument].concat();
    let corrected = builder::frame(&[&id[..], &command].concat()).bytes;

    let has_wildcard = id.contains(&b'*');
    if name == ASSIGN_ID && has_wildcard {
        fix.add("IDS gives a set the ID that stands before it, so that must be two hex digits, as in 01IDS");
        return Some(fix);
    }
    if is_echo {
        let mistake =
            "it has no ID, so it is a set's reply; a request needs an ID, or ** for a television";
        (fix.kind, fix.mistakes) = (MistakeKind::Possible, vec![mistake.into()]);
    } else if has_wildcard && grammar::is_query(name) && fix.mistakes.is_empty() {
        fix.add("a monitor answers a query only under its own ID; only a television answers **");
        fix.kind = if id == TELEVISION { MistakeKind::Possible } else { MistakeKind::Request };
        return Some(fix);
    }
    fix.with_frame(corrected)
}

/// Splits a body at its command. An unknown command counts only after `**`.
fn split(text: &[u8]) -> Option<(&[u8], Name, &[u8])> {
    let at = |len: usize| {
        let (id, command) = text.split_at_checked(len)?;
        let (rest, name) = grammar::name(command).ok()?;
        id.iter().all(|&c| c.is_ascii_hexdigit() || c == b'*').then_some((id, name, rest))
    };
    let mut splits = [ID_LEN, 0, 1, 2 * ID_LEN, 3].into_iter().filter_map(at);
    let known = splits.find(|&(_, name, _)| tables::is_known(name));
    known.or_else(|| at(ID_LEN).filter(|(id, ..)| *id == TELEVISION))
}

/// What is wrong with a body that has no ID and command, if it has one of the two.
fn unreadable(text: &[u8]) -> Option<&'static str> {
    let (id, command) = text.split_at_checked(ID_LEN)?;
    let is_cut = |row: &CommandRow| !command.is_empty() && row.name.starts_with(command);
    let is_started =
        id == TELEVISION || grammar::id(id).is_ok() && tables::commands().iter().any(is_cut);
    if command.len() < NAME_LEN && is_started {
        return Some("its command is not complete: a command has three characters");
    }
    let (rest, name) = grammar::name(command).ok()?;
    (tables::is_known(name) && matches!(rest.len(), 0 | ARGUMENT_LEN))
        .then_some("its ID must be two hex digits, or ** for a television")
}

fn id(sent: &[u8], fix: &mut Correction) -> Option<[u8; ID_LEN]> {
    let id = match *sent {
        [first, second] => return Some([first, second]),
        [] => {
            fix.add("the ID is missing: two hex digits, or ** for a television");
            return Some(TELEVISION);
        }
        [b'*'] => TELEVISION,
        [digit] | [b'*', b'*', digit @ b'0'..=b'9'] => [b'0', digit],
        [b'*' | b'0', .., first, second] | [first, second, b'*', b'*'] => [first, second],
        _ => return None,
    };
    let sent = Escaped(sent);
    fix.add(format!(
        "its ID is \"{sent}\", but an ID has two characters: hex digits, or ** in their place"
    ));
    Some(id)
}

/// What follows the command, with a number in the form that the command takes.
fn argument(name: Name, sent: &[u8], fix: &mut Correction) -> Option<Vec<u8>> {
    let takes = |kind| tables::command(name).is_some_and(|row| row.arguments.contains(&kind));
    let digits = sent.strip_prefix(b"S").or(sent.strip_prefix(b"s")).unwrap_or(sent);
    let number = str::from_utf8(digits).ok().and_then(|digits| digits.parse::<u16>().ok());
    let needed = match number {
        _ if sent.len().is_multiple_of(ARGUMENT_LEN) => {
            let is_text = sent.iter().all(u8::is_ascii_alphanumeric);
            return (is_text && sent.len() <= 2 * ARGUMENT_LEN).then(|| sent.to_vec());
        }
        Some(number @ ..1000) if takes(Argument::Number) && digits == sent => {
            format!("{number:03}")
        }
        Some(number @ ..100) if takes(Argument::Setting) => format!("S{number:02}"),
        _ => return None,
    };
    let sent = Escaped(sent);
    fix.add(format!("its argument is \"{sent}\", but must have three characters: \"{needed}\""));
    Some(needed.into_bytes())
}

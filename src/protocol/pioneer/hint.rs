//! What a Pioneer request asks for, and what a reply says about the set's state.

use super::grammar::{self, Form, ID_LEN};
use crate::protocol::{Frame, ReplyHint};

/// The settings that a television reports when they are sent without an argument.
const TELEVISION_QUERIES: [&[u8; 3]; 6] = [b"INP", b"VOL", b"AMT", b"VMT", b"AVS", b"SZM"];
/// Noise changes this many neighbouring bits at most, unless it also breaks the frame.
const MAX_FLIPPED_BITS: u32 = 2;

pub(super) fn is_query(request: &[u8]) -> bool {
    grammar::request(grammar::body(request).1).is_some_and(|(_, name, argument)| {
        argument.is_empty() && (grammar::is_query(name) || TELEVISION_QUERIES.contains(&&name))
    })
}

pub(super) fn of_reply(request: &[u8], frame: &Frame, reply: &[u8]) -> Option<ReplyHint> {
    let command = grammar::body(request).1.get(ID_LEN..).unwrap_or_default();
    match (Form::of(frame), grammar::body(reply).1) {
        (Form::Data, _) => Some(ReplyHint::AnswersOnlyQueries),
        (Form::Report, [b'Q' | b'G', b'S', b'T', _, _, _, power, ..]) => match power {
            b'P' => Some(ReplyHint::PowerOn),
            b'S' => Some(ReplyHint::Standby),
            _ => None,
        },
        (Form::Echo, b"PON") => Some(ReplyHint::PowerOn),
        (Form::Echo, b"POF") => Some(ReplyHint::Standby),
        (Form::Echo, b"ERR") => Some(ReplyHint::NotUnderstood),
        // Drivers for Kuro televisions test for standby in this way.
        (Form::Echo, b"XXX") => matches!(command, b"INP" | b"VMT").then_some(ReplyHint::Standby),
        (Form::Echo, echo) if is_corrupted(command, echo) => Some(ReplyHint::CorruptedEcho),
        (Form::Echo, _) if matches!(command, b"INP" | b"VMT") => Some(ReplyHint::PowerOn),
        _ => None,
    }
}

/// A larger difference may be the set's own doing: a value that it limits, or the result of a step.
fn is_corrupted(command: &[u8], echo: &[u8]) -> bool {
    let changes = command.iter().zip(echo).map(|(sent, echoed)| sent.to_ascii_uppercase() ^ echoed);
    let mut changes = changes.filter(|&bits| bits != 0);
    command.len() == echo.len()
        && changes.next().is_some_and(|bits| bits.count_ones() <= MAX_FLIPPED_BITS)
        && changes.next().is_none()
}

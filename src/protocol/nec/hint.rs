//! What an NEC request asks for, and what a reply says about the monitor's state.

use super::grammar::{MESSAGE_AT, MessageType, TAIL_LEN, TYPE_AT};
use super::tables;
use crate::protocol::{Frame, ReplyHint};

/// The first words of the names of the commands that change nothing.
const QUERY_VERBS: [&str; 4] = ["read", "list", "timing", "self-diagnosis"];

pub(super) fn is_query(request: &[u8]) -> bool {
    match request.get(TYPE_AT).copied().and_then(MessageType::from_letter) {
        Some(MessageType::Get) => true,
        Some(MessageType::Command) => request
            .get(MESSAGE_AT..)
            .and_then(tables::request)
            .is_some_and(|row| QUERY_VERBS.iter().any(|verb| row.name.starts_with(verb))),
        _ => false,
    }
}

pub(super) fn of_reply(frame: &Frame, reply: &[u8]) -> Option<ReplyHint> {
    match reply.get(MESSAGE_AT..reply.len().checked_sub(TAIL_LEN)?)? {
        b"BE" => Some(ReplyHint::NotUnderstood),
        _ if frame.refused => None,
        // Command 01D6, parameter 00-D6 and command C203D6 all end in the power state.
        [b'0', b'0' | b'2', b'0', b'0', b'D', b'6', .., state]
        | [b'0', b'0', b'C', b'2', b'0', b'3', b'D', b'6', .., state] => {
            Some(if *state == b'1' { ReplyHint::PowerOn } else { ReplyHint::Standby })
        }
        _ => None,
    }
}

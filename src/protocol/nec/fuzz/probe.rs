//! Tests whether an NEC monitor still works.

use crate::protocol::nec::encoder::builder::{self, INPUT};
use crate::protocol::nec::grammar::{self, MAX_FRAME_LEN, MessageType};
use crate::protocol::nec::tables;
use crate::protocol::{Address, CR, Message};

pub(super) fn probes(to: Address) -> Vec<Message> {
    vec![builder::read_power(to), builder::get(to, INPUT)]
}

pub(super) fn verdicts(mut received: &[u8]) -> Option<Vec<bool>> {
    let mut verdicts = Vec::new();
    while !received.is_empty() {
        let (rest, parts) = grammar::valid_frame(received).ok()?;
        let message = parts.message;
        verdicts.push(match parts.kind()? {
            _ if message == b"BE" => false,
            MessageType::GetReply | MessageType::SetReply => message.starts_with(b"00"),
            _ => tables::reply(message).and_then(|row| row.result(message)).unwrap_or(0) == 0,
        });
        received = rest;
    }
    Some(verdicts)
}

/// Enough bytes to complete the longest frame that a length field can announce.
pub(super) fn unblock() -> Message {
    Message::new([CR; MAX_FRAME_LEN])
}

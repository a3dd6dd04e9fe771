//! Tests whether an NEC monitor still works.

use crate::protocol::nec::encoder::builder::{self, INPUT};
use crate::protocol::nec::grammar::{self, MAX_FRAME_LEN, MessageType};
use crate::protocol::nec::tables;
use crate::protocol::{Address, CR, Message, Rule};

pub(super) fn probes(to: Address) -> Vec<Message> {
    vec![builder::read_power(to), builder::get(to, INPUT)]
}

pub(super) fn verdicts(mut received: &[u8]) -> Option<Vec<bool>> {
    let mut verdicts = Vec::new();
    while !received.is_empty() {
        let (rest, (header, message, check)) = grammar::frame(received).ok()?;
        let covered = &received[1..received.len() - rest.len() - 2];
        let kind = header.kind.filter(|_| Rule::Xor.compute(covered) == u16::from(check))?;
        verdicts.push(match kind {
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

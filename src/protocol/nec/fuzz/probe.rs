//! How to tell whether an NEC monitor is well.

use crate::protocol::nec::encoder::builder::{self, INPUT};
use crate::protocol::nec::grammar::{self, Kind, MAX_FRAME_LEN};
use crate::protocol::nec::tables;
use crate::protocol::{Address, CR, Message, Rule};

pub(super) fn probes(to: Address) -> Vec<Message> {
    vec![builder::read_power(to), builder::get(to, INPUT)]
}

pub(super) fn verdicts(mut heard: &[u8]) -> Option<Vec<bool>> {
    let mut verdicts = Vec::new();
    while !heard.is_empty() {
        let (rest, (header, message, check)) = grammar::frame(heard).ok()?;
        let covered = &heard[1..heard.len() - rest.len() - 2];
        let kind = header.kind.filter(|_| Rule::Xor.compute(covered) == u16::from(check))?;
        verdicts.push(match kind {
            _ if message == b"BE" => false,
            Kind::GetReply | Kind::SetReply => message.starts_with(b"00"),
            _ => tables::reply(message).and_then(|row| row.result(message)).unwrap_or(0) == 0,
        });
        heard = rest;
    }
    Some(verdicts)
}

/// Enough to fill the longest frame that a length can announce.
pub(super) fn unblock() -> Message {
    Message::new([CR; MAX_FRAME_LEN])
}

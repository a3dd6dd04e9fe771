//! Judges requests to an NEC monitor, and its replies.

use crate::protocol::fuzz::{Defect, is_no_number};
use crate::protocol::nec::encoder::builder::{self, INPUT};
use crate::protocol::nec::grammar::{self, LENGTH_AT, MAX_FRAME_LEN, MessageType, Parts, STX_AT};
use crate::protocol::nec::tables::{self, CommandRow};
use crate::protocol::{Address, CR, ETX, Message, SOH};
use crate::wire::text::hex_value;

/// The size of the asset text.
const ASSET_LEN: usize = 64;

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

/// The valid frames at the start of `bytes`.
pub(super) fn frames(mut bytes: &[u8]) -> impl Iterator<Item = Parts<'_>> {
    std::iter::from_fn(move || {
        let (rest, parts) = grammar::valid_frame(bytes).ok()?;
        bytes = rest;
        Some(parts)
    })
}

pub(super) fn may_answer(request: &[u8], received: &[u8]) -> bool {
    let Ok((_, request)) = grammar::frame(request) else { return true };
    let code = |row: Option<&CommandRow>| row.and_then(CommandRow::code);
    frames(received).any(|reply| match (request.kind(), reply.kind()) {
        (Some(MessageType::Get), Some(MessageType::GetReply))
        | (Some(MessageType::Set), Some(MessageType::SetReply)) => {
            reply.message.get(2..6) == request.message.get(..4)
        }
        (Some(MessageType::Command), Some(MessageType::CommandReply)) => {
            code(tables::reply(reply.message)) == code(tables::request(request.message))
        }
        _ => false,
    })
}

/// After a wrong checksum a monitor may search the frame for another SOH, and wait for more there.
pub(super) fn is_one_frame(bytes: &[u8]) -> bool {
    matches!(grammar::valid_frame(bytes), Ok(([], _)))
        || matches!(grammar::frame(bytes), Ok(([], _))) && !bytes[1..].contains(&SOH)
}

pub(super) fn defect(request: &[u8], to: Address) -> Option<Defect> {
    // A monitor may act on the checksum without waiting for CR, and the filler may be the checksum.
    let padded = [request, &[CR]].concat();
    let intact = memchr::memchr_iter(SOH, request).find_map(|at| {
        let (_, header) = grammar::header(&padded[at..]).ok()?;
        let frame = [padded.get(at..=at + STX_AT + usize::from(header.length))?, &[CR]].concat();
        Some((header, grammar::valid_frame(&frame).ok()?.1.message.to_vec()))
    });
    let Some((header, message)) = intact else {
        // A number parser skips white space, and then finds the right length.
        let is_padded = request.get(LENGTH_AT).is_some_and(u8::is_ascii_whitespace);
        let lacks_only_checksum = grammar::frame(&[request, &[CR, CR]].concat()).is_ok();
        return (!is_padded).then_some(if lacks_only_checksum {
            Defect::WrongChecksum
        } else {
            Defect::Malformed
        });
    };
    match (header.kind, grammar::address(header.destination)) {
        (_, Some(Address::All | Address::Group(_))) => None,
        (_, destination) if destination != Some(to) => Some(Defect::OtherAddress),
        (Some(MessageType::Set), _) => {
            let value = message.get(4..message.len().min(8)).unwrap_or_default();
            (value.is_empty() || is_no_number(value)).then_some(Defect::Malformed)
        }
        _ => {
            let (offset, text) = message.strip_prefix(b"C00E")?.split_at_checked(2)?;
            (hex_value(offset)? as usize + text.len() > ASSET_LEN).then_some(Defect::PastEnd)
        }
    }
}

/// Enough bytes to complete the longest frame that a length field can announce, and then an end
/// for a monitor that waits for ETX.
pub(super) fn unblock() -> Message {
    Message::new([&[CR; MAX_FRAME_LEN][..], &[ETX, CR, CR]].concat())
}

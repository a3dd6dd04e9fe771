//! The grammar of a valid NEC frame.
//!
//! ```text
//! offset  0    1    2   3     4     5..7    7    8..
//!         SOH  '0'  to  from  type  length  STX  message  ETX  checksum  CR
//! ```

use nom::Parser;
use nom::bytes::streaming::take;
use nom::combinator::verify;
use nom::number::streaming::u8 as any_byte;

use crate::protocol::framer::{Parsed, byte, byte_that, hex_byte, nearly_fits};
use crate::protocol::{Address, CR, ETX, SOH, STX};

/// The reserved byte, and the controller's address.
pub(super) const CONTROLLER: u8 = b'0';
/// The offset of the message: the length of the header and STX.
pub(super) const MESSAGE_AT: usize = 8;
/// The largest length field, FF, and the nine bytes that it does not count.
pub(super) const MAX_FRAME_LEN: usize = 264;

/// The message type in the header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum MessageType {
    Command,
    CommandReply,
    Get,
    GetReply,
    Set,
    SetReply,
}

impl MessageType {
    /// In the order of their letters, A to F.
    const ALL: [Self; 6] =
        [Self::Command, Self::CommandReply, Self::Get, Self::GetReply, Self::Set, Self::SetReply];

    pub(super) fn from_letter(letter: u8) -> Option<Self> {
        Self::ALL.get(usize::from(letter.wrapping_sub(b'A'))).copied()
    }

    pub(super) fn letter(self) -> u8 {
        b'A' + self as u8
    }

    pub(super) fn is_request(self) -> bool {
        matches!(self, Self::Command | Self::Get | Self::Set)
    }
}

/// The bytes between SOH and STX. Only the length is validated: the checksum covers the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Header {
    pub(super) destination: u8,
    pub(super) source: u8,
    pub(super) kind: Option<MessageType>,
    /// The stated length of the message with its STX and ETX.
    pub(super) length: u8,
}

/// Decodes an address byte. `None` for the controller and for an invalid address.
pub(super) fn address(byte: u8) -> Option<Address> {
    match byte {
        0x41..=0xA4 => Some(Address::Number(byte - 0x40)),
        0x31..=0x3A => Some(Address::Group(byte - 0x31 + b'A')),
        b'*' => Some(Address::All),
        _ => None,
    }
}

/// Parses the first seven bytes. The first need not be SOH, so that a damaged frame can be read.
pub(super) fn header(input: &[u8]) -> Parsed<'_, Header> {
    (take(2_usize), any_byte, any_byte, any_byte.map(MessageType::from_letter), hex_byte)
        .map(|(_, destination, source, kind, length)| Header { destination, source, kind, length })
        .parse(input)
}

/// A frame with every delimiter where its length says: its header, message and check code.
pub(super) fn frame(input: &[u8]) -> Parsed<'_, (Header, &[u8], u8)> {
    byte(SOH).parse(input)?;
    let (rest, header) = verify(header, |header| header.length >= 2).parse(input)?;
    (byte(STX), take(header.length - 2), byte(ETX), any_byte, byte(CR))
        .map(|(_, message, _, check, _)| (header, message, check))
        .parse(rest)
}

/// ETX, the checksum and CR.
pub(super) fn tail(input: &[u8]) -> Parsed<'_, ()> {
    (byte(ETX), any_byte, byte(CR)).map(drop).parse(input)
}

/// The first five bytes of a header, which are unlikely to match by chance.
pub(super) fn opening(input: &[u8]) -> Parsed<'_, ()> {
    let place = |at| byte_that(move |byte| fits_header(at, byte));
    (place(0), place(1), place(2), place(3), place(4)).map(drop).parse(input)
}

/// Whether a byte is allowed at this offset of the header or its STX.
pub(super) fn fits_header(at: usize, byte: u8) -> bool {
    match at {
        0 => byte == SOH,
        1 => byte == CONTROLLER,
        2 | 3 => byte == CONTROLLER || address(byte).is_some(),
        4 => MessageType::from_letter(byte).is_some(),
        5 | 6 => byte.is_ascii_hexdigit(),
        _ => byte == STX,
    }
}

/// The offset of the message, if the frame starts with a header that has at most one error.
pub(super) fn message_start(frame: &[u8]) -> Option<usize> {
    let near = |&len: &usize| {
        frame.get(..len).is_some_and(|start| nearly_fits(start, MESSAGE_AT, fits_header))
    };
    let lengths = || [MESSAGE_AT, MESSAGE_AT - 1, MESSAGE_AT + 1].into_iter().filter(near);
    lengths().find(|&len| frame[len - 1] == STX).or_else(|| lengths().next())
}

/// The parts of a frame, valid or damaged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Parts<'a> {
    /// `None` if a header byte was lost or added, or the length is not hex.
    pub(super) header: Option<Header>,
    pub(super) message_at: usize,
    /// From after STX up to ETX, or to where the frame stops.
    pub(super) message: &'a [u8],
    /// Whether ETX follows the message.
    pub(super) closed: bool,
}

pub(super) fn parts(bytes: &[u8]) -> Parts<'_> {
    if let Ok(([], (header, message, _))) = frame(bytes) {
        return Parts { header: Some(header), message_at: MESSAGE_AT, message, closed: true };
    }
    let stx = bytes.iter().take(MESSAGE_AT + 4).position(|&byte| byte == STX);
    let message_at =
        message_start(bytes).or(stx.map(|at| at + 1)).unwrap_or(MESSAGE_AT.min(bytes.len()));
    let rest = &bytes[message_at..];
    let etx = rest.iter().position(|&byte| byte == ETX);
    let message = &rest[..etx.unwrap_or(rest.len())];
    let in_place =
        message_at == MESSAGE_AT || bytes.get(MESSAGE_AT - 1) != Some(&STX) && stx.is_none();
    let header = header(bytes).ok().filter(|_| in_place).map(|(_, header)| header);
    Parts { header, message_at, message, closed: etx.is_some() }
}

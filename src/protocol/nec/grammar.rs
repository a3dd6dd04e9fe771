//! The grammar of a valid NEC frame.
//!
//! ```text
//! offset  0    1    2   3     4     5..7    7    8..
//!         SOH  '0'  to  from  type  length  STX  message  ETX  checksum  CR
//! ```

use nom::Parser;
use nom::bytes::streaming::take;
use nom::combinator::{map_opt, peek, verify};
use nom::number::streaming::u8 as any_byte;
use nom::sequence::{delimited, preceded};

use crate::protocol::parse::{Parsed, byte, byte_that, hex_byte};
use crate::protocol::{Address, CR, ETX, Rule, SOH, STX};

/// The reserved byte, and the controller's address.
pub(super) const CONTROLLER: u8 = b'0';

pub(super) const RESERVED_AT: usize = 1;
pub(super) const DESTINATION_AT: usize = 2;
pub(super) const SOURCE_AT: usize = 3;
pub(super) const TYPE_AT: usize = 4;
/// The length field has two hex digits.
pub(super) const LENGTH_AT: usize = 5;
pub(super) const STX_AT: usize = 7;
pub(super) const MESSAGE_AT: usize = 8;

/// STX and ETX, which the length field counts together with the message.
pub(super) const DELIMITERS_LEN: usize = 2;
/// ETX, the checksum and CR.
pub(super) const TAIL_LEN: usize = 3;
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
#[inline(always)]
pub(super) fn header(input: &[u8]) -> Parsed<'_, Header> {
    (take(DESTINATION_AT), any_byte, any_byte, any_byte.map(MessageType::from_letter), hex_byte)
        .map(|(_, destination, source, kind, length)| Header { destination, source, kind, length })
        .parse(input)
}

/// A whole frame, with every delimiter where its length field says. The checksum may be wrong.
#[inline(always)]
pub(super) fn frame(input: &[u8]) -> Parsed<'_, Parts<'_>> {
    let message_len =
        |header: Header| Some((header, usize::from(header.length).checked_sub(DELIMITERS_LEN)?));
    let (rest, (header, len)) =
        preceded(peek(byte(SOH)), map_opt(header, message_len)).parse(input)?;
    delimited(byte(STX), take(len), tail)
        .map(|message| Parts {
            header: Some(header),
            message_at: MESSAGE_AT,
            message,
            has_etx: true,
        })
        .parse(rest)
}

/// A whole frame whose checksum matches.
pub(super) fn valid_frame(input: &[u8]) -> Parsed<'_, Parts<'_>> {
    let checksum_matches = |parts: &Parts<'_>| {
        let at = parts.checksum_at();
        Rule::Xor.compute(&input[RESERVED_AT..at]) == u16::from(input[at])
    };
    verify(frame, checksum_matches).parse(input)
}

/// ETX, the checksum and CR.
pub(super) fn tail(input: &[u8]) -> Parsed<'_, ()> {
    (byte(ETX), any_byte, byte(CR)).map(drop).parse(input)
}

/// The first five bytes of a header, which are unlikely to match by chance.
pub(super) fn frame_start(input: &[u8]) -> Parsed<'_, ()> {
    let place = |at| byte_that(move |byte| fits_header(at, byte));
    (place(0), place(RESERVED_AT), place(DESTINATION_AT), place(SOURCE_AT), place(TYPE_AT))
        .map(drop)
        .parse(input)
}

/// Whether a byte is allowed at this offset of the header or its STX.
pub(super) fn fits_header(at: usize, byte: u8) -> bool {
    match at {
        0 => byte == SOH,
        RESERVED_AT => byte == CONTROLLER,
        DESTINATION_AT | SOURCE_AT => byte == CONTROLLER || address(byte).is_some(),
        TYPE_AT => MessageType::from_letter(byte).is_some(),
        LENGTH_AT..STX_AT => byte.is_ascii_hexdigit(),
        _ => byte == STX,
    }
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
    pub(super) has_etx: bool,
}

impl Parts<'_> {
    pub(super) fn kind(self) -> Option<MessageType> {
        self.header?.kind
    }

    pub(super) fn etx_at(self) -> usize {
        self.message_at + self.message.len()
    }

    pub(super) fn checksum_at(self) -> usize {
        self.etx_at() + 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The manual's example: set the brightness of monitor 1 to 100.
    const EXAMPLE: &[u8] = b"\x010A0E0A\x0200100064\x03w\r";

    #[test]
    fn a_frame_parses_once_its_last_byte_has_arrived() {
        let (rest, parts) = valid_frame(EXAMPLE).unwrap();
        assert_eq!((rest, parts.message), (&b""[..], &b"00100064"[..]));
        assert_eq!((parts.kind(), EXAMPLE[parts.checksum_at()]), (Some(MessageType::Set), 0x77));
        assert!((0..EXAMPLE.len()).all(|len| frame(&EXAMPLE[..len]).unwrap_err().is_incomplete()));
    }

    #[test]
    fn a_wrong_checksum_is_whole_but_not_valid() {
        let bytes = b"\x010A0E0A\x0200100064\x03x\r";
        assert!(frame(bytes).is_ok() && valid_frame(bytes).is_err());
    }
}

//! Assembles NEC frames.

use std::time::Duration;

use crate::protocol::encoder::BuildError;
use crate::protocol::nec::grammar::{self, CONTROLLER, DESTINATION_AT, MessageType, SOURCE_AT};
use crate::protocol::nec::recovery;
use crate::protocol::{Address, CR, ETX, Frame, Message, Rule, SOH, STX};
use crate::wire::text::{Visible, hex_digits, hex_value};

/// The length field counts STX and ETX too.
pub(crate) const MAX_MESSAGE_LEN: usize = 253;

/// Parameter codes, with the page in the high byte.
pub(crate) const INPUT: u16 = 0x0060;
pub(crate) const MUTE: u16 = 0x008D;
pub(crate) const POWER: u16 = 0x00D6;
pub(crate) const TEMPERATURE: u16 = 0x0279;
/// How long the newer manuals say that a monitor is busy after a change of power or input.
const AFTER_POWER: Duration = Duration::from_secs(15);
const AFTER_INPUT: Duration = Duration::from_secs(10);

/// `1` to `100`, a group's letter, or `all`.
pub(crate) fn address(word: &str) -> Result<Address, BuildError> {
    let name = word.to_ascii_uppercase();
    let group = name.strip_prefix("GROUP").unwrap_or(&name).trim_start_matches(['-', ' ']);
    match (word.parse(), group.as_bytes()) {
        (Ok(id @ 1..=100), _) => Ok(Address::Number(id)),
        (_, &[letter @ b'A'..=b'J']) => Ok(Address::Group(letter)),
        (_, b"ALL" | b"*") => Ok(Address::All),
        _ => Err(BuildError(format!(
            "`{}` is not a monitor ID; give 1 to 100 (a request may also go to group-A to group-J, or all)",
            Visible(word)
        ))),
    }
}

fn address_byte(address: Address) -> u8 {
    match address {
        Address::Number(id) => id.wrapping_add(0x40),
        Address::Group(letter) => letter.wrapping_sub(b'A').wrapping_add(b'1'),
        _ => b'*',
    }
}

/// The checksum changes by the same bits as the address, so a malformed frame keeps its damage.
pub(crate) fn readdressed(frame: &Frame, bytes: &[u8], to: Address) -> Option<Vec<u8>> {
    let old = address_byte(frame.address?);
    let at = [DESTINATION_AT, SOURCE_AT].into_iter().find(|&at| bytes.get(at) == Some(&old))?;
    let (parts, mut bytes) = (recovery::parts(bytes), bytes.to_vec());
    bytes[at] = address_byte(to);
    if let Some(checksum) = bytes.get_mut(parts.checksum_at()).filter(|_| parts.has_etx) {
        *checksum ^= old ^ address_byte(to);
    }
    Some(bytes)
}

/// Two hex digits for each byte.
pub(crate) fn hex(bytes: &[u8]) -> Vec<u8> {
    bytes.iter().flat_map(|&byte| hex_digits(byte)).collect()
}

/// Decodes pairs of hex digits.
pub(crate) fn unhex(digits: &[u8]) -> Option<Vec<u8>> {
    let (pairs, []) = digits.as_chunks::<2>() else { return None };
    pairs.iter().map(|pair| hex_value(pair).map(|byte| byte as u8)).collect()
}

fn frame(destination: u8, source: u8, kind: MessageType, message: &[u8]) -> Message {
    let [high, low] = hex_digits((message.len() + 2) as u8);
    let header = [SOH, CONTROLLER, destination, source, kind.letter(), high, low, STX];
    fill_checksum([&header, message, &[ETX, 0, CR]].concat())
}

/// Writes the checksum into the second-last byte. `bytes` must have at least three.
pub(crate) fn fill_checksum(bytes: Vec<u8>) -> Message {
    let at = bytes.len() - 2;
    Message::new(bytes).with_computed_checksum(Rule::Xor, 1, at, at)
}

/// The checksum of the frame whose ETX ends `bytes`.
pub(crate) fn checksum_after(bytes: &[u8]) -> Option<Vec<u8>> {
    let last_header = (0..bytes.len()).rfind(|&at| grammar::frame_start(&bytes[at..]).is_ok());
    let start = last_header.or(memchr::memchr(SOH, bytes)).filter(|_| bytes.ends_with(&[ETX]))?;
    Some(vec![Rule::Xor.compute(&bytes[start + 1..]) as u8])
}

pub(crate) fn request(to: Address, kind: MessageType, message: &[u8]) -> Message {
    frame(address_byte(to), CONTROLLER, kind, message).expects_reply(!to.is_wildcard())
}

pub(crate) fn reply(from: u8, kind: MessageType, message: &[u8]) -> Message {
    frame(CONTROLLER, address_byte(Address::Number(from)), kind, message)
}

pub(crate) fn null(from: u8) -> Message {
    reply(from, MessageType::CommandReply, b"BE").refusing()
}

/// A command whose code and fields are all hex.
pub(crate) fn command(to: Address, fields: &[u8]) -> Message {
    request(to, MessageType::Command, &hex(fields))
}

pub(crate) fn get(to: Address, parameter: u16) -> Message {
    request(to, MessageType::Get, &hex(&parameter.to_be_bytes()))
}

pub(crate) fn set(to: Address, parameter: u16, value: u16) -> Message {
    let fields = [parameter, value].map(u16::to_be_bytes);
    let busy = if parameter == INPUT { AFTER_INPUT } else { Duration::ZERO };
    Message { busy, ..request(to, MessageType::Set, &hex(fields.as_flattened())) }
}

pub(crate) fn read_power(to: Address) -> Message {
    command(to, &[0x01, 0xD6])
}

pub(crate) fn set_power(to: Address, on: bool) -> Message {
    Message { busy: AFTER_POWER, ..command(to, &[0xC2, 0x03, 0xD6, 0, if on { 1 } else { 4 }]) }
}

pub(crate) fn write_asset(to: Address, text: &[u8]) -> Message {
    request(to, MessageType::Command, &[b"C00E00", text].concat())
}

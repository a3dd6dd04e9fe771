//! Corrects an NEC request: reads its address, type and message leniently, builds the frame again,
//! and says what differed.

use super::builder::{self, MAX_MESSAGE_LEN};
use crate::protocol::encoder::{Correction, MistakeKind};
use crate::protocol::nec::grammar::{self, CONTROLLER, DELIMITERS_LEN, MessageType};
use crate::protocol::nec::tables;
use crate::protocol::table::Width;
use crate::protocol::{Address, CR, ETX, Rule, SOH, STX};
use crate::wire::text::{Escaped, Hex, hex_digits, hex_value, is_printable};

/// The most bytes after ETX: the checksum as two characters, CR and LF.
const MAX_TAIL_LEN: usize = 4;
/// The digits of a parameter's code, and of its value.
const CODE_LEN: usize = 4;
const VALUE_LEN: usize = 4;
const SET_POWER: &[u8] = b"C203D6";

pub(super) fn correct(bytes: &[u8]) -> Option<Correction> {
    with_header(bytes).or_else(|| without_header(bytes))
}

fn with_header(bytes: &[u8]) -> Option<Correction> {
    let mut fix = Correction::default();
    let covered = bytes.strip_prefix(&[SOH]).unwrap_or(bytes);
    fix.add_if(covered.len() == bytes.len(), "SOH (01) is missing at the start");
    let &[CONTROLLER, destination, CONTROLLER, letter, ref rest @ ..] = covered else {
        return matches!(bytes, [SOH, CONTROLLER, b'A'..=b'Z', CONTROLLER]).then(only_the_start);
    };
    let to = address(destination, &mut fix)?;
    let kind =
        MessageType::from_letter(letter.to_ascii_uppercase()).filter(|it| it.is_request())?;
    fix.add_if(letter.is_ascii_lowercase(), "the type letter must be in upper case");

    let (length, rest) = match rest.iter().take(3).position(|&byte| byte == STX) {
        Some(at) => (&rest[..at], &rest[at + 1..]),
        None if rest.len() <= 2 => (rest, &[][..]),
        None => {
            fix.add("STX (02) is missing after the length");
            rest.split_at(2)
        }
    };
    let stated_len = hex_value(length).and_then(|it| (it as usize).checked_sub(DELIMITERS_LEN));
    let (sent, tail) = split_message(rest, stated_len, &mut fix)?;
    // Without SOH or STX, plain hex digits have this shape too.
    let has_delimiter = bytes.iter().any(|byte| matches!(*byte, SOH | STX));
    if !has_delimiter && stated_len != Some(sent.len()) {
        return None;
    }
    if sent.is_empty() || sent.len() == rest.len() && stated_len > Some(sent.len()) {
        return Some(only_the_start());
    }

    let real_len = sent.len() + DELIMITERS_LEN;
    if length != hex_digits(real_len as u8) {
        let (length, needed) = (Escaped(length), format!("{real_len:02X}"));
        fix.add(format!(
            "its length says \"{length}\" and should be \"{needed}\": STX to ETX is {real_len} bytes, in two upper-case hex digits"
        ));
    }
    let frame = builder::request(to, kind, &message(kind, sent, &mut fix)).bytes;
    let as_sent = Rule::Xor.compute(&covered[..covered.len() - tail.len()]) as u8;
    check_tail(tail, frame[frame.len() - 2], as_sent, &mut fix);
    if let (Address::Group(letter), true) = (to, fix.mistakes.is_empty()) {
        fix.kind = MistakeKind::Possible;
        let (group, id) = (char::from(letter), destination - b'0');
        fix.add(format!(
            "its destination {destination:02X} means group {group}; monitor ID {id} is {:02X}",
            0x40 + id
        ));
        return Some(fix);
    }
    fix.with_frame(frame)
}

fn only_the_start() -> Correction {
    let mistake = "it is only the start of a frame: the message is not complete, and ETX, the checksum and CR must follow it";
    Correction { mistakes: vec![mistake.into()], ..Correction::default() }
}

fn address(destination: u8, fix: &mut Correction) -> Option<Address> {
    if let id @ 1..0x20 = destination {
        let needed = 0x40 + id;
        fix.add(format!(
            "its destination is {id:02X}, but monitor ID {id} is sent as {needed:02X}"
        ));
        return Some(Address::Number(id));
    }
    grammar::address(destination)
}

/// Splits what follows STX into the message and what follows ETX.
fn split_message<'a>(
    rest: &'a [u8],
    stated_len: Option<usize>,
    fix: &mut Correction,
) -> Option<(&'a [u8], &'a [u8])> {
    let (message, tail) = match rest.iter().position(|&byte| byte == ETX) {
        Some(at) => (&rest[..at], &rest[at + 1..]),
        None => {
            fix.add("ETX (03) is missing after the message");
            let digits = rest.iter().take_while(|byte| byte.is_ascii_hexdigit()).count();
            // The checksum may be a hex digit too.
            rest.split_at(stated_len.filter(|len| len + 1 == digits).unwrap_or(digits))
        }
    };
    let is_one_frame = message.len() <= MAX_MESSAGE_LEN
        && message.iter().all(|&byte| is_printable(byte) || byte == 0)
        && tail.len() <= MAX_TAIL_LEN;
    is_one_frame.then_some((message, tail))
}

/// The message in upper case, with a value that has all its digits and may be set.
fn message(kind: MessageType, sent: &[u8], fix: &mut Correction) -> Vec<u8> {
    let is_text = |width| matches!(width, Width::Text | Width::HexText);
    let row = tables::request(sent).filter(|_| kind == MessageType::Command);
    let has_text = row.is_some_and(|row| row.request.items().iter().any(|it| is_text(it.width)));
    if has_text || !sent.iter().all(u8::is_ascii_hexdigit) {
        return sent.to_vec();
    }
    let mut message = sent.to_ascii_uppercase();
    fix.add_if(message != sent, "lower-case hex, which some monitors refuse");
    let value_at = match kind {
        MessageType::Set => CODE_LEN,
        MessageType::Command if message.starts_with(SET_POWER) => SET_POWER.len(),
        _ => return message,
    };
    if let digits @ 1..VALUE_LEN = message.len().saturating_sub(value_at) {
        fix.add(format!("the value must have {VALUE_LEN} hex digits, and has {digits}"));
        message.splice(value_at..value_at, vec![b'0'; VALUE_LEN - digits]);
    }
    if kind == MessageType::Command && matches!(&message[value_at..], b"0000" | b"0002" | b"0003") {
        fix.add("the manuals allow only on and off to be set: 0001 is on, and 0004 is off");
        message.splice(value_at.., *b"0004");
    }
    message
}

/// `needed` is the corrected frame's checksum, and `as_sent` that of the bytes as they are.
fn check_tail(tail: &[u8], needed: u8, as_sent: u8, fix: &mut Correction) {
    let is_right = |checksum: &[u8]| checksum == [needed] || checksum == [as_sent];
    let cr = tail.iter().rposition(|&byte| byte == CR).filter(|_| !is_right(tail));
    let (checksum, end) = tail.split_at(cr.unwrap_or(tail.len().min(1)));
    if !is_right(checksum) {
        fix.add_wrong_checksum(checksum, &[needed]);
    }
    match end {
        [CR] => {}
        [] => fix.add("CR (0D) is missing at the end"),
        _ => fix.add(format!("it ends in {}, and should end in one CR (0D)", Hex(end))),
    }
}

/// A message and its ETX, with no header before them.
fn without_header(bytes: &[u8]) -> Option<Correction> {
    let mut fix = Correction::default();
    let rest = bytes.strip_prefix(&[STX]).unwrap_or(bytes);
    let (sent, tail) = split_message(rest, None, &mut fix)?;
    if !fix.mistakes.is_empty() || sent.is_empty() || !sent.iter().all(u8::is_ascii_hexdigit) {
        return None;
    }
    let is_whole_tail = matches!(tail, [_, CR]);
    let Some(kind) = request_type(sent) else {
        fix.add("it is only the end of a frame: SOH, the header and STX must come first");
        return is_whole_tail.then_some(fix);
    };
    fix.add("SOH and the header are missing; check the monitor ID in the correction");
    let message = message(kind, sent, &mut fix);
    let frame = |id| builder::request(Address::Number(id), kind, &message).bytes;
    // The checksum covers the header, so it shows the ID.
    let fitting = (1..=100).map(frame).find(|frame| is_whole_tail && frame.ends_with(tail));
    fix.with_frame(fitting.unwrap_or_else(|| frame(1)))
}

/// The type of request that has this message, if it is a known one.
fn request_type(message: &[u8]) -> Option<MessageType> {
    let (code, value) = message.split_at_checked(CODE_LEN)?;
    match (tables::parameter(hex_value(code)? as u16), value.len()) {
        (Some(_), 0) => Some(MessageType::Get),
        (Some(_), VALUE_LEN) => Some(MessageType::Set),
        _ => tables::request(message).map(|_| MessageType::Command),
    }
}

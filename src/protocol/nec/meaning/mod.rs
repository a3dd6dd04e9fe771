//! Explains an NEC frame. This file covers the header and delimiters; `command.rs` and
//! `parameter.rs` cover the message.

mod command;
mod message;
mod parameter;
mod secret;
#[cfg(test)]
mod tests;
mod value;

use std::fmt;
use std::ops::Range;
use std::time::Duration;

use message::MessageText;
pub(super) use secret::holds_secret;

use super::grammar::{
    self, CONTROLLER, DELIMITERS_LEN, DESTINATION_AT, Header, LENGTH_AT, MessageType, Parts,
    RESERVED_AT, SOURCE_AT, STX_AT, TYPE_AT,
};
use super::{recovery, tables};
use crate::protocol::value::FieldValue;
use crate::protocol::{Address, CR, ETX, Frame, Meaning, SOH, STX, Status};
use crate::wire::text::{Escaped, hex_value};

const FIELDS: [&str; 13] = [
    "start",
    "reserved",
    "destination",
    "source",
    "type",
    "length",
    "stx",
    "command",
    "value",
    "data",
    "extra",
    "etx",
    "end",
];

pub(super) fn field_names() -> Vec<&'static str> {
    let layouts = tables::commands().iter().flat_map(|row| [&row.request, &row.reply]);
    let items = layouts.flat_map(|layout| layout.items()).map(|item| item.name);
    let parameters = tables::parameters().iter().map(|row| row.field.as_str());
    items.chain(parameters).chain(FIELDS).collect()
}

pub(super) fn explain(frame: &Frame, bytes: &[u8], meaning: &mut Meaning) {
    let parts = recovery::parts(bytes);
    match frame.address {
        Some(Address::Number(number)) => {
            meaning.put("monitor ").number(number).put(": ");
        }
        Some(address) => meaning.append(format_args!("{}: ", address_name(address))),
        None => {}
    }
    let span = parts.message_at..parts.etx_at();
    let mut message =
        MessageText { bytes, span, is_whole: frame.status != Status::Malformed, meaning };
    match parts.kind() {
        _ if frame.status != Status::Ok && holds_secret(bytes) => message.explain_masked(),
        Some(kind @ (MessageType::Command | MessageType::CommandReply)) => {
            command::explain(kind, &mut message)
        }
        Some(kind) => parameter::explain(kind, &mut message),
        None if bytes.len() < grammar::MESSAGE_AT => message.meaning.append("part of a header"),
        None => message.explain_unknown_type(),
    }
    if let Some(header) = parts.header {
        header_notes(frame, header, parts, meaning);
    }
    if meaning.wants_fields() {
        header_and_delimiter_fields(bytes, parts, meaning);
    }
}

/// How long a monitor is busy after this request, counted from its reply. The times are from the
/// newer manuals.
pub(super) fn quiet_after(bytes: &[u8]) -> Option<Duration> {
    let (kind, message) = (*bytes.get(grammar::TYPE_AT)?, bytes.get(grammar::MESSAGE_AT..)?);
    let number = |range: Range<usize>| message.get(range).and_then(hex_value);
    let seconds = match (MessageType::from_letter(kind)?, number(0..4)?) {
        (MessageType::Command, 0xC203) if number(4..6) == Some(0xD6) => 15,
        // The input by either code, the sub-picture's input, auto setup and a factory reset.
        (MessageType::Set, 0x0060 | 0x1106 | 0x0273 | 0x001E | 0x0004) => 10,
        (MessageType::Set, 0x02CB) if number(4..8) == Some(1) => 10,
        _ => return None,
    };
    Some(Duration::from_secs(seconds))
}

fn address_name(address: Address) -> impl fmt::Display {
    fmt::from_fn(move |f| match address {
        Address::Number(number) => write!(f, "monitor {number}"),
        Address::All => f.write_str("all monitors"),
        _ => write!(f, "{address}"),
    })
}

fn header_notes(frame: &Frame, header: Header, parts: Parts<'_>, meaning: &mut Meaning) {
    let (stated, real) = (header.length, parts.message.len() + DELIMITERS_LEN);
    if parts.has_etx && usize::from(stated) != real {
        meaning.note(format_args!(
            "its length says {stated:02X}, but STX to ETX is {real:02X} ({real} bytes)"
        ));
    }
    if frame.status != Status::Ok {
        return;
    }
    match (header.destination == CONTROLLER, frame.address) {
        (_, None) => meaning.fault("its header names no monitor"),
        (true, Some(address)) if address.is_wildcard() => {
            meaning.note("a monitor should reply with its own ID")
        }
        (false, _) if header.source != CONTROLLER => {
            meaning.fault("its source should be 30, the controller")
        }
        _ => {}
    }
    if header.kind.is_none() {
        meaning.fault("its type is not one of A to F");
    }
}

fn header_and_delimiter_fields(bytes: &[u8], parts: Parts<'_>, meaning: &mut Meaning) {
    let etx = parts.etx_at();
    let stx = parts.message_at.saturating_sub(1);
    for (name, at, byte, label) in [
        ("start", 0, SOH, "SOH"),
        ("stx", stx, STX, "STX"),
        ("etx", etx, ETX, "ETX"),
        ("end", etx + 2, CR, "CR"),
    ] {
        if bytes.get(at) == Some(&byte) {
            meaning.field(name, at..at + 1, label);
        }
    }
    let Some(header) = parts.header else { return };
    meaning.field(
        "reserved",
        RESERVED_AT..DESTINATION_AT,
        Escaped(&bytes[RESERVED_AT..DESTINATION_AT]),
    );
    for (name, at) in [("destination", DESTINATION_AT), ("source", SOURCE_AT)] {
        match grammar::address(bytes[at]) {
            Some(address) => meaning.field(name, at..at + 1, address_name(address)),
            None if bytes[at] == CONTROLLER => meaning.field(name, at..at + 1, "controller"),
            None => meaning.field(name, at..at + 1, format_args!("{:02X} (no address)", bytes[at])),
        }
    }
    meaning.field(
        "type",
        TYPE_AT..LENGTH_AT,
        FieldValue::Coded(&bytes[TYPE_AT..LENGTH_AT], header.kind.map_or("unknown", kind_name))
            .in_full(),
    );
    meaning.field(
        "length",
        LENGTH_AT..STX_AT,
        format_args!("{} (hex {})", header.length, Escaped(&bytes[LENGTH_AT..STX_AT])),
    );
}

fn kind_name(kind: MessageType) -> &'static str {
    match kind {
        MessageType::Command => "command",
        MessageType::CommandReply => "command reply",
        MessageType::Get => "get parameter",
        MessageType::GetReply => "get parameter reply",
        MessageType::Set => "set parameter",
        MessageType::SetReply => "set parameter reply",
    }
}

//! Explains a Pioneer frame: its summary, fields and notes.

mod command;
mod report;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::time::Duration;

pub(super) use report::holds_secret;

use super::grammar::{self, Form};
use super::tables;
use crate::protocol::value::FieldValue;
use crate::protocol::{Address, ETX, Frame, Meaning, Role};
use crate::wire::text::Escaped;

const FIELDS: [&str; 7] = ["stx", "address", "command", "argument", "data", "total", "etx"];

pub(super) fn field_names() -> Vec<&'static str> {
    let items = tables::replies().iter().flat_map(|row| row.layout.items()).map(|item| item.name);
    let settings = tables::commands()
        .iter()
        .filter(|row| command::has_value(row))
        .map(|row| row.field.as_str());
    items.chain(settings).chain(FIELDS).collect()
}

pub(super) fn explain(frame: &Frame, bytes: &[u8], meaning: &mut Meaning) {
    let (from, body) = grammar::body(bytes);
    let span = from..from + body.len();
    if let Some(Address::Pattern(id)) = frame.address {
        explain_address(id, frame.role, meaning);
    }
    match Form::of(frame) {
        Form::Request => request(bytes, span.clone(), meaning),
        Form::Echo => echo(bytes, span.clone(), meaning),
        Form::Report => report::named(frame, bytes, span.clone(), meaning),
        Form::Unknown if frame.check.is_some() => {
            report::named(frame, bytes, span.clone(), meaning)
        }
        Form::Data => report::bare(frame, bytes, span.clone(), meaning),
        Form::Total => {
            meaning
                .append(format_args!("acknowledged with the request's total, {}", Escaped(body)));
            meaning.field("total", span.clone(), Escaped(body));
        }
        Form::Unknown => {
            let data = if report::must_mask(frame, bytes) {
                FieldValue::Masked
            } else {
                FieldValue::Text(body)
            };
            meaning
                .put(if frame.role == Role::Request {
                    "damaged request "
                } else {
                    "damaged reply "
                })
                .append(&data);
            meaning.field("data", span.clone(), data.in_full());
        }
    }
    meaning.field("stx", 0..from, "STX");
    if bytes.get(span.end) == Some(&ETX) {
        meaning.field("etx", span.end..bytes.len(), "ETX");
    }
}

/// The pause that the manuals of the older sets require after power and input changes.
pub(super) fn quiet_after(bytes: &[u8]) -> Option<Duration> {
    let (_, name, argument) = grammar::request(grammar::body(bytes).1)?;
    let is_change = match &name {
        b"INP" => !argument.is_empty(),
        b"PON" | b"POF" | [b'I', b'N', _] => tables::is_known(name),
        _ => false,
    };
    is_change.then_some(Duration::from_secs(3))
}

fn explain_address(id: [u8; 2], role: Role, meaning: &mut Meaning) {
    match (&id, id.contains(&b'*')) {
        (_, false) => meaning.put("set ").escaped(&id).put(": "),
        // A reply to a wildcard does not identify its sender.
        _ if role == Role::Reply => meaning,
        (b"**", _) => meaning.put("all sets: "),
        _ => meaning.put("sets ").escaped(&id).put(": "),
    };
}

fn request(bytes: &[u8], body: Range<usize>, meaning: &mut Meaning) {
    let commands = body.end.min(body.start + grammar::ID_LEN)..body.end;
    meaning.field(
        "address",
        body.start..commands.start,
        Escaped(&bytes[body.start..commands.start]),
    );
    command::explain(Role::Request, bytes, commands, meaning);
    if bytes[body].iter().any(u8::is_ascii_lowercase) {
        meaning.note("lower case, which the manuals allow in a request");
    }
}

fn echo(bytes: &[u8], body: Range<usize>, meaning: &mut Meaning) {
    let text = &bytes[body.clone()];
    let refusal = match text {
        b"ERR" => "command not known",
        b"XXX" => "out of range, or not possible now",
        _ => return command::explain(Role::Reply, bytes, body, meaning),
    };
    meaning.append(format_args!("refused with {}: {refusal}", Escaped(text)));
    meaning.field("command", body, FieldValue::Coded(text, refusal).in_full());
}

//! Explains message types C to F: getting and setting a parameter.

use std::fmt;

use super::message::MessageText;
use super::value;
use crate::protocol::nec::grammar::MessageType;
use crate::protocol::nec::tables::{self, Access, KINDS, ParameterRow, RESULTS};
use crate::protocol::table::Values;
use crate::protocol::value::FieldValue;
use crate::wire::text::{Escaped, hex_value};

pub(super) fn explain(kind: MessageType, message: &mut MessageText<'_>) {
    let expected = match kind {
        MessageType::Get => {
            message.meaning.put("get ");
            name(message, 0);
            4
        }
        MessageType::Set => {
            set(message);
            8
        }
        _ => {
            reply(message);
            16
        }
    };
    if message.span.len() != expected {
        message.note_width(expected);
        message.rest("extra", expected);
    }
    message.note_digits(expected);
}

fn set(message: &mut MessageText<'_>) {
    message.meaning.put("set ");
    let row = name(message, 0);
    setting(message, row, 4);
    if row.is_some_and(|row| row.access == Access::Read) {
        message.meaning.fault("this parameter can only be read");
    }
}

fn reply(message: &mut MessageText<'_>) {
    let result = value::read(&RESULTS, message.characters(0..2));
    let maximum = value::read(&Values::Number, message.characters(8..12));
    if message.meaning.wants_fields() {
        message.field("result", 0..2, &result);
        message.field("kind", 6..8, &value::read(&KINDS, message.characters(6..8)));
        message.field("maximum", 8..12, &maximum);
    }
    if matches!(result, FieldValue::Named(1.., _) | FieldValue::Number(_)) {
        message.meaning.put("refused ");
        name(message, 2);
        message.meaning.append(format_args!(": {}", result_words(&result)));
        // The value in a refusal is not the parameter's value, so it does not get the parameter's
        // name.
        return message.field("value", 12..16, &FieldValue::Raw(message.characters(12..16)));
    }
    let row = name(message, 2);
    if let (FieldValue::Number(value), FieldValue::Number(maximum @ 1..)) =
        (setting(message, row, 12), maximum)
    {
        message.meaning.put(" of ").number(maximum);
        if value > maximum {
            message.meaning.note("the value is above the monitor's own maximum");
        }
    }
}

pub(super) fn result_words(result: &FieldValue<'_>) -> impl fmt::Display {
    fmt::from_fn(move |f| match result {
        FieldValue::Number(code) => write!(f, "result {code:02X}"),
        _ => write!(f, "{result}"),
    })
}

/// Adds the name of the parameter whose page and code are at offset `at`.
fn name(message: &mut MessageText<'_>, at: usize) -> Option<&'static ParameterRow> {
    let digits = message.characters(at..at + 4);
    let (page, code) = digits.split_at(digits.len().min(2));
    let code = fmt::from_fn(|f| write!(f, "{}-{}", Escaped(page), Escaped(code)));
    let number = hex_value(digits).filter(|_| digits.len() == 4);
    let row = number.and_then(|number| tables::parameter(number as u16));
    let place = message.place(at..at + 4);
    match row {
        Some(row) => message.meaning.put(row.name).field(
            "command",
            place,
            format_args!("{code} ({})", row.name),
        ),
        None if digits.is_empty() => message.meaning.append("a parameter"),
        None => {
            message.meaning.append(format_args!("parameter {code}"));
            message.meaning.field("command", place, &code);
            if number.is_some() {
                message
                    .meaning
                    .note("unknown parameter: it is in none of the manuals that tapline follows");
            }
        }
    }
    row
}

/// Adds the value at offset `at`.
fn setting<'a>(
    message: &mut MessageText<'a>,
    row: Option<&'static ParameterRow>,
    at: usize,
) -> FieldValue<'a> {
    let (name, values) = row.map_or(("value", &Values::Number), |row| (&row.field, &row.values));
    let digits = message.characters(at..at + 4);
    // A truncated number would read as a different number.
    let is_truncated = !message.is_whole && digits.len() < 4;
    let decoded = if is_truncated { FieldValue::Raw(digits) } else { value::read(values, digits) };
    if !digits.is_empty() {
        message.meaning.put(" = ").value(&decoded);
        message.meaning.put(if is_truncated { "..." } else { "" });
        message.field(if is_truncated { "value" } else { name }, at..at + 4, &decoded);
    }
    if value::is_unlisted(values, &decoded) {
        message.meaning.fault(format_args!("{decoded} is not a known value of this parameter"));
    }
    decoded
}

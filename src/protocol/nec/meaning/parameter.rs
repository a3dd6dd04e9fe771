//! Types C to F: getting and setting a parameter.

use std::fmt;

use super::{Message, value};
use crate::protocol::nec::grammar::Kind;
use crate::protocol::nec::tables::{self, Access, KINDS, ParameterRow, RESULTS};
use crate::protocol::reading::Reading;
use crate::protocol::table::Values;
use crate::wire::text::{Escaped, hex_value};

pub(super) fn explain(kind: Kind, message: &mut Message<'_>) {
    let due = match kind {
        Kind::Get => {
            message.meaning.put("get ");
            name(message, 0);
            4
        }
        Kind::Set => {
            set(message);
            8
        }
        _ => {
            reply(message);
            16
        }
    };
    if message.span.len() != due {
        message.note_width(due);
        message.rest("extra", due);
    }
    message.note_digits(due);
}

fn set(message: &mut Message<'_>) {
    message.meaning.put("set ");
    let row = name(message, 0);
    setting(message, row, 4);
    if row.is_some_and(|row| row.access == Access::Read) {
        message.meaning.note("this parameter can only be read");
    }
}

fn reply(message: &mut Message<'_>) {
    let result = value::read(&RESULTS, message.characters(0..2));
    let maximum = value::read(&Values::Number, message.characters(8..12));
    if message.meaning.wants_fields() {
        message.field("result", 0..2, &result);
        message.field("kind", 6..8, &value::read(&KINDS, message.characters(6..8)));
        message.field("maximum", 8..12, &maximum);
    }
    if matches!(result, Reading::Named(1.., _) | Reading::Number(_)) {
        message.meaning.put("refused ");
        name(message, 2);
        message.meaning.say(format_args!(": {}", result_words(&result)));
        // What a refusal carries is not the parameter's value, so it must not bear its name.
        return message.field("value", 12..16, &Reading::Raw(message.characters(12..16)));
    }
    let row = name(message, 2);
    if let (Reading::Number(value), Reading::Number(maximum @ 1..)) =
        (setting(message, row, 12), maximum)
    {
        message.meaning.put(" of ").number(maximum);
        if value > maximum {
            message.meaning.note("the value is above the monitor's own maximum");
        }
    }
}

pub(super) fn result_words(result: &Reading<'_>) -> impl fmt::Display {
    fmt::from_fn(move |f| match result {
        Reading::Number(code) => write!(f, "result {code:02X}"),
        _ => write!(f, "{result}"),
    })
}

/// Says which parameter the page and code at offset `at` stand for.
fn name(message: &mut Message<'_>, at: usize) -> Option<&'static ParameterRow> {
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
        None if digits.is_empty() => message.meaning.say("a parameter"),
        None => {
            message.meaning.say(format_args!("parameter {code}"));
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

/// Says the value at offset `at`.
fn setting<'a>(
    message: &mut Message<'a>,
    row: Option<&'static ParameterRow>,
    at: usize,
) -> Reading<'a> {
    let (name, values) = row.map_or(("value", &Values::Number), |row| (&row.field, &row.values));
    let digits = message.characters(at..at + 4);
    // The start of a number that was cut short is another number.
    let is_cut = !message.is_whole && digits.len() < 4;
    let reading = if is_cut { Reading::Raw(digits) } else { value::read(values, digits) };
    if !digits.is_empty() {
        message.meaning.put(" = ").reading(&reading);
        message.meaning.put(if is_cut { "..." } else { "" });
        message.field(if is_cut { "value" } else { name }, at..at + 4, &reading);
    }
    if value::is_unlisted(values, &reading) {
        message.meaning.note(format_args!("{reading} is not a known value of this parameter"));
    }
    reading
}

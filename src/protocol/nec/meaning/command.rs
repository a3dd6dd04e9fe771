//! Explains message types A and B: commands and their replies.

use super::message::MessageText;
use super::parameter::result_words;
use super::value;
use crate::protocol::nec::grammar::MessageType;
use crate::protocol::nec::tables::{self, CommandRow, RESULTS};
use crate::protocol::table::{Layout, LayoutField, Width};
use crate::protocol::value::FieldValue;
use crate::wire::text::Escaped;

pub(super) fn explain(kind: MessageType, message: &mut MessageText<'_>) {
    let text = message.text();
    // The oldest manual prints the null message as type A.
    let reply =
        tables::reply(text).filter(|row| kind == MessageType::CommandReply || row.code().is_none());
    match (reply, tables::request(text)) {
        (Some(row), _) if row.code().is_none() => null(row, message),
        (Some(row), _) => command_reply(row, message),
        (None, Some(row)) if kind == MessageType::Command => request(row, message),
        (None, Some(row)) if text.len() == row.request_code.len() => {
            message.meaning.put("refused ").put(row.name).put(": its bare code came back");
            code(row, row.request_code, message);
        }
        (None, _) => unknown(kind, message),
    }
}

fn null(row: &'static CommandRow, message: &mut MessageText<'_>) {
    message.meaning.put("null message: busy, not understood, or the checksum was wrong");
    code(row, row.reply_code, message);
    fields(&row.reply, row.reply_code.len(), false, message);
}

fn request(row: &'static CommandRow, message: &mut MessageText<'_>) {
    message.meaning.put(row.name);
    code(row, row.request_code, message);
    fields(&row.request, row.request_code.len(), true, message);
    if row.request_code == "C203D6" && matches!(message.characters(6..10), b"0002" | b"0003") {
        message.meaning.fault("the manuals allow only on and off to be set");
    }
}

fn command_reply(row: &'static CommandRow, message: &mut MessageText<'_>) {
    let refusal = row.result(message.text()).filter(|&result| result != 0);
    match (refusal, row.name.strip_prefix("read ")) {
        (Some(result), _) => {
            let digits = format!("{result:02X}");
            let result = value::read(&RESULTS, digits.as_bytes());
            message
                .meaning
                .put("refused ")
                .put(row.name)
                .put(": ")
                .put(&result_words(&result).to_string())
        }
        (None, Some(subject)) => message.meaning.put(subject),
        (None, None)
            if row.request.items().is_empty() && row.reply.items().iter().any(is_in_summary) =>
        {
            message.meaning.put(row.name)
        }
        (None, None) => message.meaning.put("done: ").put(row.name),
    };
    code(row, row.reply_code, message);
    fields(&row.reply, row.reply_code.len(), refusal.is_none(), message);
}

/// Adds the fields of a command code, which may have the result inside it.
fn code(row: &CommandRow, code: &str, message: &mut MessageText<'_>) {
    if !message.meaning.wants_fields() {
        return;
    }
    let mut part = |name, characters: std::ops::Range<usize>| {
        let text = message.characters(characters.clone());
        let decoded = if name == "result" {
            value::read(&RESULTS, text)
        } else {
            FieldValue::Coded(text, row.name)
        };
        message.field(name, characters, &decoded);
    };
    match code.find("rr") {
        Some(at) => {
            part("command", 0..at);
            part("result", at..at + 2);
            part("command", at + 2..code.len());
        }
        None => part("command", 0..code.len()),
    }
}

/// Whether a field belongs in the summary.
fn is_in_summary(item: &LayoutField) -> bool {
    !matches!(item.name, "result" | "reserved" | "kind" | "maximum")
}

/// Adds the fields from offset `from` on. With `summarize`, they go into the summary too.
fn fields(layout: &'static Layout, from: usize, summarize: bool, message: &mut MessageText<'_>) {
    let len = message.span.len();
    let is_alone = layout.items().iter().filter(|item| is_in_summary(item)).count() == 1;
    let (mut end, mut digits_end, mut separator) = (from, from, ": ");
    for (item, characters) in layout.cut(from..len) {
        let decoded = value::read_item(item, message.characters(characters.clone()));
        if summarize && is_in_summary(item) {
            match is_alone {
                true => message.meaning.put(" = ").value(&decoded),
                false => message.meaning.put(separator).put(&item.label).put(" ").value(&decoded),
            }
            separator = ", ";
        }
        if summarize && value::is_unlisted(&item.values, &decoded) {
            message.meaning.fault(format_args!("{decoded} is not a known value of {}", item.label));
        }
        end = characters.end;
        if !matches!(item.width, Width::Text | Width::HexText) {
            digits_end = end;
        }
        message.field(item.name, characters, &decoded);
    }
    if !layout.fits(len.saturating_sub(from)) {
        if layout.items().iter().all(|item| matches!(item.width, Width::Fixed(_))) {
            message.note_width(from + layout.min_len());
        }
        let extra = if layout.holds_secret() {
            FieldValue::Masked
        } else {
            FieldValue::Raw(message.characters(end..len))
        };
        message.field("extra", end..len, &extra);
    }
    message.note_digits(digits_end);
}

fn unknown(kind: MessageType, message: &mut MessageText<'_>) {
    let (code, data) = (message.characters(0..4), message.characters(4..usize::MAX));
    message.meaning.put(if kind == MessageType::Command { "command" } else { "command reply" });
    for part in [code, data].into_iter().filter(|part| !part.is_empty()) {
        message.meaning.put(" ").append(Escaped(part));
    }
    if message.is_whole {
        message.meaning.note("unknown command: it is in none of the manuals that tapline follows");
    }
    message.field("command", 0..4, &FieldValue::Raw(code));
    message.rest("data", 4);
}

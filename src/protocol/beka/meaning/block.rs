//! Explains binary blocks, with the terminator or the reply that closes them.

use std::fmt;

use super::{command, reply};
use crate::protocol::Meaning;
use crate::protocol::beka::form::{Block, Form, likelier_order};
use crate::protocol::beka::grammar;
use crate::protocol::overrides::FloatOrder;
use crate::protocol::value::{FieldValue, unpadded};
use crate::wire::text::Escaped;

const STATUSES: [&str; 8] = [
    "status_1", "status_2", "status_3", "status_4", "status_5", "status_6", "status_7", "status_8",
];
const VALUES: [&str; 8] =
    ["value_1", "value_2", "value_3", "value_4", "value_5", "value_6", "value_7", "value_8"];

pub(super) fn field_names() -> impl Iterator<Item = &'static str> {
    STATUSES.into_iter().chain(VALUES).chain(["size", "width", "height", "script", "text"])
}

pub(super) fn explain(block: Block, form: Form, bytes: &[u8], meaning: &mut Meaning) {
    let stated = grammar::bitmap_size(bytes).ok().filter(|_| block.is_bitmap());
    let expected = stated.map_or(block.usual_len(), |(_, size)| size);
    let len = data_len(block, form, bytes, expected);
    let data = &bytes[..len];
    match block {
        Block::Values => values(form, data, meaning),
        Block::Bitmap => bitmap("bitmap", data, meaning),
        Block::Screen => bitmap("screen", data, meaning),
        Block::Script => {
            let lines = data.split(|&c| c == 0).filter(|line| !line.is_empty());
            let script = lines.map(|line| format!("<{}>", Escaped(line))).collect::<String>();
            meaning.put("script block ").put(if script.is_empty() {
                "of padding"
            } else {
                &script
            });
            meaning.field("script", 0..len, script);
        }
        Block::Text => {
            let text = FieldValue::Text(unpadded(data, 0));
            meaning.put("script error report ").append(&text);
            meaning.field("text", 0..len, text.in_full());
        }
    }
    if len != expected {
        meaning.note(format_args!("the block has {len} bytes, where {expected} are expected"));
    }
    if let Some(keys) = form.keys {
        meaning.put("; ");
        if reply::explain(keys, bytes, len, meaning).is_none() {
            meaning.put("damaged reply");
        }
    } else if let Ok((_, terminator)) = grammar::terminator(&bytes[len..]) {
        command::terminator_field(terminator, len..bytes.len(), meaning);
    }
}

/// The offset at which the data ends, and its terminator or reply starts.
fn data_len(block: Block, form: Form, bytes: &[u8], expected: usize) -> usize {
    let closed_at = match form.keys {
        Some(keys) => [expected, expected - 1, expected + 1]
            .into_iter()
            .find(|&at| bytes.get(at..).is_some_and(|rest| grammar::reply(keys)(rest).is_ok())),
        None if block.is_upload() => None,
        None => (4..=6)
            .filter_map(|len| bytes.len().checked_sub(len))
            .find(|&at| matches!(grammar::terminator(&bytes[at..]), Ok(([], _)))),
    };
    closed_at.unwrap_or(expected.min(bytes.len()))
}

fn values(form: Form, data: &[u8], meaning: &mut Meaning) {
    let order = form.floats.or_else(|| likelier_order(data)).unwrap_or(FloatOrder::Big);
    let (read, name): (fn([u8; 4]) -> f32, _) = match order {
        FloatOrder::Big => (f32::from_be_bytes, "big-endian"),
        FloatOrder::Little => (f32::from_le_bytes, "little-endian"),
    };
    meaning.put("values");
    for (input, &[status, a, b, c, d]) in
        data.as_chunks::<5>().0.iter().take(VALUES.len()).enumerate()
    {
        let (status, value) = (if status == 0 { "BAD" } else { "GOOD" }, float(read([a, b, c, d])));
        meaning.put(if input == 0 { " " } else { ", " }).append(&value);
        meaning.put(" ").put(status);
        meaning.field(STATUSES[input], input * 5..input * 5 + 1, status);
        meaning.field(VALUES[input], input * 5 + 1..input * 5 + 5, value);
    }
    meaning.put(" (").put(name).put(if form.floats_are_overridden {
        " floats)"
    } else {
        " floats, the likelier byte order)"
    });
    if form.floats.is_some() && likelier_order(data).is_some_and(|likelier| likelier != order) {
        meaning.note("these values look likelier in the other byte order; --beka-float sets it");
    }
}

/// A float in the wrong byte order is tiny or huge, and must not fill the row with zeros.
fn float(value: f32) -> impl fmt::Display {
    fmt::from_fn(move |f| match value == 0.0 || (1e-4..1e9).contains(&value.abs()) {
        true => write!(f, "{value}"),
        false => write!(f, "{value:e}"),
    })
}

fn bitmap(title: &str, data: &[u8], meaning: &mut Meaning) {
    meaning.put(title).put(" of ");
    meaning.field("data", 0..data.len(), format_args!("{} bytes of a BMP file", data.len()));
    if let (Ok((_, size)), Some(&header_len)) = (grammar::bitmap_size(data), data.get(14)) {
        meaning.field("size", 2..6, size);
        // OS/2's header of 12 bytes has 16-bit sides. A negative height means top row first.
        let side_len = if header_len == 12 { 2 } else { 4 };
        let side = |at: usize| {
            data.get(at..at + side_len)
                .map(|side| i16::from_le_bytes([side[0], side[1]]).unsigned_abs())
        };
        if let (Some(width), Some(height)) = (side(18), side(18 + side_len)) {
            meaning.number(width).put(" x ").number(height).put(" pixels, ");
            meaning.field("width", 18..18 + side_len, width);
            meaning.field("height", 18 + side_len..18 + 2 * side_len, height);
        }
    }
    meaning.number(data.len()).put(" bytes");
}

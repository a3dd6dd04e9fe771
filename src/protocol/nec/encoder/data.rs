//! Builds the data of any NEC command from words, by the command's layout in the table.

use super::builder::{self, MAX_MESSAGE_LEN};
use crate::protocol::encoder::{
    BuildError, first_word, lacks_data, names_in, normalized, without_separator,
};
use crate::protocol::nec::grammar::{self, MessageType};
use crate::protocol::nec::tables::{self, CommandRow};
use crate::protocol::table::{LayoutField, Values, Width};
use crate::wire::text::{Visible, is_printable};

const PIN_DIGITS: usize = 4;

/// The value of a field that may be left out. NEC's own client repeats every key three times.
pub(super) fn default_of(field: &LayoutField) -> Option<u32> {
    match field.name {
        "minor" | "reserved" | "extension" => Some(0),
        "repeat" => Some(3),
        _ => None,
    }
}

/// The command's code and data. The values come in the layout's order, and each may follow its
/// label, as in a summary. The message stops where the values do.
pub(super) fn message(row: &CommandRow, mut words: &str) -> Result<Vec<u8>, BuildError> {
    let mut message = row.request_code.as_bytes().to_vec();
    for field in row.request.items() {
        words = without_label(field, without_separator(words));
        match (default_of(field), field.width) {
            (Some(value), Width::Fixed(width)) if words.is_empty() || field.name == "reserved" => {
                message.extend(format!("{value:0width$X}").bytes());
            }
            _ if words.is_empty() => break,
            _ => {
                let (digits, rest) = encode(field, words).ok_or_else(|| wrong_value(row, field))?;
                message.extend(digits);
                words = rest;
            }
        }
    }
    if !words.is_empty() {
        let problem = match row.request.items() {
            [] => "takes no value".into(),
            _ if row.request.holds_secret() => "was given too many values".into(),
            _ => format!("has no place for `{}`", Visible(words)),
        };
        return Err(BuildError(format!("`{}` {problem}", row.name)));
    }
    if message.len() > MAX_MESSAGE_LEN {
        return Err(BuildError(format!("the data of `{}` is too long for a frame", row.name)));
    }
    Ok(message)
}

pub(super) fn missing_data(request: &[u8]) -> Option<String> {
    let (_, parts) = grammar::frame(request).ok()?;
    let row =
        tables::request(parts.message).filter(|_| parts.kind() == Some(MessageType::Command))?;
    let given = row.request.cut(row.request_code.len()..parts.message.len());
    let is_whole = |field: &LayoutField, len| !matches!(field.width, Width::Fixed(it) if len < it);
    let whole = given.filter(|(field, place)| is_whole(field, place.len())).count();
    let missing = row.request.items()[whole..].iter();
    let needed = missing.filter(|field| !matches!(field.width, Width::Optional(_)));
    lacks_data(row.name, needed.map(|field| field.label.as_str()))
}

/// What may be given for a field, in words.
pub(super) fn describe(field: &LayoutField) -> String {
    match (&field.values, field.width) {
        (_, Width::Text | Width::HexText) => "text".into(),
        (Values::Secret, _) => format!("{PIN_DIGITS} digits"),
        (Values::Raw, Width::Fixed(width)) => format!("{width} hex digits"),
        (Values::Raw, _) => "hex digits".into(),
        (_, Width::Repeated(_)) => "numbers, such as 192.168.0.10".into(),
        (Values::Scaled(scale), _) => format!("{}, {}, ...", scale.show(0.0), scale.show(1.0)),
        (values, _) => describe_names(values),
    }
}

/// The names that a value can have.
pub(super) fn describe_names(values: &Values) -> String {
    match values {
        Values::Bits(names) => names.join("+"),
        Values::Choices { choices, open } => {
            let mut names: Vec<_> = choices.iter().map(|(_, name)| *name).collect();
            names.dedup();
            names.extend(open.then_some("a number"));
            names.join(" | ")
        }
        _ => "a number".into(),
    }
}

/// The bits that `text` names: `Monday+Friday`.
pub(super) fn bits(names: &[&str], text: &str) -> Option<u32> {
    let bit = |word: &str| names.iter().position(|name| normalized(name) == normalized(word));
    text.split('+').try_fold(0, |bits, word| Some(bits | 1 << bit(word)?))
}

/// The value is not quoted, since it could be a PIN.
fn wrong_value(row: &CommandRow, field: &LayoutField) -> BuildError {
    let (name, label) = (row.name, &field.label);
    BuildError(format!("wrong or too large {label} for `{name}`; it takes: {}", describe(field)))
}

fn without_label<'a>(field: &LayoutField, words: &'a str) -> &'a str {
    let is_text = matches!(field.width, Width::Text | Width::HexText);
    let label = normalized(field.name);
    let labelled = names_in(words).find(|(name, rest)| *name == label && !rest.is_empty());
    labelled.filter(|_| !is_text).map_or(words, |(_, rest)| rest)
}

/// The characters of one field, and the words that remain.
fn encode<'a>(field: &LayoutField, words: &'a str) -> Option<(Vec<u8>, &'a str)> {
    let (word, rest) = first_word(words);
    let word = word.trim_end_matches(',');
    let text = || Some(words.as_bytes()).filter(|text| text.iter().copied().all(is_printable));
    let hex = |digits: String| builder::unhex(digits.as_bytes()).map(|bytes| builder::hex(&bytes));
    match (&field.values, field.width) {
        (_, Width::Text) => Some((text()?.to_vec(), "")),
        (_, Width::HexText) => Some((builder::hex(text()?), "")),
        (Values::Raw, Width::Repeated(_)) => Some((hex(words.split_whitespace().collect())?, "")),
        (_, Width::Repeated(_)) => {
            let bytes = words.split(['.', ' ']).map(|number| number.parse::<u8>().ok());
            Some((builder::hex(&bytes.collect::<Option<Vec<_>>>()?), ""))
        }
        (Values::Secret, Width::Fixed(width)) => Some((pin(word, width)?, rest)),
        (Values::Raw, Width::Fixed(width)) => {
            Some((hex(word.into()).filter(|digits| digits.len() == width)?, rest))
        }
        (values, Width::Fixed(width) | Width::Optional(width)) => {
            let (number, rest) = number(values, words)?;
            let digits = format!("{number:0width$X}");
            (digits.len() == width).then(|| (digits.into(), rest))
        }
    }
}

/// The older lock sends each digit's value in hex. The newer one encodes its character twice.
fn pin(word: &str, width: usize) -> Option<Vec<u8>> {
    let digits = word.as_bytes();
    (digits.len() == PIN_DIGITS && digits.iter().all(u8::is_ascii_digit)).then(|| {
        match width / PIN_DIGITS {
            2 => digits.iter().flat_map(|&digit| [b'0', digit]).collect(),
            _ => builder::hex(&builder::hex(digits)),
        }
    })
}

/// The value that the words start with, as a summary shows it, or else as a plain number.
fn number<'a>(values: &Values, words: &'a str) -> Option<(u32, &'a str)> {
    let named = names_in(words).find_map(|(name, rest)| {
        let text = words.trim_end().strip_suffix(rest)?.trim_end_matches([' ', ',']);
        let is_meant = |choice: &str| {
            normalized(choice) == name && choice.starts_with('-') == text.starts_with('-')
        };
        let number = match values {
            Values::Bits(names) => bits(names, text),
            Values::Scaled(scale) => scale.steps(text),
            _ => {
                let (key, _) = values.choices().iter().find(|(_, choice)| is_meant(choice))?;
                u32::from_str_radix(key, 16).ok()
            }
        };
        Some((number?, rest))
    });
    let (word, rest) = first_word(words);
    let plain = match word.trim_end_matches(',') {
        word if word.starts_with("0x") => u32::from_str_radix(&word[2..], 16).ok(),
        word => word.parse().ok().filter(|_| !matches!(values, Values::Scaled(_))),
    };
    named.or(plain.map(|number| (number, rest)))
}

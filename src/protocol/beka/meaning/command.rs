//! Explains a command or a batch, by name and parameter.

use std::ops::Range;

use nom::Parser;
use nom::character::complete::u32;
use nom::combinator::all_consuming;

use crate::protocol::Meaning;
use crate::protocol::beka::grammar::{self, Code, PARAMETERS_AT, Terminator, Token};
use crate::protocol::beka::tables::{self, CommandRow, Evidence, Parameter, ParameterType};
use crate::protocol::overrides::BekaMode;
use crate::protocol::value::FieldValue;
use crate::wire::text::Escaped;

/// How many unframed bytes within a batch the summary shows, so that it stays one line.
const MAX_UNFRAMED_SHOWN: usize = 32;

pub(super) fn explain(bytes: &[u8], meaning: &mut Meaning) {
    let start = meaning.summary().len();
    let separate = |meaning: &mut Meaning| {
        meaning.put(if meaning.summary().len() == start { "" } else { "; " });
    };
    let unframed = |unframed: &[u8], meaning: &mut Meaning| {
        if !unframed.trim_ascii().is_empty() {
            separate(meaning);
            meaning
                .put("unframed ")
                .append(FieldValue::Text(&unframed[..unframed.len().min(MAX_UNFRAMED_SHOWN)]));
            meaning.put(if unframed.len() > MAX_UNFRAMED_SHOWN { "..." } else { "" });
        }
    };
    let mut end = 0;
    for (token, place) in grammar::tokens(bytes) {
        unframed(&bytes[end..place.start], meaning);
        end = place.end;
        match token {
            Token::Terminator(terminator) => terminator_field(terminator, place, meaning),
            Token::Command { code, parameters } => {
                separate(meaning);
                command(code, parameters, place, meaning);
            }
        }
    }
    unframed(&bytes[end..], meaning);
    if meaning.summary().len() == start {
        meaning.put("empty batch");
    }
}

fn command(code: Code, parameters: &[u8], place: Range<usize>, meaning: &mut Meaning) {
    let at = place.start + PARAMETERS_AT;
    let Some(row) = tables::command(code) else {
        meaning.append(format_args!("<{}{}>", Escaped(&code), Escaped(parameters)));
        meaning.field("command", place, Escaped(&code));
        meaning.field("parameters", at..at + parameters.len(), Escaped(parameters));
        return meaning.note(format_args!("unknown command {}", Escaped(&code)));
    };
    meaning.put(row.name);
    meaning.field("command", place, FieldValue::Coded(&code, row.name).in_full());
    explain_parameters(row, parameters, at, meaning);
    meaning.put(if row.evidence == Evidence::Inferred { " (inferred meaning)" } else { "" });
}

fn explain_parameters(
    row: &'static CommandRow,
    parameters: &[u8],
    mut at: usize,
    meaning: &mut Meaning,
) {
    let expected = &row.parameters;
    // Text comes last, and may hold commas.
    let max_values = if grammar::takes_text(row.code) { expected.len() } else { usize::MAX };
    let mut count = 0;
    for value in parameters.splitn(max_values, |&c| c == b',').filter(|_| !parameters.is_empty()) {
        let parameter = expected.get(count);
        let name = parameter.map_or("parameters", |parameter| parameter.name);
        let text = parameter
            .filter(|parameter| parameter.takes == ParameterType::Text)
            .map(|_| undoubled(value));
        let decoded = text.as_deref().map_or(FieldValue::Raw(value), FieldValue::Text);
        // Avoids repeating a word, as in `write mode: mode 3`.
        let is_named = |label: &&str| expected.len() == 1 && row.name.ends_with(label);
        let label = parameter.filter(|_| text.is_none()).map(|parameter| &*parameter.label);
        match (count, label.filter(|label| !is_named(label))) {
            (0, None) => meaning.put(" "),
            (_, None) => meaning.put(", "),
            (0, Some(label)) => meaning.put(": ").put(label).put(" "),
            (_, Some(label)) => meaning.put(", ").put(label).put(" "),
        };
        if let Some(parameter) = parameter {
            note_invalid_value(row, parameter, value, meaning);
        }
        meaning.value(&decoded);
        meaning.field(name, at..at + value.len(), decoded.in_full());
        (at, count) = (at + value.len() + 1, count + 1);
    }
    let required = expected
        .iter()
        .filter(|parameter| !parameter.optional && parameter.takes != ParameterType::Text)
        .count();
    if !(required..=expected.len()).contains(&count) {
        let (code, expected, verb) = (Escaped(&row.code), expected.len(), takes(row));
        meaning.fault(format_args!(
            "<{code}> {verb} {expected} parameter{}, and has {count}",
            if expected == 1 { "" } else { "s" }
        ));
    }
}

fn note_invalid_value(
    row: &CommandRow,
    parameter: &Parameter,
    value: &[u8],
    meaning: &mut Meaning,
) {
    let whole = || all_consuming(u32::<_, ()>).parse(value).ok().map(|(_, whole)| whole);
    let is_decimal = || {
        value.iter().any(u8::is_ascii_digit)
            && value.iter().all(|c| c.is_ascii_digit() || b"+-.".contains(c))
    };
    let wanted = match &parameter.takes {
        ParameterType::Range(range) if !whole().is_some_and(|whole| range.contains(&whole)) => {
            format!("{} to {}", range.start(), range.end())
        }
        ParameterType::Whole if whole().is_none() => "a whole number".into(),
        ParameterType::Number if !is_decimal() => "a number".into(),
        _ => return,
    };
    let (code, label) = (Escaped(&row.code), &parameter.label);
    meaning.fault(format_args!(
        "<{code}> {} {wanted} as its {label}, and has \"{}\"",
        takes(row),
        Escaped(value)
    ));
}

/// Only what the guide defines is stated as a fact.
fn takes(row: &CommandRow) -> &'static str {
    if row.evidence == Evidence::Defined { "takes" } else { "is inferred to take" }
}

/// Text as the display shows it: `>>` is one bracket.
fn undoubled(text: &[u8]) -> Vec<u8> {
    let mut shown = text.to_vec();
    let mut is_second = false;
    shown.retain(|&c| {
        is_second = c == b'>' && !is_second;
        c != b'>' || is_second
    });
    shown
}

pub(super) fn terminator_field(terminator: Terminator, place: Range<usize>, meaning: &mut Meaning) {
    let words = match terminator.mode {
        BekaMode::Sum => "CC (mode 3, with a sum)",
        BekaMode::Crc => "CR (mode 4, with a CRC)",
        _ => "CI (mode 2, with no check)",
    };
    meaning.field("terminator", place, words);
}

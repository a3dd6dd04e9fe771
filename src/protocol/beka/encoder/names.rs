//! Turns a BEKA command's name and values into its written form, and finds missing parameters.

use crate::protocol::beka::grammar::{self, Token};
use crate::protocol::beka::tables::{self, ParameterType};
use crate::protocol::encoder::{BuildError, is_named, lacks_data, names_in, without_separator};
use crate::wire::text::Visible;

/// `cursor move 4 90` becomes `<CM4,90>`. `None` if the words start with no command's name.
pub(super) fn as_written(words: &str) -> Result<Option<String>, BuildError> {
    let named = names_in(words).find_map(|(name, rest)| {
        Some((tables::commands().iter().find(|row| is_named(row.name, &name))?, rest))
    });
    let Some((row, mut rest)) = named.filter(|_| !words.starts_with('<')) else { return Ok(None) };
    if row.code == *b"CD" && !rest.is_empty() {
        return Ok(Some(format!("cyclic {rest}")));
    }
    let mut values = Vec::new();
    for parameter in &row.parameters {
        if parameter.takes == ParameterType::Text && !rest.is_empty() {
            values.push(std::mem::take(&mut rest).replace('>', ">>"));
        } else if !rest.is_empty() {
            rest = without_separator(rest);
            rest = rest.strip_prefix(&parameter.label).unwrap_or(rest).trim_start();
            let (value, after) = rest.split_once([' ', ',']).unwrap_or((rest, ""));
            if value.parse::<f64>().is_err() {
                let (label, name, value) = (&parameter.label, row.name, Visible(value));
                return Err(BuildError(format!(
                    "the {label} of `{name}` is a number, not `{value}`"
                )));
            }
            values.push(value.into());
            rest = after.trim_start();
        }
    }
    if !rest.is_empty() {
        return Err(BuildError(format!("`{}` has no place for `{}`", row.name, Visible(rest))));
    }
    Ok(Some(format!("<{}{}>", row.code.escape_ascii(), values.join(","))))
}

pub(super) fn missing_data(request: &[u8]) -> Option<String> {
    // A block of binary data may hold anything.
    request.starts_with(b"<").then_some(())?;
    grammar::tokens(request).find_map(|(token, _)| {
        let Token::Command { code, parameters } = token else { return None };
        let row = tables::command(code)?;
        let given = parameters.split(|&byte| byte == b',').take_while(|it| !it.is_empty()).count();
        let missing = row.parameters.iter().skip(given);
        // Empty text is allowed after another parameter: it clears a tag.
        let needed = missing.filter(|it| {
            !it.optional && (it.takes != ParameterType::Text || parameters.is_empty())
        });
        lacks_data(row.name, needed.map(|parameter| parameter.label.as_str()))
    })
}

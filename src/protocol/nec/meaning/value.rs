//! What a field's hex digits stand for.

use crate::protocol::reading::{Reading, unpadded};
use crate::protocol::table::{Item, Values, Width};
use crate::wire::text::{Escaped, hex_value};

pub(super) fn read<'a>(values: &'static Values, digits: &'a [u8]) -> Reading<'a> {
    match (values, hex_value(digits)) {
        (Values::Secret, _) => Reading::Masked,
        (Values::Raw, _) | (_, None) => Reading::Raw(digits),
        (Values::Number, Some(number)) => Reading::Number(number),
        (Values::Choices { choices, .. }, Some(number)) => {
            let choice = choices.iter().find(|(key, _)| hex_value(key.as_bytes()) == Some(number));
            choice.map_or(Reading::Number(number), |(_, name)| Reading::Named(number, name))
        }
        (Values::Bits(names), Some(bits)) => Reading::Bits(bits, names),
        (Values::Scaled(scale), Some(steps)) if scale.signed => {
            Reading::Quantity((steps as i16).into(), scale)
        }
        (Values::Scaled(scale), Some(steps)) => Reading::Quantity(steps.into(), scale),
    }
}

/// Whether a value is missing from a list that should hold it. Zero means "none" in most lists.
pub(super) fn is_unlisted(values: &Values, reading: &Reading<'_>) -> bool {
    matches!((values, reading), (Values::Choices { open: false, .. }, Reading::Number(1..)))
}

pub(super) fn read_item<'a>(item: &'static Item, characters: &'a [u8]) -> Reading<'a> {
    match item.width {
        Width::Text => Reading::Text(unpadded(characters, 0)),
        // The oldest manual may mean plain characters, so what is not hex is shown as it is.
        Width::HexText => hex_text(characters).map_or(Reading::Text(characters), |text| {
            Reading::Worded(Escaped(unpadded(&text, 0)).to_string())
        }),
        Width::Repeated(width) if item.values != Values::Raw && characters.len() > width => {
            let each =
                characters.chunks(width).map(|digits| read(&item.values, digits).to_string());
            // The only lists of plain numbers are IP addresses.
            let separator = if item.values == Values::Number { "." } else { " + " };
            Reading::Worded(each.collect::<Vec<_>>().join(separator))
        }
        _ => read(&item.values, characters),
    }
}

fn hex_text(digits: &[u8]) -> Option<Vec<u8>> {
    let (pairs, []) = digits.as_chunks::<2>() else { return None };
    pairs.iter().map(|pair| hex_value(pair).map(|byte| byte as u8)).collect()
}

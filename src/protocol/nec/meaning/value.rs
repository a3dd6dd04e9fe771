//! Decodes a field's hex digits into a value.

use crate::protocol::table::{LayoutField, Values, Width};
use crate::protocol::value::{FieldValue, unpadded};
use crate::wire::text::{Escaped, hex_value};

pub(super) fn read<'a>(values: &'static Values, digits: &'a [u8]) -> FieldValue<'a> {
    match (values, hex_value(digits)) {
        (Values::Secret, _) => FieldValue::Masked,
        (Values::Raw, _) | (_, None) => FieldValue::Raw(digits),
        (Values::Number, Some(number)) => FieldValue::Number(number),
        (Values::Choices { choices, .. }, Some(number)) => {
            let choice = choices.iter().find(|(key, _)| hex_value(key.as_bytes()) == Some(number));
            choice.map_or(FieldValue::Number(number), |(_, name)| FieldValue::Named(number, name))
        }
        (Values::Bits(names), Some(bits)) => FieldValue::Bits(bits, names),
        (Values::Scaled(scale), Some(steps)) if scale.signed => {
            FieldValue::Quantity((steps as i16).into(), scale)
        }
        (Values::Scaled(scale), Some(steps)) => FieldValue::Quantity(steps.into(), scale),
    }
}

/// Whether a value is missing from a complete list of choices. Zero means "none" in most lists.
pub(super) fn is_unlisted(values: &Values, decoded: &FieldValue<'_>) -> bool {
    matches!((values, decoded), (Values::Choices { open: false, .. }, FieldValue::Number(1..)))
}

pub(super) fn read_item<'a>(item: &'static LayoutField, characters: &'a [u8]) -> FieldValue<'a> {
    match item.width {
        Width::Text => FieldValue::Text(unpadded(characters, 0)),
        // The oldest manual may mean plain characters, so what is not hex is shown as it is.
        Width::HexText => hex_text(characters).map_or(FieldValue::Text(characters), |text| {
            FieldValue::Formatted(Escaped(unpadded(&text, 0)).to_string())
        }),
        Width::Repeated(width) if item.values != Values::Raw && characters.len() > width => {
            let each =
                characters.chunks(width).map(|digits| read(&item.values, digits).to_string());
            // The only lists of plain numbers are IP addresses.
            let separator = if item.values == Values::Number { "." } else { " + " };
            FieldValue::Formatted(each.collect::<Vec<_>>().join(separator))
        }
        _ => read(&item.values, characters),
    }
}

fn hex_text(digits: &[u8]) -> Option<Vec<u8>> {
    let (pairs, []) = digits.as_chunks::<2>() else { return None };
    pairs.iter().map(|pair| hex_value(pair).map(|byte| byte as u8)).collect()
}

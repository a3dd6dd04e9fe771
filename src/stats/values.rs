//! Reads the named values that a frame carries, such as a brightness or a temperature.

use std::sync::LazyLock;

use foldhash::HashSet;

use crate::protocol::{Field, Frame, Meaning};
use crate::wire::text::split_choice;

/// The fields that give a frame's structure, or data that has no known meaning.
const NOT_VALUES: &str = "address argument checksum command covered data destination end etx extra \
    keys kind length maximum parameters reply reserved result source start stray stx terminator \
    total type value";

/// A value that a display was sent, or has reported.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DisplayValue {
    /// In words: `power state`, `input 3`. Two commands can use one name for different things.
    pub(crate) name: String,
    /// `39.5 °C`, `HDMI 1` or `BAD`. A PIN or a password is masked.
    pub(crate) text: String,
    /// `None` for a choice or a text.
    pub(crate) number: Option<f64>,
}

impl DisplayValue {
    pub(super) fn of(field: &Field) -> Self {
        let name = field.name.replace('_', " ");
        match split_choice(&field.value).filter(|_| field.name != "text") {
            Some((_, choice)) => Self { name, text: choice.into(), number: None },
            None => Self { name, text: field.value.clone(), number: number_in(field) },
        }
    }

    /// `°C`, or nothing.
    pub(crate) fn unit(&self) -> &str {
        self.number.and(self.text.split_once(' ')).map_or("", |(_, unit)| unit)
    }
}

/// The number in `21` or `39.5 °C`. The bytes `00 AB` and the text `3 pumps` have none.
fn number_in(field: &Field) -> Option<f64> {
    let (digits, unit) = field.value.split_once(' ').unwrap_or((&field.value, ""));
    let is_byte = |word: &str| {
        word.len() == 2 && word.bytes().all(|c| matches!(c, b'0'..=b'9' | b'A'..=b'F'))
    };
    let is_unit = field.name != "text" && !unit.contains(' ') && !is_byte(unit);
    let is_decimal = digits.bytes().all(|c| c.is_ascii_digit() || b"+-.".contains(&c));
    digits
        .parse()
        .ok()
        .filter(|it: &f64| is_decimal && it.is_finite() && (unit.is_empty() || is_unit))
}

pub(super) fn is_value(field: &Field) -> bool {
    static NAMES: LazyLock<HashSet<&str>> = LazyLock::new(|| NOT_VALUES.split(' ').collect());
    !NAMES.contains(field.name)
}

/// The values in a frame. A damaged frame and a refusal have none. This explains the frame, which is
/// slow: a caller that sees every frame should skip those whose bytes have not changed.
pub(crate) fn values_in(frame: &Frame, bytes: &[u8]) -> Vec<DisplayValue> {
    let mut values = Vec::new();
    if !frame.status.is_valid() || frame.refused {
        return values;
    }
    frame.family.device_model().for_each_input(frame, bytes, &mut |input| {
        let text = if input.is_good { input.value.to_string() } else { "BAD".into() };
        let number = text.parse().ok();
        values.push(DisplayValue { name: format!("input {}", input.number), text, number });
    });
    if values.is_empty() {
        let mut meaning = Meaning::default();
        frame.family.protocol().explain(frame, bytes, &mut meaning);
        values.extend(meaning.fields().iter().filter(|it| is_value(it)).map(DisplayValue::of));
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::{Chunk, Direction};

    fn values(wire: Direction, bytes: &[u8]) -> Vec<(String, String, Option<f64>)> {
        let (mut decoder, mut values) = (crate::Decoder::new(), Vec::new());
        let mut read = |record: &crate::Record<'_>| {
            values.extend(values_in(record.frame().unwrap(), record.bytes()));
        };
        decoder.feed(Chunk::new(wire, None, bytes), &mut read);
        decoder.finish(&mut read);
        values.into_iter().map(|it| (it.name, it.text, it.number)).collect()
    }

    #[test]
    fn only_named_values_of_valid_frames_are_read() {
        let reply = b"\x0100AF12\x020000100000640064\x03\x04\r";
        let brightness = ("brightness".into(), "100".into(), Some(100.0));
        assert_eq!(values(Direction::Device, reply), [brightness]);
        assert_eq!(values(Direction::Device, b"\x0100AF12\x020000100000640065\x03\x04\r"), []);
        let input = ("input 3".into(), "21.7".into(), Some(21.7));
        assert_eq!(values(Direction::Host, b"<CV3,21.7><CI>"), [input]);
    }
}

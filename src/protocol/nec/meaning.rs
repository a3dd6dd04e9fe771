use super::tables;
use crate::protocol::{Frame, Meaning};
use crate::wire::text::Escaped;

pub(super) fn explain(_frame: &Frame, bytes: &[u8], meaning: &mut Meaning) {
    meaning.say(Escaped(bytes));
}

pub(super) fn field_names() -> Vec<&'static str> {
    tables::parameters().iter().map(|row| row.field.as_str()).collect()
}

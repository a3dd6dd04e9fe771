//! Tab completion. It runs the parser to find what may come next, so the two cannot disagree.

use std::ops::Range;

use super::error::Expected;
use super::grammar::{self, is_word_character};
use super::words::{self, FIELD_PREFIX, Key};
use crate::protocol::Families;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Completion {
    /// The byte offsets of the unfinished word, which a candidate replaces.
    pub(crate) place: Range<usize>,
    /// The most likely first.
    pub(crate) candidates: Vec<String>,
}

/// The ways to finish the word that ends at the byte offset `cursor`.
pub(crate) fn complete(text: &str, cursor: usize, families: Families) -> Completion {
    let typed = &text[..text.floor_char_boundary(cursor)];
    let before = typed.trim_end_matches(is_word_character);
    let stem = typed[before.len()..].to_ascii_lowercase();
    let expected = match grammar::filter(before, families) {
        Ok(_) => Expected::Connective,
        Err(error) if error.place.is_empty() => error.expected,
        Err(_) => Expected::Other,
    };
    let last_word = before.trim_end().rsplit(|c| !is_word_character(c)).next().unwrap_or_default();
    let names: Vec<&str> = match expected {
        Expected::Expr => words::first_words(families).chain([FIELD_PREFIX]).collect(),
        Expected::Operator(key) => key.operators().into(),
        Expected::Value(key) => key.choices(families).map(words::Word::name).collect(),
        // A field is a test by itself, and also the start of a comparison.
        Expected::Connective => {
            [Key::named(last_word, families).map_or(&[][..], Key::operators), &["and", "or"]]
                .concat()
        }
        Expected::Other => Vec::new(),
    };
    let mut candidates: Vec<String> =
        if expected == Expected::Expr && stem.starts_with(FIELD_PREFIX) {
            words::fields(families).collect()
        } else {
            names.into_iter().map(String::from).collect()
        };
    candidates.retain(|candidate| candidate.starts_with(&stem));
    Completion { place: before.len()..typed.len(), candidates }
}

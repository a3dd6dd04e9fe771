//! Parses the notations in which people write bytes as text: pasted strings, logs and source code.
//!
//! A text often has several possible readings (`60 67` is hex or decimal). This module returns them
//! all, the most likely first. The caller chooses by which of them contains valid frames.

mod inline;
mod list;
mod token;
mod types;
mod wrapping;
mod write;

use std::cmp::Reverse;

pub(crate) use types::{Notation, Reading};

/// Scores per byte are compared in steps of one over this. Smaller differences count as a tie.
const SCORE_SCALE: u64 = 64;

impl Notation {
    /// Decodes this notation's escapes in a text that has no quotes or label around it.
    pub(crate) fn unescape(self, text: &str) -> Vec<u8> {
        inline::read(text, self, false).0.bytes
    }

    /// Reads one line in this notation, even if another would fit it better.
    pub(crate) fn read(self, text: &str) -> Option<Reading> {
        let layers = wrapping::layers(text);
        if self.is_list() {
            layers
                .iter()
                .find_map(|layer| layer.accept(list::TokenList::of(layer.text, false)?.read(self)?))
        } else {
            let innermost = layers.iter().rfind(|layer| !layer.may_be_prose)?;
            Some(inline::read(innermost.text, self, false).0)
        }
    }
}

/// Every plausible reading of one line, the most likely first. Quotes, an assignment, a call or a
/// label around the bytes are ignored. The last readings are always `Notation::Text`.
pub(crate) fn readings(text: &str) -> Vec<Reading> {
    all_readings(text, false)
}

/// Like `readings`, for a frame whose checksum may be a placeholder: `??`, `XX`, `BCC`, `<CHK>`.
pub(crate) fn templates(text: &str) -> Vec<Reading> {
    all_readings(text, true)
}

/// The reading with the highest score per byte. The first wins a tie.
pub(crate) fn best(readings: Vec<Reading>, score: impl Fn(&[u8]) -> u32) -> Option<Reading> {
    // Per byte, because otherwise an escape left as four characters would outscore its one byte.
    let share =
        |bytes: &[u8]| (u64::from(score(bytes)) * SCORE_SCALE).div_ceil(bytes.len().max(1) as u64);
    readings.into_iter().min_by_key(|reading| Reverse(share(&reading.bytes)))
}

fn all_readings(text: &str, allow_placeholders: bool) -> Vec<Reading> {
    let layers = wrapping::layers(text);
    let lists = layers.iter().find_map(|layer| {
        let list = list::TokenList::of(layer.text, allow_placeholders)?;
        let found =
            list.notations().into_iter().filter_map(|notation| layer.accept(list.read(notation)?));
        Some(found.collect::<Vec<_>>()).filter(|found| !found.is_empty())
    });
    let mut found = lists.unwrap_or_default();
    let (is_list, first_inline) = (!found.is_empty(), found.len());
    for layer in layers.iter().rev() {
        // `Manual` also accepts a list such as `01h 30h`, and would only repeat its reading.
        let notations =
            inline::NOTATIONS.into_iter().filter(|&n| !is_list || n != Notation::Manual);
        for (reading, uses_escapes) in
            notations.map(|n| inline::read(layer.text, n, allow_placeholders))
        {
            let is_new = |new: &Reading| {
                !found[first_inline..]
                    .iter()
                    .any(|old| (&old.bytes, &old.placeholders) == (&new.bytes, &new.placeholders))
            };
            found.extend(layer.accept(reading).filter(|reading| uses_escapes && is_new(reading)));
        }
    }
    let (sure, doubtful): (Vec<&wrapping::Layer<'_>>, Vec<_>) =
        layers.iter().rev().partition(|layer| !layer.may_be_prose);
    let plain = sure.into_iter().chain(doubtful);
    found.extend(plain.map(|layer| inline::read(layer.text, Notation::Text, allow_placeholders).0));
    found
}

#[cfg(test)]
mod tests;

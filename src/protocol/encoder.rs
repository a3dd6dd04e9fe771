//! The encoder: turns what a user types into requests with the right checksum.
//!
//! In each family's `encoder` folder, `builder.rs` assembles frames and `words.rs` parses the
//! user's text.

use super::frame::Address;
use super::message::Message;
use super::overrides::Overrides;
use crate::wire::nearest;
use crate::wire::text::Visible;

/// Builds one family's requests.
pub(crate) trait Encoder: Sync {
    /// Parses a display's address as a user types it.
    fn parse_address(&self, word: &str) -> Result<Address, BuildError>;

    /// Builds the requests that the words after the family's name describe.
    fn build(&self, words: &str, overrides: &Overrides) -> Result<Vec<Message>, BuildError>;

    /// The checksum that belongs between these bytes, if this family puts one there.
    fn checksum_between(
        &self,
        before: &[u8],
        after: &[u8],
        overrides: &Overrides,
    ) -> Option<Vec<u8>>;

    /// The requests that deselect one display and select another. There are none if each request
    /// carries its own address.
    fn select_display(
        &self,
        _from: Option<Address>,
        _to: Address,
        _overrides: &Overrides,
    ) -> Vec<Message> {
        Vec::new()
    }
}

/// Why a text does not describe a frame.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct BuildError(pub(crate) String);

impl BuildError {
    /// The error for an unknown word. It suggests the nearest of the `known` words, or else gives
    /// the `hint`.
    pub(super) fn unknown<'a>(
        what: &str,
        word: &str,
        known: impl Iterator<Item = &'a str>,
        hint: &str,
    ) -> Self {
        Self(match nearest(word, known) {
            Some(name) => format!("unknown {what} `{}`; did you mean `{name}`?", Visible(word)),
            None => format!("unknown {what} `{}`; {hint}", Visible(word)),
        })
    }
}

/// A name without its case, spaces and punctuation, so that `hdmi1` finds `HDMI 1`.
pub(super) fn normalized(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The first word of `text`, and the rest.
pub(crate) fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    text.split_once(char::is_whitespace)
        .map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}

/// Each way to split `text` into a normalized name and the rest, the longest name first.
pub(super) fn names_in(text: &str) -> impl Iterator<Item = (String, &str)> {
    /// No name has more words than this.
    const MAX_WORDS: usize = 12;
    let ends = text.match_indices(char::is_whitespace).map(|(at, _)| at).take(MAX_WORDS);
    let ends: Vec<_> = ends.chain([text.len()]).collect();
    ends.into_iter().rev().map(|end| (normalized(&text[..end]), text[end..].trim()))
}

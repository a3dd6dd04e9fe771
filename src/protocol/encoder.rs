//! The encoder: turns what a user types into requests with the right checksum.
//!
//! In each family's `encoder` folder, `builder.rs` assembles frames, `words.rs` parses the user's
//! text, `list.rs` lists the names that it takes, and `correct.rs` corrects a wrong request.

#[cfg(test)]
mod tests;

use super::frame::{Address, Command, Frame};
use super::message::Message;
use super::overrides::Overrides;
use crate::wire::nearest;
use crate::wire::text::{Hex, Visible};

/// Builds one family's requests.
pub(crate) trait Encoder: Sync {
    /// Parses a display's address as a user types it.
    fn parse_address(&self, word: &str) -> Result<Address, BuildError>;

    /// Builds the requests that the words after the family's name describe.
    fn build(&self, words: &str, overrides: &Overrides) -> Result<Vec<Message>, BuildError>;

    /// The commands and parameters that [`build`](Self::build) takes by name.
    fn commands(&self) -> Vec<CommandInfo> {
        Vec::new()
    }

    /// The names that `build` takes for values whose fields have another name.
    fn field_aliases(&self) -> &'static [FieldAlias] {
        &[]
    }

    /// The word that `build` takes for a field's value, if the value is shown under another name.
    fn value_alias(&self, _field: &str, _value: &str) -> Option<&'static str> {
        None
    }

    /// Whether its description marks a field as secret. Damaged bytes may then hold one anywhere.
    fn has_secret_fields(&self) -> bool {
        false
    }

    /// A described frame, built again with zeros in its secret fields.
    fn without_secrets(&self, _frame: &Frame, _bytes: &[u8]) -> Option<(Frame, Vec<u8>)> {
        None
    }

    /// A warning if this family's request lacks data that its command needs.
    fn missing_data(&self, _request: &[u8]) -> Option<String> {
        None
    }

    /// The checksum that belongs between these bytes, if this family puts one there.
    fn checksum_between(
        &self,
        before: &[u8],
        after: &[u8],
        overrides: &Overrides,
    ) -> Option<Vec<u8>>;

    /// A frame's bytes with `to` in place of the address of its display, and a checksum to match.
    /// One that names no display stays as it is. `None` if the address does not fit.
    fn readdressed(&self, frame: &Frame, bytes: &[u8], to: Address) -> Option<Vec<u8>>;

    /// What is wrong with bytes that are meant as one request. `None` if nothing is, or if they are
    /// not nearly a request of this family.
    fn correct(&self, _bytes: &[u8]) -> Option<Correction> {
        None
    }

    /// The line settings and modes to check if a valid request gets no answer.
    fn line_advice(&self) -> &'static str {
        "Check that both ends have the same baud rate, data bits, parity and stop bits."
    }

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

/// A command or a parameter, for `send --list` and for completion.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct CommandInfo {
    /// The words to type after the address: `brightness`, `set TV channel`.
    pub(crate) name: String,
    /// Shorter names for it.
    pub(crate) aliases: Vec<&'static str>,
    /// As the manuals write it: `00-10`, `VOL`.
    pub(crate) code: String,
    /// What may follow the name, in words. Empty if nothing may.
    pub(crate) values: String,
    /// The names that its first value can have.
    pub(crate) choices: Vec<&'static str>,
}

/// A second name for a field, in filters.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct FieldAlias {
    /// In snake case.
    pub(crate) name: String,
    pub(crate) field: &'static str,
    /// The alias holds only in frames with this command, since others use the field's name too.
    pub(crate) command: Option<Command>,
}

/// The warning for a request that ends before these fields. `None` if there are none.
pub(super) fn lacks_data<'a>(
    command: &str,
    fields: impl Iterator<Item = &'a str>,
) -> Option<String> {
    let fields = fields.collect::<Vec<_>>().join(", ");
    (!fields.is_empty())
        .then(|| format!("`{command}` lacks its data ({fields}), so a display may refuse it"))
}

/// `text` without the punctuation that a summary has before a value.
pub(super) fn without_separator(text: &str) -> &str {
    text.trim_start_matches([' ', ',', '=', ':'])
}

/// The mistakes in a request, and the request without them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Correction {
    pub(crate) kind: MistakeKind,
    /// Never empty. They quote no data, which could be a password.
    pub(crate) mistakes: Vec<String>,
    /// `None` if the bytes do not show what was meant.
    pub(crate) frame: Option<Vec<u8>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum MistakeKind {
    #[default]
    Request,
    /// Only the checksum is wrong.
    Checksum,
    /// The frame is valid, and right for some displays or purposes.
    Possible,
}

impl Correction {
    pub(super) fn add(&mut self, mistake: impl Into<String>) {
        if self.kind == MistakeKind::Checksum {
            self.kind = MistakeKind::Request;
        }
        self.mistakes.push(mistake.into());
    }

    pub(super) fn add_if(&mut self, is_made: bool, mistake: impl Into<String>) {
        if is_made {
            self.add(mistake);
        }
    }

    pub(super) fn add_wrong_checksum(&mut self, sent: &[u8], needed: &[u8]) {
        let (is_only_mistake, right) = (self.mistakes.is_empty(), Hex(needed));
        self.add(match sent.len() {
            0 => format!("the checksum is missing: it should be {right}"),
            len if len > needed.len() => {
                format!("the checksum takes {len} bytes ({}), and should be {right}, raw and not as digits", Hex(sent))
            }
            _ => format!("the checksum is {} and should be {right}", Hex(sent)),
        });
        if is_only_mistake && sent.len() >= needed.len() {
            self.kind = MistakeKind::Checksum;
        }
    }

    /// The finished correction, or `None` if there was no mistake.
    pub(super) fn with_frame(self, frame: Vec<u8>) -> Option<Self> {
        (!self.mistakes.is_empty()).then_some(Self { frame: Some(frame), ..self })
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
pub(crate) fn normalized(name: &str) -> String {
    normalized_chars(name).collect()
}

/// Whether `name` is `wanted` once it is [`normalized`]. It is quick enough to search a table.
pub(crate) fn is_named(name: &str, wanted: &str) -> bool {
    normalized_chars(name).eq(wanted.chars())
}

fn normalized_chars(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase)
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

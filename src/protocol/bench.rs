//! What a family offers to whoever transmits: frames to send, and a display to send them to.
//!
//! Each family's `bench` folder has the same files:
//!
//! | File | Job |
//! |---|---|
//! | `builder` | puts frames together |
//! | `words` | reads what a user types for `send` |
//! | `traffic` | a controller's everyday requests |
//! | `device` | takes requests off a line that displays share |
//! | `display` | one display's state |
//! | `cases` | odd requests, for `fuzz` |
//! | `harm` | which of them are safe to send |
//! | `health` | whether the display is still well |

use std::time::Duration;

use fastrand::Rng;

use super::{Address, Check, Overrides, Rule};
use crate::wire::text::Visible;
use crate::wire::{Time, nearest};

/// One family's side of the test bench. Like the rest of a family, it has no clock and no I/O.
pub(crate) trait Bench: Sync {
    /// The address that a user means by this word.
    fn address(&self, word: &str) -> Result<Address, BuildError>;

    /// The address of a display as it leaves the factory.
    fn first_address(&self) -> Address;

    /// Whether a display can have this address as its own, on a line that it shares or not.
    fn can_have(&self, address: Address, is_shared: bool) -> bool;

    /// Some addresses that can share a line, for a made-up installation.
    fn some_addresses(&self, rng: &mut Rng) -> Vec<Address>;

    /// The requests that a user means by the words after the family's name.
    fn build(&self, words: &str, overrides: &Overrides) -> Result<Vec<Message>, BuildError>;

    /// The check that belongs between these bytes, if that is where this family puts one.
    fn check_between(&self, before: &[u8], after: &[u8], overrides: &Overrides) -> Option<Vec<u8>>;

    /// Displays with these addresses on one line, all switched on.
    fn displays(&self, addresses: &[Address], overrides: &Overrides) -> Box<dyn Device>;

    /// The requests that turn from one display to another, where requests hold no address.
    fn turn(&self, _from: Option<Address>, _to: Address, _overrides: &Overrides) -> Vec<Message> {
        Vec::new()
    }

    /// One everyday transaction of a controller, which a sound display accepts.
    fn sample_transaction(&self, to: Address, overrides: &Overrides, rng: &mut Rng)
    -> Vec<Message>;

    /// Queries that change nothing, of which a display accepts at least one.
    fn probes(&self, to: Address, overrides: &Overrides) -> Vec<Message>;

    /// A transaction that goes for a weak spot of this family's parsers. It may be dangerous.
    fn case(&self, to: Address, overrides: &Overrides, rng: &mut Rng) -> Case;

    /// A request that has been tampered with, with its check right again if it still has a place
    /// for one. With `refit`, a length that it states is put right too.
    fn fix_checksum(&self, bytes: Vec<u8>, refit: bool, overrides: &Overrides) -> Message;

    /// Whether these bytes hold only commands that are known to do no lasting harm, however
    /// leniently a display reads them.
    fn is_harmless(&self, bytes: &[u8]) -> bool;

    /// For each answer in `heard`, whether it says yes. `None` unless all are whole and sound.
    fn verdicts(&self, sent: &[u8], heard: &[u8], overrides: &Overrides) -> Option<Vec<bool>>;

    /// What frees a sound display that is still waiting for the rest of `sent`.
    fn unblock(&self, sent: &[u8]) -> Message;
}

/// One try at a display's parser.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Case {
    /// What is odd about it.
    pub(crate) tactic: &'static str,
    /// Each is sent once the one before it has been accepted.
    pub(crate) steps: Vec<Message>,
}

impl Case {
    pub(super) fn new(tactic: &'static str, steps: impl Into<Vec<Message>>) -> Self {
        Self { tactic, steps: steps.into() }
    }

    pub(crate) fn bytes(&self) -> Vec<u8> {
        self.steps.iter().flat_map(|step| &step.bytes).copied().collect()
    }
}

/// A model of the displays on one line.
pub(crate) trait Device: Send {
    /// Takes the next byte, and adds whatever is said in answer.
    fn hear(&mut self, byte: u8, now: Time, answers: &mut Vec<Message>);

    /// When it stops waiting for the rest of something.
    fn deadline(&self) -> Option<Time>;

    /// Says that the deadline has passed.
    fn time_out(&mut self, answers: &mut Vec<Message>);

    /// Makes it say no to sound requests, as when someone is in its menu.
    fn set_refusing(&mut self, refusing: bool);
}

/// Bytes that one side sends in one go.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Message {
    pub(crate) bytes: Vec<u8>,
    pub(crate) check: Option<Check>,
    /// A request that a display must answer.
    pub(crate) expects_reply: bool,
    /// An answer that says no.
    pub(crate) refusal: bool,
    /// The silence that the protocol puts before it.
    pub(crate) delay: Duration,
    /// How long the display is busy once it has answered, beyond the family's usual pause.
    pub(crate) busy: Duration,
    /// A request whose answer goes on after a gap of less than this.
    pub(crate) linger: Duration,
}

impl Message {
    pub(crate) fn new(bytes: impl Into<Vec<u8>>) -> Self {
        Self { bytes: bytes.into(), ..Self::default() }
    }

    /// Writes the check of the bytes from `from` up to `to` over those at `at`.
    pub(super) fn sealed(mut self, rule: Rule, from: usize, to: usize, at: usize) -> Self {
        let mut check = Check::new(rule, &self.bytes, from..to, at, 0);
        check.repair(&mut self.bytes);
        check.received = check.computed;
        Self { check: Some(check), ..self }
    }

    /// This message with `value` in the place of its check, if it has one.
    pub(crate) fn with_check(mut self, value: u16) -> Self {
        if let Some(check) = &mut self.check {
            check.received = if check.rule == Rule::Crc16 { value } else { value & 0xFF };
            let mut forged = *check;
            forged.computed = check.received;
            forged.repair(&mut self.bytes);
        }
        self
    }

    pub(super) fn expects_reply(self, expects_reply: bool) -> Self {
        Self { expects_reply, ..self }
    }

    pub(super) fn refusing(self) -> Self {
        Self { refusal: true, ..self }
    }
}

/// Why some words describe no frame.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct BuildError(pub(crate) String);

impl BuildError {
    /// Names the nearest of the `known` words, or else gives the `hint`.
    pub(super) fn unknown<'a>(
        what: &str,
        word: &str,
        known: impl Iterator<Item = &'a str>,
        hint: &str,
    ) -> Self {
        Self(match nearest(word, known) {
            Some(name) => format!("`{}` is no {what}; did you mean `{name}`?", Visible(word)),
            None => format!("`{}` is no {what}; {hint}", Visible(word)),
        })
    }
}

/// A name without its case, spaces and punctuation, so that `hdmi1` finds `HDMI 1`.
pub(super) fn plain(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The first word of `text`, and the rest.
pub(crate) fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    text.split_once(char::is_whitespace)
        .map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}

/// Each way to cut `text` into a name and what follows it, the longest name first.
pub(super) fn names_in(text: &str) -> impl Iterator<Item = (String, &str)> {
    /// No name has more words than this.
    const MAX_WORDS: usize = 12;
    let ends = text.match_indices(char::is_whitespace).map(|(at, _)| at).take(MAX_WORDS);
    let ends: Vec<_> = ends.chain([text.len()]).collect();
    ends.into_iter().rev().map(|end| (plain(&text[..end]), text[end..].trim()))
}

/// Text of about a length at which buffers end, up to `longest`, with nothing that frames it.
pub(super) fn long_text(rng: &mut Rng, longest: usize) -> Vec<u8> {
    let len = (1 << rng.u32(4..=longest.ilog2() + 1)) + rng.usize(..12) - 2;
    let pattern: &[u8] = pick(rng, &[b"A", b"A", b"9", b"F", b" ", b"%s%n", b"\xFF"]);
    pattern.iter().copied().cycle().take(len.min(longest)).collect()
}

/// One of `choices`, which must not be empty.
pub(crate) fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

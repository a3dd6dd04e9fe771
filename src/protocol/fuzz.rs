//! The fuzz profile: what `tapline fuzz` must know about a family.
//!
//! In each family's `fuzz` folder, `cases.rs` makes unusual requests, `allowlist.rs` decides which
//! are safe to send, and `probe.rs` tests whether the display still works.

use fastrand::Rng;

use super::frame::Address;
use super::message::Message;
use super::overrides::Overrides;
use super::random::pick;

/// Makes one family's fuzz cases, and reads the display's replies to them.
pub(crate) trait FuzzProfile: Sync {
    /// Queries that change nothing. A working display accepts at least one.
    fn probes(&self, to: Address, overrides: &Overrides) -> Vec<Message>;

    /// A transaction aimed at a likely weakness of this family's parsers. It may be dangerous.
    fn case(&self, to: Address, overrides: &Overrides, rng: &mut Rng) -> Case;

    /// Corrects the checksum of a mutated request, if it still has a place for one. With
    /// `fix_length`, its length field is corrected too.
    fn fix_checksum(&self, bytes: Vec<u8>, fix_length: bool, overrides: &Overrides) -> Message;

    /// Whether these bytes hold only commands that are known to do no lasting harm, even if a
    /// display parses them leniently.
    fn is_harmless(&self, bytes: &[u8]) -> bool;

    /// For each reply in `received`, whether it accepts the request. `None` if any is invalid.
    fn verdicts(&self, sent: &[u8], received: &[u8], overrides: &Overrides) -> Option<Vec<bool>>;

    /// The bytes that reset a working display that still waits for the rest of `sent`.
    fn unblock(&self, sent: &[u8]) -> Message;
}

/// One test of a display's parser.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Case {
    /// What is unusual about it.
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

/// Text without delimiters, of at most `max_len` bytes. Its length is near a power of two, which is
/// where buffers usually end.
pub(super) fn long_text(rng: &mut Rng, max_len: usize) -> Vec<u8> {
    let len = (1 << rng.u32(4..=max_len.ilog2() + 1)) + rng.usize(..12) - 2;
    let pattern: &[u8] = pick(rng, &[b"A", b"A", b"9", b"F", b" ", b"%s%n", b"\xFF"]);
    pattern.iter().copied().cycle().take(len.min(max_len)).collect()
}

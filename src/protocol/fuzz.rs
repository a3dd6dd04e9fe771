//! The fuzz profile: what `tapline fuzz` must know about a family.
//!
//! In each family's `fuzz` folder, `sweep.rs` lists the boundary cases, `cases.rs` makes random
//! ones, `allowlist.rs` decides which are safe to send, `probe.rs` judges requests and replies, and
//! `settings.rs` reads and writes what the cases change.

use std::time::Duration;

use fastrand::Rng;

use super::frame::Address;
use super::message::Message;
use super::overrides::Overrides;
use super::random::pick;

/// The tactic of cases whose only error is the checksum of the last step.
pub(crate) const WRONG_CHECKSUM: &str = "wrong checksum";
/// The tactic of cases whose replies [`FuzzProfile::leaks`] judges.
pub(crate) const LEAK: &str = "read past the end";
/// The tactic of a case that needs a display that has had no other command yet.
pub(crate) const FIRST_COMMAND: &str = "step with nothing before it";
/// The tactic of many bad frames with no good one between them.
pub(crate) const BURST: &str = "many bad frames";
/// How many those are: one more than a table of 64 holds.
pub(crate) const BURST_LEN: usize = 65;
/// Text that is sent only in requests that store nothing, so that no later reply may hold it.
const MARKER: &[u8] = b"JZ";

/// Lengths of text at and just past the usual sizes of a buffer.
pub(super) const BUFFER_LENGTHS: [usize; 16] =
    [0, 1, 8, 9, 16, 17, 21, 32, 33, 64, 65, 128, 129, 245, 257, 1100];

/// Makes one family's fuzz cases, and reads the display's replies to them.
pub(crate) trait FuzzProfile: Sync {
    /// Queries that change nothing. A working display accepts at least one.
    fn probes(&self, to: Address, overrides: &Overrides) -> Vec<Message>;

    /// A few valid requests of different kinds, with settings first. Their values are random, so
    /// that a damaged one that is obeyed changes something.
    fn examples(&self, to: Address, overrides: &Overrides, rng: &mut Rng) -> Vec<Message>;

    /// The cases at the boundaries of each field, with the likeliest to fail first. They may be
    /// dangerous.
    fn sweep(&self, _to: Address, _overrides: &Overrides) -> Vec<Case> {
        Vec::new()
    }

    /// A random transaction aimed at a likely weakness of this family's parsers. It may be
    /// dangerous.
    fn case(&self, to: Address, overrides: &Overrides, rng: &mut Rng) -> Case;

    /// Corrects the checksum of a mutated request, if it still has a place for one. With
    /// `fix_length`, its length field is corrected too.
    fn fix_checksum(&self, bytes: Vec<u8>, fix_length: bool, overrides: &Overrides) -> Message;

    /// Whether these bytes hold only commands that are known to do no lasting harm, even if a
    /// display parses them leniently.
    fn is_harmless(&self, bytes: &[u8]) -> bool;

    /// Whether these bytes could change a display other than `to`.
    fn changes_others(&self, _bytes: &[u8], _to: Address) -> bool {
        false
    }

    /// Addresses that a faulty comparison would confuse with `to`.
    fn similar_addresses(&self, _to: Address) -> Vec<Address> {
        Vec::new()
    }

    /// The settings that cases change and that can be read. Those with the same name are
    /// alternatives, for different models. The first is a level that may end in `10` and `11`.
    fn settings(&self, _to: Address, _overrides: &Overrides) -> Vec<Setting> {
        Vec::new()
    }

    /// Why no working display obeys this request, however lenient it is. `None` if one might.
    fn defect(&self, _request: &[u8], _to: Address) -> Option<Defect> {
        None
    }

    /// Whether each step is one whole frame, so that no working display waits for more.
    fn is_complete(&self, steps: &[Message], overrides: &Overrides) -> bool;

    /// Whether the next step is a block of data, which is sent only if this request is accepted.
    fn announces_block(&self, _request: &[u8]) -> bool {
        false
    }

    /// For each reply in `received`, whether it accepts the request. `None` if any is invalid.
    fn verdicts(&self, sent: &[u8], received: &[u8], overrides: &Overrides) -> Option<Vec<bool>>;

    /// False if the replies show that they are all for other requests.
    fn may_answer(&self, _request: &[u8], _received: &[u8]) -> bool {
        true
    }

    /// Whether the last reply of a [`LEAK`] case holds bytes that its request must not give.
    fn leaks(&self, _exchanges: &[Exchange<'_>]) -> bool {
        false
    }

    /// The bytes, and then the silence, that reset a working display that still waits for the rest
    /// of `sent`.
    fn unblock(&self, sent: &[u8]) -> Message;
}

/// One test of a display's parser.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Case {
    /// What is unusual about it.
    pub(crate) tactic: &'static str,
    /// They are sent in order, with no probe between them.
    pub(crate) steps: Vec<Message>,
    /// The field whose boundary it tests.
    pub(crate) field: Option<FieldValue>,
    /// The address that it queries, if that is not the display's own.
    pub(crate) other_address: Option<Address>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct FieldValue {
    /// The index of the step that has the field.
    pub(crate) step: usize,
    pub(crate) name: &'static str,
    pub(crate) value: String,
}

impl Case {
    pub(crate) fn new(tactic: &'static str, steps: impl Into<Vec<Message>>) -> Self {
        Self { tactic, steps: steps.into(), field: None, other_address: None }
    }

    /// A request with one field at a boundary.
    pub(super) fn boundary(request: Message, name: &'static str, value: impl ToString) -> Self {
        let field = Some(FieldValue { step: 0, name, value: value.to_string() });
        Self { field, ..Self::new("boundary value", [request]) }
    }

    /// This case with steps that prepare it, and steps that use what it has stored.
    pub(super) fn between(mut self, before: Vec<Message>, after: Vec<Message>) -> Self {
        self.field.iter_mut().for_each(|field| field.step += before.len());
        Self { steps: [before, self.steps, after].concat(), ..self }
    }

    pub(crate) fn bytes(&self) -> Vec<u8> {
        self.steps.iter().flat_map(|step| &step.bytes).copied().collect()
    }
}

/// Why a request must not change a setting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Defect {
    WrongChecksum,
    Malformed,
    OtherAddress,
    /// It writes past the end of a store. It may change that store, but nothing else.
    PastEnd,
}

/// A step of a case, and what the display sent after it.
pub(crate) struct Exchange<'a> {
    pub(crate) request: &'a Message,
    pub(crate) reply: Vec<u8>,
    pub(crate) is_accepted: bool,
}

/// Takes a setting's value from the replies to its query.
type ReadValue = dyn Fn(&[u8]) -> Option<Vec<u8>>;
/// Makes the requests that write a value which was read this long ago.
type WriteValue = dyn Fn(&[u8], Duration) -> Vec<Message>;

/// Something in a display that can be read and written.
pub(crate) struct Setting {
    pub(crate) name: &'static str,
    /// What a request that writes it holds. `None` for one that changes by itself.
    pub(crate) code: Option<&'static [u8]>,
    pub(crate) query: Vec<Message>,
    pub(crate) read: Box<ReadValue>,
    pub(crate) write: Box<WriteValue>,
}

/// The ends of a range, the values just outside it, and its middle.
pub(super) fn boundaries(low: u32, high: u32) -> impl Iterator<Item = u32> {
    let middle = low.midpoint(high);
    [high + 1, low.saturating_sub(1), middle, high, low, middle + (high - low) % 2].into_iter()
}

/// Every short length, and those at which a header could make a frame fill 128 or 256 bytes.
pub(super) fn every_length() -> impl Iterator<Item = usize> {
    (0..=68).chain(112..=130).chain(240..=258)
}

pub(super) fn marker(len: usize) -> Vec<u8> {
    MARKER.iter().copied().cycle().take(len).collect()
}

/// Whether `bytes` hold three characters of a [`marker`].
pub(crate) fn holds_marker(bytes: &[u8]) -> bool {
    marker(4).windows(3).any(|part| holds(bytes, part))
}

pub(crate) fn holds(bytes: &[u8], part: &[u8]) -> bool {
    memchr::memmem::find(bytes, part).is_some()
}

/// Whether no lenient parser reads this as a number. Those accept signs, spaces and `0x`.
pub(super) fn is_no_number(text: &[u8]) -> bool {
    text.iter().any(|byte| matches!(byte, b'G'..=b'W' | b'Y' | b'Z' | b'%' | b'*'))
}

/// Text without delimiters, of at most `max_len` bytes. Its length is near a power of two, which is
/// where buffers usually end.
pub(super) fn long_text(rng: &mut Rng, max_len: usize) -> Vec<u8> {
    let len = (1 << rng.u32(4..=max_len.ilog2() + 1)) + rng.usize(..12) - 2;
    let pattern: &[u8] = pick(rng, &[b"A", b"A", b"9", b"F", b" ", b"%s%n", b"\xFF"]);
    pattern.iter().copied().cycle().take(len.min(max_len)).collect()
}

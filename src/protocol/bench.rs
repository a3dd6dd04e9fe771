//! What a family offers to whoever transmits: frames to send, and a display to send them to.

use std::time::Duration;

use fastrand::Rng;

use super::{Address, Check, Pins, Rule};
use crate::wire::Time;

/// One family's side of the test bench. Like the rest of a family, it has no clock and no I/O.
pub(crate) trait Bench: Sync {
    /// The address that a user means by this word.
    fn address(&self, word: &str) -> Result<Address, BuildError>;

    /// The address of a display as it leaves the factory.
    fn first_address(&self) -> Address;

    /// Some addresses that can share a line, for a made-up installation.
    fn some_addresses(&self, rng: &mut Rng) -> Vec<Address>;

    /// Displays with these addresses on one line, all switched on.
    fn displays(&self, addresses: &[Address], pins: &Pins) -> Box<dyn Device>;

    /// The requests that turn from one display to another, where requests hold no address.
    fn turn(&self, _from: Option<Address>, _to: Address, _pins: &Pins) -> Vec<Message> {
        Vec::new()
    }

    /// One everyday transaction of a controller, which a sound display accepts.
    fn errand(&self, to: Address, pins: &Pins, rng: &mut Rng) -> Vec<Message>;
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
    pub(crate) owed: bool,
    /// An answer that says no.
    pub(crate) refusal: bool,
    /// The silence that the protocol puts before it.
    pub(crate) delay: Duration,
    /// How long the display is busy once it has answered, beyond the family's usual pause.
    pub(crate) busy: Duration,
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

    pub(super) fn owed(self, owed: bool) -> Self {
        Self { owed, ..self }
    }

    pub(super) fn refusing(self) -> Self {
        Self { refusal: true, ..self }
    }
}

/// Why some words describe no frame.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub(crate) struct BuildError(pub(crate) String);

/// One of `choices`, which must not be empty.
pub(crate) fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

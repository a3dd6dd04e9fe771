//! A message that is ready to send, with what the sender must know about its timing.

use std::time::Duration;

use super::checksum::{Check, Rule};

/// Bytes that one side sends without a pause.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Message {
    pub(crate) bytes: Vec<u8>,
    pub(crate) check: Option<Check>,
    /// A request that a display must answer.
    pub(crate) expects_reply: bool,
    /// A reply that refuses its request.
    pub(crate) refusal: bool,
    /// The pause that the protocol requires before it.
    pub(crate) delay: Duration,
    /// How long the display is busy once it has answered, beyond the family's usual pause.
    pub(crate) busy: Duration,
    /// For a request: the longest pause that can occur within its reply.
    pub(crate) max_reply_gap: Duration,
}

impl Message {
    pub(crate) fn new(bytes: impl Into<Vec<u8>>) -> Self {
        Self { bytes: bytes.into(), ..Self::default() }
    }

    /// Computes the checksum of the bytes `from..to`, and writes it at offset `at`.
    pub(super) fn with_computed_checksum(
        mut self,
        rule: Rule,
        from: usize,
        to: usize,
        at: usize,
    ) -> Self {
        let mut check = Check::new(rule, &self.bytes, from..to, at, 0);
        check.write(check.computed_u32(), &mut self.bytes);
        Self { check: Some(check), ..self }
    }

    /// This message with `value` in place of its checksum, if it has one.
    pub(crate) fn with_checksum(mut self, value: u32) -> Self {
        if let Some(check) = &mut self.check {
            check.write(value, &mut self.bytes);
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

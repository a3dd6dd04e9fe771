//! The form in which a cause describes the damage that it does to one message.

use super::message::DamagedMessage;
use super::repair::Repairer;
use super::sensitive::SensitiveByte;
use crate::doctor::finding::Cause;
use crate::protocol::FrameNote;

/// A pattern of damage that points to one cause. It must be a `static`: its address identifies it.
#[derive(Debug)]
pub(crate) struct Signature {
    pub(crate) cause: Cause,
    /// A message has the signature if any of these passes.
    pub(crate) tests: &'static [MessageTest],
    pub(crate) strength: Strength,
    /// Completes "23 of 400 requests ...".
    pub(crate) symptom: &'static str,
    /// `{sender}` is replaced by "controller", "display" or "sender".
    pub(crate) fix: &'static str,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum MessageTest {
    /// The whole message was added on the way, and nobody sent it. The second argument is the valid
    /// frame before it. If this passes, no other test runs.
    Inserted(fn(&DamagedMessage, &[u8]) -> bool),
    /// The bytes were sent like this, but the decoder could not frame them. Otherwise as `Inserted`.
    Unframed(fn(&DamagedMessage, &[u8]) -> bool),
    /// The decoder attached this note to the frame.
    Note(FrameNote),
    /// Undoes the fault, and returns the repaired message. It is skipped if a valid copy differs
    /// in just one bit. That is the most common damage, so this saves most of the searching.
    Repair(fn(&Repairer<'_>) -> Option<Vec<u8>>),
    /// As `Repair`, but never skipped: for a fault that can look like one flipped bit.
    RepairAlways(fn(&Repairer<'_>) -> Option<Vec<u8>>),
    /// The message fits the cause, but no repair can prove it. It is skipped if a valid copy shows
    /// flipped bits.
    Fits(fn(&DamagedMessage) -> bool),
}

/// How much a match is worth.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Strength {
    pub(crate) support: Support,
    /// An estimate of how often damage from other causes has this signature, from 0 to 1.
    pub(crate) false_match_rate: f64,
    /// The cause is ruled out if such bytes arrive from the same sender.
    pub(crate) ruled_out_by: Option<SensitiveByte>,
    pub(crate) repeats: Repeats,
    /// Messages with proven bit flips do not count against this signature.
    pub(crate) ignores_bit_flips: bool,
}

/// What stands behind a match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Support {
    /// A match shows what was sent, so the message is not garbage from a wrong baud rate.
    Proof,
    /// Garbage can match too, but many matches can still make the cause certain.
    Pattern,
    /// The damage only fits the cause, which is then likely at most.
    Circumstantial,
}

/// Whether a message with the same bytes as the damaged one before it is more evidence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Repeats {
    /// The usual case: if the first matched by chance, so does its retry.
    Ignored,
    /// The fault always gives the same bytes.
    Counted,
    /// Repetition is the signature.
    Required,
}

impl Strength {
    /// The usual values. Override fields with `Strength { .., ..Strength::DEFAULT }`.
    pub(crate) const DEFAULT: Self = Self {
        support: Support::Proof,
        // A repair that makes two or three guesses, each of which passes an 8-bit checksum once
        // in 256 times.
        false_match_rate: 0.01,
        ruled_out_by: None,
        repeats: Repeats::Ignored,
        ignores_bit_flips: false,
    };

    /// For a message that is short, from a sender whose `dropped` bytes never arrive.
    pub(crate) const fn short_without(dropped: SensitiveByte) -> Self {
        Self {
            support: Support::Circumstantial,
            // Randomly lost bytes often leave the same picture.
            false_match_rate: 0.2,
            ruled_out_by: Some(dropped),
            ..Self::DEFAULT
        }
    }
}

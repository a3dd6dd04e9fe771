//! Examines one damaged message: which signatures it has, and how it differs from valid frames.

use std::ptr;

use super::compare::{
    Difference, difference, differing_bits, is_shorter_than_similar, looks_short,
};
use super::message::DamagedMessage;
use super::repair::Repairer;
use super::sensitive::SensitiveByteCounts;
use super::signature::{MessageTest, Signature, Support};

/// A damaged message and the result of examining it.
#[derive(Clone, Debug)]
pub(crate) struct DamageCase {
    pub(crate) message: DamagedMessage,
    /// The bytes before the damage, from the first repair or valid copy that showed them.
    pub(crate) original: Option<Vec<u8>>,
    /// The sender's counts up to and including this message.
    pub(crate) sensitive_bytes: SensitiveByteCounts,
    /// How it differs from a valid copy nearby, if there is one.
    pub(crate) difference: Option<Difference>,
    /// There is no valid copy, but flipping one bit makes it valid.
    pub(crate) is_one_bit_from_valid: bool,
    /// There is no valid copy, but its shape or a similar frame suggests lost bytes.
    pub(crate) looks_short: bool,
    /// It decoded as valid, and only its retry shows the damage.
    pub(super) is_shown_only_by_retry: bool,
    signatures: Vec<&'static Signature>,
}

impl DamageCase {
    pub(super) fn new(message: DamagedMessage, sensitive_bytes: SensitiveByteCounts) -> Self {
        Self {
            message,
            original: None,
            sensitive_bytes,
            difference: None,
            is_one_bit_from_valid: false,
            looks_short: false,
            is_shown_only_by_retry: false,
            signatures: Vec::new(),
        }
    }

    pub(crate) fn has(&self, signature: &Signature) -> bool {
        self.signatures.iter().any(|&own| ptr::eq(own, signature))
    }

    /// Whether a valid copy shows flipped bits.
    pub(crate) fn has_flipped_bits(&self) -> bool {
        self.difference == Some(Difference::FlippedBits)
    }

    /// Whether a repair or a valid copy shows what was sent.
    pub(crate) fn is_understood(&self) -> bool {
        self.difference.is_some()
            || self.signatures.iter().any(|signature| signature.strength.support == Support::Proof)
    }

    /// `neighbours` are the valid frames around the message, and `previous` is the one before it.
    pub(super) fn examine<'a>(
        &mut self,
        signatures: &[&'static Signature],
        neighbours: impl Iterator<Item = &'a [u8]> + Clone,
        previous: &[u8],
    ) {
        if !self.match_whole_message(signatures, previous) {
            self.match_damaged_frame(signatures, neighbours);
        }
    }

    /// Runs the tests for messages that are not a damaged frame. Returns whether one passed.
    fn match_whole_message(&mut self, signatures: &[&'static Signature], previous: &[u8]) -> bool {
        for (signature, test) in tests(signatures) {
            match test {
                MessageTest::Inserted(passes) if passes(&self.message, previous) => {
                    self.original = Some(Vec::new());
                }
                MessageTest::Unframed(passes) if passes(&self.message, previous) => {}
                _ => continue,
            }
            self.signatures.push(signature);
            return true;
        }
        false
    }

    fn match_damaged_frame<'a>(
        &mut self,
        signatures: &[&'static Signature],
        neighbours: impl Iterator<Item = &'a [u8]> + Clone,
    ) {
        let (message, repairer) = (&self.message, Repairer::new(&self.message));
        let bytes = repairer.bytes;
        let (kind, copy) =
            neighbours.clone().find_map(|valid| Some((difference(valid, bytes)?, valid))).unzip();
        self.difference = kind;
        let has_flips = self.has_flipped_bits();
        let is_single_flip = has_flips && copy.is_some_and(|copy| differing_bits(copy, bytes) == 1);

        for (signature, test) in tests(signatures) {
            let mut try_repair = |repair: fn(&Repairer<'_>) -> Option<Vec<u8>>| {
                repair(&repairer)
                    .map(|repaired| _ = self.original.get_or_insert(repaired))
                    .is_some()
            };
            let passes = match test {
                MessageTest::Inserted(_) | MessageTest::Unframed(_) => false,
                MessageTest::Note(note) => message.frame.is_some_and(|it| it.note == Some(note)),
                MessageTest::Repair(repair) => !is_single_flip && try_repair(repair),
                MessageTest::RepairAlways(repair) => try_repair(repair),
                MessageTest::Fits(fits) => !has_flips && fits(message),
            };
            if passes {
                self.signatures.push(signature);
            }
        }

        if let Some(copy) = copy {
            self.original.get_or_insert_with(|| copy.to_vec());
        } else {
            let repaired = repairer.flip_one_bit();
            self.is_one_bit_from_valid = repaired.is_some();
            self.looks_short = is_shorter_than_similar(neighbours, bytes)
                || repaired.is_none() && looks_short(message);
            self.original = self.original.take().or(repaired);
        }
    }
}

fn tests(all: &[&'static Signature]) -> impl Iterator<Item = (&'static Signature, MessageTest)> {
    all.iter().flat_map(|&signature| signature.tests.iter().map(move |&test| (signature, test)))
}

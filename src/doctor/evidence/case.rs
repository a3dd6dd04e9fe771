//! Examines one damaged message: which signatures it has, and how it differs from valid frames.

use std::ptr;

use super::compare::{
    Difference, difference, differing_bits, is_partly_garbled, is_shorter_than_similar, is_slipped,
    is_start_joined_to_end, looks_short,
};
use super::message::DamagedMessage;
use super::repair::Repairer;
use super::sensitive::{SenderCounts, SensitiveByteCounts};
use super::signature::{MessageTest, Signature, Support};
use crate::protocol::CR;

/// A damaged message and the result of examining it.
#[derive(Clone, Debug)]
pub(crate) struct DamageCase {
    pub(crate) message: DamagedMessage,
    /// The bytes before the damage, from the first repair or valid copy that showed them.
    pub(crate) original: Option<Vec<u8>>,
    /// The sender's counts up to and including this message.
    pub(crate) sensitive_bytes: SensitiveByteCounts,
    /// What each sender had sent by then.
    pub(crate) sent_before: [SenderCounts; 3],
    /// How it differs from a valid copy nearby, if there is one.
    pub(crate) difference: Option<Difference>,
    /// There is no valid copy, but flipping one bit makes it valid.
    pub(crate) is_one_bit_from_valid: bool,
    /// There is no valid copy, but its shape or a similar frame suggests lost bytes.
    pub(crate) looks_short: bool,
    /// A valid frame nearby gives these bytes if the receiver only misses some start bits.
    pub(crate) is_slipped: bool,
    /// There is no valid copy, but it is a frame in which a run of bytes is garbled.
    pub(crate) is_partly_garbled: bool,
    /// The valid frame before it ends in CR.
    pub(crate) is_after_cr: bool,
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
            sent_before: Default::default(),
            difference: None,
            is_slipped: false,
            is_after_cr: false,
            is_partly_garbled: false,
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
            || self.is_slipped
            || self.signatures.iter().any(|signature| signature.strength.support == Support::Proof)
    }

    /// `neighbours` are the valid frames around the message, and `previous` is the one before it.
    pub(super) fn examine<'a>(
        &mut self,
        signatures: &[&'static Signature],
        neighbours: impl Iterator<Item = &'a [u8]> + Clone,
        previous: &[u8],
    ) {
        self.is_after_cr = previous.ends_with(&[CR]);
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
        // An overrun causes no framing error. Bytes that are missing beside one were not framed.
        let can_be_loss = message.line_errors == 0;
        let compare = |valid| {
            let kind = difference(valid, bytes)?;
            (can_be_loss || kind != Difference::LostBytes).then_some((kind, valid))
        };
        let (kind, copy) = neighbours.clone().find_map(compare).unzip();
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

        let slipped_copy = || neighbours.clone().find(|valid| is_slipped(valid, bytes));
        if let Some(copy) = copy.or_else(slipped_copy) {
            self.is_slipped = kind.is_none();
            self.original.get_or_insert_with(|| copy.to_vec());
        } else {
            let repaired = repairer.flip_one_bit();
            self.is_one_bit_from_valid = repaired.is_some();
            self.is_partly_garbled = is_partly_garbled(neighbours.clone(), message);
            let has_foreign_bytes = !bytes.is_ascii() && neighbours.clone().all(<[u8]>::is_ascii);
            self.looks_short = can_be_loss
                && !has_foreign_bytes
                && !self.is_partly_garbled
                && (is_shorter_than_similar(neighbours.clone(), bytes)
                    || repaired.is_none()
                        && (looks_short(message) || is_start_joined_to_end(neighbours, bytes)))
                && !repairer.has_added_bytes();
            self.original = self.original.take().or(repaired);
        }
    }
}

/// Whether a signature shows that nobody sent the message, whatever came before it.
pub(super) fn is_proven_insertion(all: &[&'static Signature], message: &DamagedMessage) -> bool {
    tests(all).any(|(signature, test)| {
        signature.strength.support == Support::Proof
            && matches!(test, MessageTest::Inserted(passes) if passes(message, &[]))
    })
}

fn tests(all: &[&'static Signature]) -> impl Iterator<Item = (&'static Signature, MessageTest)> {
    all.iter().flat_map(|&signature| signature.tests.iter().map(move |&test| (signature, test)))
}

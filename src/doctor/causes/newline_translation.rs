//! `newline-translation`: a port that is not in raw mode changes, adds or drops CR and LF.

use memchr::memmem;

use super::bus_bias::is_idle_noise;
use crate::doctor::evidence::{
    DamagedMessage, MessageTest, Repairer, Repeats, SensitiveByte, Signature, Strength, spliced,
};
use crate::doctor::finding::{Cause, FrameDamage};
use crate::protocol::{CR, FrameNote, LF};

impl Cause {
    pub(crate) const NEWLINE_TRANSLATION: Self = Self {
        name: "newline-translation",
        headline: "a port is translating line ends",
        damage: FrameDamage::Systematic,
    };
}

const FIX: &str = "Put the port that carries these into raw (binary) mode: no CR or LF translation in the driver, the terminal program or the serial server.";
const CR_LF: &[u8] = &[CR, LF];
/// Noise gives one particular wrong byte in about 1 case of 256.
const EXACT_BYTE: Strength = Strength { false_match_rate: 0.005, ..Strength::DEFAULT };
/// Bounds the guesses for a message with many line ends.
const MAX_SINGLE_REPLACEMENTS: usize = 8;

pub(super) static REWRITTEN: [Signature; 3] = [
    Signature {
        cause: Cause::NEWLINE_TRANSLATION,
        tests: &[MessageTest::Repair(|message| replace(message, &[LF], &[CR]))],
        strength: EXACT_BYTE,
        symptom: "have 0A (LF) in place of 0D (CR)",
        fix: FIX,
    },
    Signature {
        cause: Cause::NEWLINE_TRANSLATION,
        tests: &[
            MessageTest::Unframed(is_block_overflow),
            MessageTest::Repair(|message| replace(message, CR_LF, &[LF])),
            MessageTest::Fits(has_wrong_length_and_cr_lf),
        ],
        strength: EXACT_BYTE,
        symptom: "have 0D 0A in place of 0A",
        fix: FIX,
    },
    Signature {
        cause: Cause::NEWLINE_TRANSLATION,
        tests: &[
            MessageTest::Inserted(is_lf_after_cr),
            MessageTest::Repair(|message| replace(message, CR_LF, &[CR])),
        ],
        strength: Strength { repeats: Repeats::Counted, ..EXACT_BYTE },
        symptom: "have 0A (LF) added after 0D (CR)",
        fix: FIX,
    },
];

pub(super) static CR_DROPPED: [Signature; 1] = [Signature {
    cause: Cause::NEWLINE_TRANSLATION,
    tests: &[MessageTest::Repair(restore_cr)],
    // Where CR is the last byte, any fault that loses the last byte also matches.
    strength: Strength {
        false_match_rate: 0.1,
        ruled_out_by: Some(SensitiveByte::Cr),
        ..Strength::DEFAULT
    },
    symptom: "lack their 0D (CR), and no CR ever arrives",
    fix: FIX,
}];

pub(super) static SHORT_BLOCK: [Signature; 1] = [Signature {
    cause: Cause::NEWLINE_TRANSLATION,
    tests: &[MessageTest::Fits(|message| message.is_short_block() && !message.bytes.contains(&CR))],
    strength: Strength::short_without(SensitiveByte::Cr),
    symptom: "are too short, and no 0D (CR) ever arrives",
    fix: FIX,
}];

/// Replaces `received` by `original`: first everywhere, then at one position at a time.
pub(super) fn replace(message: &Repairer<'_>, received: &[u8], original: &[u8]) -> Option<Vec<u8>> {
    let positions: Vec<usize> = memmem::find_iter(message.bytes, received).collect();
    if positions.is_empty() {
        return None;
    }
    let replace_at = |bytes: &[u8], &at: &usize| spliced(bytes, at, received.len(), original);
    let all = positions.iter().rfold(message.bytes.to_vec(), |bytes, at| replace_at(&bytes, at));
    let single =
        positions.iter().take(MAX_SINGLE_REPLACEMENTS).map(|at| replace_at(message.bytes, at));
    message.first_valid([all].into_iter().chain(single))
}

fn restore_cr(message: &Repairer<'_>) -> Option<Vec<u8>> {
    // Two are lost if the checksum before the final CR is also 0D.
    let restore_two = || message.first_verified([[message.bytes, &[CR, CR]].concat()]);
    message.insert_one_of(&[CR]).or_else(|| restore_two().filter(|_| !message.bytes.contains(&CR)))
}

fn is_lf_after_cr(message: &DamagedMessage, previous: &[u8]) -> bool {
    message.bytes == [LF] && previous.ends_with(&[CR])
}

/// A binary block has a fixed length, so each added CR pushes one byte out of its end.
fn is_block_overflow(message: &DamagedMessage, block: &[u8]) -> bool {
    let line_ends = || memmem::find_iter(&[block, &message.bytes].concat(), CR_LF).count();
    let has_simpler_cause = is_lf_after_cr(message, block) || is_idle_noise(message);
    !block.is_ascii() && !has_simpler_cause && line_ends() == message.bytes.len()
}

fn has_wrong_length_and_cr_lf(message: &DamagedMessage) -> bool {
    message.defect() == Some(FrameNote::WrongLength)
        && memmem::find(&message.bytes, CR_LF).is_some()
}

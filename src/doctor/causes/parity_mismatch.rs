//! `parity-mismatch`: seven data bits are read as eight, so bit 7 holds the parity or stop bit.
//! Eight data bits with parity change no byte; `line_errors` finds that case.

use crate::decode::score;
use crate::doctor::evidence::{MessageTest, Repairer, Signature, Strength};
use crate::doctor::finding::{Cause, FrameDamage};
use crate::protocol::Family;

impl Cause {
    pub(crate) const PARITY_MISMATCH: Self = Self {
        name: "parity-mismatch",
        headline: "the parity settings do not match",
        damage: FrameDamage::Systematic,
    };
}

/// Ten random bytes all fit the pattern in about 1 case of 1000.
const EVERY_BYTE_FITS: Strength = Strength { false_match_rate: 0.001, ..Strength::DEFAULT };
/// A shorter message scores too low to judge, so it only needs the shape of a frame.
const MIN_SCORED_LEN: usize = 10;

pub(super) static SEVEN_BITS: [Signature; 3] = [
    Signature {
        cause: Cause::PARITY_MISMATCH,
        tests: &[MessageTest::Repair(|it| clear_bit_7(it, |byte| byte.count_ones() % 2 == 0))],
        strength: EVERY_BYTE_FITS,
        symptom: "have even parity in every byte, and are frames once bit 7 is cleared",
        fix: "These were sent as 7E1 and read as 8N1. Try --line 7E1 to read them, then give both ends the same format: 8N1 if frames have binary checksums.",
    },
    Signature {
        cause: Cause::PARITY_MISMATCH,
        tests: &[MessageTest::Repair(|it| clear_bit_7(it, |byte| byte.count_ones() % 2 == 1))],
        strength: EVERY_BYTE_FITS,
        symptom: "have odd parity in every byte, and are frames once bit 7 is cleared",
        fix: "These were sent as 7O1 and read as 8N1. Try --line 7O1 to read them, then give both ends the same format: 8N1 if frames have binary checksums.",
    },
    Signature {
        cause: Cause::PARITY_MISMATCH,
        tests: &[MessageTest::Repair(|it| clear_bit_7(it, |byte| byte >= 0x80))],
        strength: EVERY_BYTE_FITS,
        symptom: "have bit 7 set in every byte, and are frames once it is cleared",
        fix: "These were sent as 7N2 or 7M1 and read as 8N1. Try --line 7N2 to read them, then give both ends the same format: 8N1 if frames have binary checksums. If both ends are already set to 8N1, bit 7 is stuck in the sender's UART.",
    },
];

/// Clears bit 7 if every byte `fits` the format, and if the result is mostly frames.
fn clear_bit_7(message: &Repairer<'_>, fits: fn(u8) -> bool) -> Option<Vec<u8>> {
    if message.bytes.is_ascii() || !message.bytes.iter().all(|&byte| fits(byte)) {
        return None;
    }
    let cleared: Vec<u8> = message.bytes.iter().map(|byte| byte & 0x7F).collect();
    let is_frame = |family: Family| family.recognise(&cleared, message.sender).is_some();
    let is_repaired = score(message.families, &cleared) as usize > cleared.len() / 2
        || cleared.len() < MIN_SCORED_LEN && message.families.iter().any(is_frame);
    is_repaired.then_some(cleared)
}

//! `tail-cut`: an RS-485 driver turns off before the last byte has been sent. Bits are sent lowest
//! first and an idle line reads as 1, so the byte is lost or its high bits are set.

use crate::doctor::evidence::{MessageTest, Repairer, Signature, Strength};
use crate::doctor::finding::{Cause, FrameDamage};

impl Cause {
    pub(crate) const TAIL_CUT: Self = Self {
        name: "tail-cut",
        headline: "the last byte of frames is cut off",
        damage: FrameDamage::Systematic,
    };
}

const FIX: &str = "Keep the RS-485 driver at the {sender}'s end on until the last stop bit has been sent: lengthen its turn-around delay, or use an adapter that switches automatically.";
/// A message up to this length may end in a checksum with no end byte, so every value is tried.
const MAX_UNDELIMITED_LEN: usize = 9;

pub(super) static LAST_BYTE: [Signature; 2] = [
    Signature {
        cause: Cause::TAIL_CUT,
        tests: &[MessageTest::RepairAlways(clear_high_bits)],
        // Noise hits the last byte of about one frame in twelve.
        strength: Strength { false_match_rate: 0.08, ..Strength::DEFAULT },
        symptom: "end in a byte whose high bits read as ones",
        fix: FIX,
    },
    Signature {
        cause: Cause::TAIL_CUT,
        tests: &[MessageTest::Repair(clear_high_bits), MessageTest::RepairAlways(append_last_byte)],
        // Randomly lost bytes often include the last one.
        strength: Strength { false_match_rate: 0.2, ignores_bit_flips: true, ..Strength::DEFAULT },
        symptom: "lack their last byte, or part of it",
        fix: FIX,
    },
];

fn clear_high_bits(message: &Repairer<'_>) -> Option<Vec<u8>> {
    let (&last, start) = message.bytes.split_last()?;
    let intact_bits = 0xFF_u8.checked_shr(last.leading_ones()).unwrap_or(0);
    complete(message, start, |original| {
        original != last && original & intact_bits == last & intact_bits
    })
}

fn append_last_byte(message: &Repairer<'_>) -> Option<Vec<u8>> {
    complete(message, message.bytes, |_| true)
}

/// Tries `start` with each last byte that `fits`.
fn complete(message: &Repairer<'_>, start: &[u8], fits: impl Fn(u8) -> bool) -> Option<Vec<u8>> {
    let mut endings: Vec<u8> = if message.bytes.len() <= MAX_UNDELIMITED_LEN {
        (0..=u8::MAX).collect()
    } else {
        message.families.iter().filter_map(|family| family.info().end_byte).collect()
    };
    endings.sort_unstable();
    let mut candidate = [start, &[0]].concat();
    let is_found = endings.into_iter().filter(|&last| fits(last)).any(|last| {
        candidate[start.len()] = last;
        message.is_valid(&candidate)
    });
    is_found.then_some(candidate)
}

//! `bus-bias`: an RS-485 bus floats between frames, and the receiver reads extra bytes.

use crate::doctor::evidence::{
    DamageCase, DamagedMessage, MessageTest, Repairer, Repeats, Signature, Strength, Support,
};
use crate::doctor::finding::{Cause, FrameDamage};

impl Cause {
    pub(crate) const BUS_BIAS: Self = Self {
        name: "bus-bias",
        headline: "the bus floats between frames",
        damage: FrameDamage::None,
    };
}

pub(super) const FIX: &str = "The RS-485 bus floats while nothing drives it. Fit bias resistors at one point (about 680 ohms from each line to its rail), and terminate both ends.";
/// What a UART reads from an undriven line: a long low level, or a short glitch.
const IDLE_VALUES: [u8; 3] = [0x00, 0xFE, 0xFF];
/// A floating bus adds at most this many bytes each time a driver turns on or off.
const MAX_PER_TURNAROUND: usize = 2;

pub(super) static IDLE_BYTES: [Signature; 1] = [Signature {
    cause: Cause::BUS_BIAS,
    tests: &[
        MessageTest::Inserted(|message, _| is_idle_noise(message)),
        MessageTest::RepairAlways(trim_idle_bytes),
    ],
    strength: Strength {
        // A wrong baud rate gives the same byte values.
        support: Support::Pattern,
        // They are 3 of 256 values, and noise favours them.
        false_match_rate: 0.02,
        repeats: Repeats::Counted,
        ..Strength::DEFAULT
    },
    symptom: "have an extra 00 or FF just before or after a valid frame",
    fix: FIX,
}];

/// Whether the message is only the bytes that a floating bus adds between two frames.
pub(super) fn is_idle_noise(message: &DamagedMessage) -> bool {
    message.is_next_to_valid
        && message.bytes.len() <= 2 * MAX_PER_TURNAROUND
        && message.bytes.iter().all(|byte| IDLE_VALUES.contains(byte))
}

/// Whether it is such bytes, and came just as a driver turned on or off.
pub(super) fn is_turnaround(case: &DamageCase) -> bool {
    is_idle_noise(&case.message) && case.message.touches_valid_frame()
}

fn trim_idle_bytes(message: &Repairer<'_>) -> Option<Vec<u8>> {
    let (bytes, is_idle) = (message.bytes, |byte: &&u8| IDLE_VALUES.contains(byte));
    let leading = bytes.iter().take(MAX_PER_TURNAROUND).take_while(is_idle).count();
    let trailing = bytes.iter().rev().take(MAX_PER_TURNAROUND).take_while(is_idle).count();
    let trims = (0..=leading).flat_map(|start| (0..=trailing).map(move |end| (start, end)));
    // The first trim removes nothing.
    let trimmed = trims.skip(1).filter_map(|(start, end)| bytes.get(start..bytes.len() - end));
    message.first_valid(trimmed.map(<[u8]>::to_vec))
}

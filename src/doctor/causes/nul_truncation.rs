//! `nul-truncation`: the sender handles a frame as a C string, so it ends at the first 00.

use crate::doctor::evidence::{MessageTest, Repairer, SensitiveByte, Signature, Strength};
use crate::doctor::finding::{Cause, FrameDamage};

impl Cause {
    pub(crate) const NUL_TRUNCATION: Self = Self {
        name: "nul-truncation",
        headline: "frames are cut off at a zero byte",
        damage: FrameDamage::Systematic,
    };
}

const FIX: &str = "Make the {sender} send each frame with an explicit length. Its program treats the frame as a C string, which ends at the first 00.";

pub(super) static STOPS_AT_NUL: [Signature; 1] = [Signature {
    cause: Cause::NUL_TRUNCATION,
    tests: &[MessageTest::Repair(append_nul_and_ending)],
    strength: Strength::DEFAULT,
    symptom: "stop exactly where a 00 should be",
    fix: FIX,
}];

pub(super) static CUT_BLOCK: [Signature; 1] = [Signature {
    cause: Cause::NUL_TRUNCATION,
    tests: &[MessageTest::Fits(|message| message.is_cut_block() && !message.bytes.contains(&0))],
    strength: Strength::short_without(SensitiveByte::Nul),
    symptom: "stop early, and no 00 ever arrives",
    fix: FIX,
}];

fn append_nul_and_ending(message: &Repairer<'_>) -> Option<Vec<u8>> {
    if message.bytes.contains(&0) {
        return None;
    }
    let usual = message.families.iter().filter_map(|family| Some(vec![0, family.info().end_byte?]));
    let longer =
        message.families.iter().flat_map(|it| it.protocol().endings_after_nul(message.bytes));
    let endings = usual.chain([vec![0]]).chain(longer);
    message.first_verified(endings.map(|ending| [message.bytes, &ending].concat()))
}

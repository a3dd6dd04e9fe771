//! `flow-control`: a port with XON/XOFF turned on drops every 11 and 13 byte.

use crate::doctor::evidence::{DamagedMessage, MessageTest, SensitiveByte, Signature, Strength};
use crate::doctor::finding::{Cause, FrameDamage};
use crate::protocol::{FrameNote, XOFF, XON};

impl Cause {
    pub(crate) const FLOW_CONTROL: Self = Self {
        name: "flow-control",
        headline: "XON/XOFF flow control is dropping bytes",
        damage: FrameDamage::Systematic,
    };
}

const FIX: &str = "Turn off XON/XOFF (software flow control) on the controller's port, and on any serial server in the line.";

pub(super) static BYTE_DROPPED: [Signature; 1] = [Signature {
    cause: Cause::FLOW_CONTROL,
    tests: &[MessageTest::Repair(|message| message.insert_one_of(&[XON, XOFF]))],
    // A randomly lost byte is one of these two in 1 case of 128. The rate allows twice that.
    strength: Strength { false_match_rate: 0.015, ..Strength::DEFAULT },
    symptom: "lost one byte, always an 11 or a 13",
    fix: FIX,
}];

pub(super) static SHORT_MESSAGE: [Signature; 1] = [Signature {
    cause: Cause::FLOW_CONTROL,
    tests: &[MessageTest::Fits(is_short_without_xon_xoff)],
    strength: Strength::short_without(SensitiveByte::XonXoff),
    symptom: "are too short, and no 11 or 13 ever arrives",
    fix: FIX,
}];

fn is_short_without_xon_xoff(message: &DamagedMessage) -> bool {
    let is_short_again = message.is_repeat && message.defect() == Some(FrameNote::WrongLength);
    (message.is_short_block() || is_short_again)
        && !message.bytes.iter().any(|&byte| byte == XON || byte == XOFF)
}

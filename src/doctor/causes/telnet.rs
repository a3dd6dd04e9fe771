//! `telnet`: a serial server in Telnet mode doubles each FF, adds 00 after CR, and opens a session
//! with option negotiation (RFC 854).

use memchr::memmem;

use super::newline_translation::replace;
use crate::doctor::analysis::Attribution;
use crate::doctor::analysis::significance::Fraction;
use crate::doctor::evidence::{
    DamageCase, DamagedMessage, MessageTest, Repeats, SenderCounts, SensitiveByte, Signature,
    Strength,
};
use crate::doctor::finding::{Cause, Confidence, FrameDamage};
use crate::protocol::{CR, FrameNote};
use crate::wire::Direction;

impl Cause {
    pub(crate) const TELNET: Self = Self {
        name: "telnet",
        headline: "a serial server is in Telnet mode",
        damage: FrameDamage::Systematic,
    };
}

const FIX: &str = "Set the serial server's port and the controller's connection to raw TCP, not Telnet or RFC 2217.";
/// "Interpret as command", which starts each Telnet command.
const IAC: u8 = 0xFF;
/// Telnet adds its 00 every time, but a CR inside a frame is not counted here. A floating bus
/// usually misses more frames.
const NEARLY_EVERY_FRAME: Fraction = Fraction(17, 20);
/// Fewer frames in a row can all have a 00 from a floating bus.
const MIN_PADDED_FRAMES: usize = 4;

pub(super) static ESCAPES: [Signature; 3] = [
    Signature {
        cause: Cause::TELNET,
        tests: &[MessageTest::Inserted(|message, _| starts_with_negotiation(&message.bytes))],
        // Noise on an idle line gives FF, FE and FC, but hardly the small option number after them.
        strength: Strength {
            false_match_rate: 0.0001,
            repeats: Repeats::Counted,
            ..Strength::DEFAULT
        },
        symptom: "are Telnet option negotiation (FF FB to FF FE)",
        fix: FIX,
    },
    Signature {
        cause: Cause::TELNET,
        tests: &[
            MessageTest::Repair(|message| replace(message, &[IAC, IAC], &[IAC])),
            MessageTest::Fits(has_only_doubled_iac),
            MessageTest::Unframed(is_block_overflow),
        ],
        strength: Strength { false_match_rate: 0.002, ..Strength::DEFAULT },
        symptom: "have each FF doubled",
        fix: FIX,
    },
    Signature {
        cause: Cause::TELNET,
        tests: &[MessageTest::Repair(|message| {
            // A 00 at the very end may come from a floating bus.
            let (_, start) = message.bytes.split_last()?;
            start.contains(&0).then(|| replace(message, &[CR, 0], &[CR]))?
        })],
        strength: Strength { false_match_rate: 0.002, ..Strength::DEFAULT },
        symptom: "have 00 added after a 0D (CR) inside them",
        fix: FIX,
    },
];

/// WILL, WONT, DO or DONT with an option. The highest usual option is 44, for RFC 2217.
fn starts_with_negotiation(bytes: &[u8]) -> bool {
    matches!(bytes, [IAC, 0xFB..=0xFE, 0..=44] | [IAC, 0xFB..=0xFE, 0..=44, IAC, ..])
}

/// A block with several FF, or without a checksum, cannot be checked by a repair.
fn has_only_doubled_iac(message: &DamagedMessage) -> bool {
    let mut runs = message.bytes.chunk_by(|a, b| a == b).filter(|run| run[0] == IAC).peekable();
    message.defect() == Some(FrameNote::WrongLength)
        && message.line_errors == 0
        && runs.peek().is_some()
        && runs.all(|run| run.len() % 2 == 0)
}

/// A binary block has a fixed length, so each added byte pushes one out of its end.
fn is_block_overflow(message: &DamagedMessage, block: &[u8]) -> bool {
    let added = |pair: &[u8; 2]| memmem::find_iter(&[block, &message.bytes].concat(), pair).count();
    !block.is_ascii()
        && !block.ends_with(&[CR])
        && message.line_errors == 0
        && added(&[IAC, IAC]) + added(&[CR, 0]) == message.bytes.len()
}

/// Looks for a 00 after every frame that ends in CR.
pub(super) fn diagnose_padding(link: &mut Attribution<'_>) {
    let is_padding = |case: &DamageCase| {
        case.message.bytes == [0] && case.is_after_cr && case.message.line_errors == 0
    };
    let is_known = link.has_found(Cause::TELNET);
    // On a wire without directions, either sender's frames may be the padded ones.
    let is_every_frame = |wire: Direction| {
        let group = link.select(|case| is_padding(case) && case.message.wire == wire);
        let with_cr = |sent: &SenderCounts| sent.sensitive_bytes.of(SensitiveByte::Cr).into();
        let frames = [Direction::Host, Direction::Device]
            .map(|it| group.sent_meanwhile(wire.or(it), with_cr));
        group.cases.len() >= MIN_PADDED_FRAMES
            && frames
                .iter()
                .any(|&all| all > 0 && NEARLY_EVERY_FRAME.is_reached(group.count(), all))
    };
    // A 00 from a floating bus has no stop bit, so it comes with a break or a framing error.
    let is_elsewhere = |case: &DamageCase| case.message.bytes == [0] && !is_padding(case);
    let is_telnet = link.count_unclaimed(is_elsewhere) * MIN_PADDED_FRAMES
        <= link.count_unclaimed(is_padding)
        && link.line.breaks.count == 0
        && Direction::ALL.into_iter().any(is_every_frame);
    if !(is_known || is_telnet) || link.count_unclaimed(is_padding) == 0 {
        return;
    }
    let group = link.claim(is_padding);
    let evidence =
        format!("{} extra 00 bytes each follow a 0D (CR) that ends a frame.", group.count());
    let fix = format!(
        "{FIX} If there is no serial server, an RS-485 bus is floating (bus-bias): its 00 comes with a framing error."
    );
    link.report(group.finding(Cause::TELNET, Confidence::Likely, evidence, &fix));
}

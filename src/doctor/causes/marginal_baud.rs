//! `marginal-baud`: one end's clock is 3% to 6% off, so the receiver samples the last bits of a
//! character too late or too early.
//!
//! | The sender is | The receiver | What shows |
//! |---|---|---|
//! | fast | misses start bits | A frame starts correctly and then *slips*, with framing errors |
//! | slow | takes bit 7 for the stop bit | Correct bytes with framing errors: see `line_errors` |
//! | slower | takes bit 6 for bit 7 | Bit 7 is set where bit 6 is |

use crate::decode::score;
use crate::doctor::analysis::significance::Fraction;
use crate::doctor::analysis::uart_model::typical_traffic;
use crate::doctor::analysis::{Attribution, CaseGroup};
use crate::doctor::evidence::{DamageCase, MessageTest, Repairer, Signature, Strength, is_slipped};
use crate::doctor::finding::{Cause, Confidence, FrameDamage};
use crate::wire::Direction;

impl Cause {
    pub(crate) const MARGINAL_BAUD: Self = Self {
        name: "marginal-baud",
        headline: "a baud rate is a few percent off",
        damage: FrameDamage::Random,
    };
}

pub(super) const FIX: &str = "Give the {sender} an exact rate: a crystal instead of an RC oscillator, or a rate that its clock divides exactly. If the link itself works, the tap's clock is off.";
/// A receiver tolerates a smaller error, and a larger one is another rate or format.
const CLOCK_ERRORS: std::ops::Range<f64> = 0.025..0.08;
/// Fewer messages can slip because noise hit their start bits.
const MIN_SLIPPED: usize = 3;
/// With this many that have framing errors, and hardly a flipped bit, noise is ruled out.
const MIN_SLIPPED_FOR_CERTAIN: usize = 10;
/// With fewer slips, this share of the sender's messages must be damaged. A clock hits all alike.
const MIN_AFFECTED_IF_FEW: Fraction = Fraction(1, 2);
/// Noise flips bits more often than it causes a slip. So this few flips for each slip speak against it.
const MAX_FLIPS_PER_SLIP: Fraction = Fraction(1, 3);
/// A valid copy is not always near, so only this share of the damage must be proven to be slips.
const MIN_PROVEN: Fraction = Fraction(1, 3);
/// With this share of the messages damaged, valid copies are too rare to compare with.
const TOO_MANY_FOR_COPIES: Fraction = Fraction(2, 3);
/// Bounds the time for the comparison with typical frames.
const MAX_TESTED: usize = 64;
const NEARLY_ALL: Fraction = Fraction(9, 10);
const MOST: Fraction = Fraction(2, 3);

pub(super) static BIT_7_COPIES_BIT_6: [Signature; 1] = [Signature {
    cause: Cause::MARGINAL_BAUD,
    tests: &[MessageTest::RepairAlways(clear_copied_bits)],
    // One flip in eight hits bit 7, and about half of all text has bit 6 set.
    strength: Strength { false_match_rate: 0.08, ..Strength::DEFAULT },
    symptom: "have bit 7 set in bytes that have bit 6 set, as when the sender is about 6% slow",
    fix: FIX,
}];

fn clear_copied_bits(message: &Repairer<'_>) -> Option<Vec<u8>> {
    let is_copied = |byte: u8| byte >= 0xC0;
    let copied = message.bytes.iter().filter(|&&byte| is_copied(byte)).count();
    if copied == 0 {
        return None;
    }
    let clear = |&byte: &u8| if is_copied(byte) { byte & 0x7F } else { byte };
    let cleared: Vec<u8> = message.bytes.iter().map(clear).collect();
    // A binary checksum cannot be restored, so the shape of a frame has to be enough.
    let is_frame = || {
        copied > 2
            && message.bytes.iter().all(|byte| byte >> 7 == byte >> 6 & 1)
            && score(message.families, &cleared) as usize > cleared.len() / 2
    };
    (message.is_valid(&cleared) || is_frame()).then_some(cleared)
}

/// By how much the sender's bytes come too fast (above zero) or too slowly, if the timestamps show
/// an error that a receiver barely tolerates.
pub(super) fn measured_error(link: &Attribution<'_>, sender: Direction) -> Option<f64> {
    let error = link.bits_per_byte(sender).map(|(seen, expected)| expected / seen - 1.0)?;
    CLOCK_ERRORS.contains(&error.abs()).then_some(error)
}

/// ` By the timestamps, its clock is 5.1% fast.`
pub(super) fn describe_error(error: f64) -> String {
    let direction = if error > 0.0 { "fast" } else { "slow" };
    format!(" By the timestamps, their sender's clock is {:.1}% {direction}.", 100.0 * error.abs())
}

/// Looks for a fast sender.
pub(super) fn diagnose(link: &mut Attribution<'_>) {
    // A slow sender has been found, and its binary bytes cannot be repaired.
    if link.has_found(Cause::MARGINAL_BAUD) {
        link.claim(|case| case.message.line_errors > 0);
    }
    // A parity bit that the receiver expects in vain also makes it slip.
    if link.line.are_mostly_parity() {
        return;
    }
    for sender in [Direction::Host, Direction::Device] {
        let is_from_sender = |case: &DamageCase| case.message.sender.or(sender) == sender;
        let group = link.select(is_from_sender);
        let Some(confidence) = confidence(link, &group, sender) else { continue };
        let error = measured_error(link, sender).filter(|&error| error > 0.0);
        let confidence = if error.is_some() { Confidence::Certain } else { confidence };
        let evidence = format!(
            "{} start correctly and then slip, as when the receiver misses start bits because the sender is about 5% fast.{}",
            group.share_with_percent(),
            error.map(describe_error).unwrap_or_default(),
        );
        let rival = match confidence {
            Confidence::Certain => "",
            _ => {
                " A wrong character format can look the same: measure one byte's length with a logic analyser."
            }
        };
        let fix = format!("{FIX}{rival}");
        // A slip in the last byte looks like a driver that is released early.
        link.findings
            .retain(|it| it.cause != Cause::TAIL_CUT || it.confidence == Confidence::Certain);
        link.report(group.finding(Cause::MARGINAL_BAUD, confidence, evidence, &fix));
        link.claim(is_from_sender);
        // The few requests that look valid at the tap slip at the display instead.
        link.can_judge_replies &= sender == Direction::Device;
    }
}

fn confidence(
    link: &Attribution<'_>,
    group: &CaseGroup<'_>,
    sender: Direction,
) -> Option<Confidence> {
    if group.cases.len() < MIN_SLIPPED {
        return None;
    }
    let tested = &group.cases[..group.cases.len().min(MAX_TESTED)];
    let (slips, others): (Vec<&DamageCase>, Vec<_>) = tested.iter().partition(|it| is_slip(it));
    let (slipped, flipped) =
        (slips.len(), others.iter().filter(|it| it.has_flipped_bits()).count());
    if slipped >= MIN_SLIPPED
        && (slipped >= MIN_SLIPPED_FOR_CERTAIN || group.affects(MIN_AFFECTED_IF_FEW, sender))
        && MIN_PROVEN.is_reached(slipped, tested.len())
        && !MAX_FLIPS_PER_SLIP.is_exceeded(flipped, slipped)
    {
        let is_certain =
            slips.iter().filter(|it| it.message.line_errors > 0).count() >= MIN_SLIPPED_FOR_CERTAIN;
        return Some(if is_certain { Confidence::Certain } else { Confidence::Likely });
    }
    let has_error_reports = link.line.errors.count > 0;
    let has_slipped = |case: &DamageCase| match has_error_reports {
        true => case.message.line_errors > 0,
        false => !case.message.bytes.is_ascii(),
    };
    // A slipped byte holds a stop bit, so it is never 00. Two senders at once give many.
    let looks_slipped = |case: &DamageCase| has_slipped(case) && !case.message.bytes.contains(&0);
    let fits = group.cases.len() > MIN_SLIPPED
        && group.affects(TOO_MANY_FOR_COPIES, sender)
        && group.has_share(NEARLY_ALL, starts_correctly)
        && group.has_share(MOST, looks_slipped)
        && !MAX_FLIPS_PER_SLIP.is_exceeded(flipped, tested.len());
    fits.then_some(Confidence::Likely)
}

/// Whether missed start bits explain it, given a valid copy or else a typical frame.
fn is_slip(case: &DamageCase) -> bool {
    let slips = |sent: &[u8]| is_slipped(sent, &case.message.bytes);
    match &case.original {
        Some(copy) if case.is_understood() => slips(copy),
        _ => typical_traffic().any(slips),
    }
}

/// The receiver finds the first start bit after an idle line, but may read bit 7 too late.
fn starts_correctly(case: &DamageCase) -> bool {
    let first = Some(case.message.bytes[0] & 0x7F);
    case.message.frame.is_some()
        || case.is_partly_garbled
        || case.message.families.iter().any(|family| family.info().start_byte == first)
}

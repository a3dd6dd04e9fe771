//! `stuck-bit`: a broken UART or data line gives one data bit the same level in every byte.
//!
//! The lost bit cannot be restored. So each bit that never changes is forced in typical traffic, and
//! the result is compared with the damaged messages.

use crate::doctor::analysis::significance::Fraction;
use crate::doctor::analysis::uart_model::{SignalFault, best_fit, best_fit_among};
use crate::doctor::analysis::{Attribution, CaseGroup};
use crate::doctor::evidence::{DamageCase, SensitiveByte};
use crate::doctor::finding::{Cause, Confidence, FrameDamage};
use crate::wire::Direction;

impl Cause {
    pub(crate) const STUCK_BIT: Self = Self {
        name: "stuck-bit",
        headline: "one data bit never changes",
        damage: FrameDamage::Systematic,
    };
}

const FIX: &str =
    "Replace the {sender}'s UART or adapter. If the link itself works, replace the tap's adapter.";
/// In fewer bytes, some bit is often constant by chance.
const MIN_BYTES: usize = 16;
/// The same is true of one or two frames that were cut short.
const MIN_MESSAGES: usize = 3;
/// In this many bytes of a known family, no bit below bit 7 is constant.
const MIN_BYTES_FOR_CERTAIN: usize = 100;
/// Text of another protocol stays below this similarity to the model.
const MIN_SIMILARITY: f64 = 0.5;
const CERTAIN_SIMILARITY: f64 = 0.7;
/// The rest may have been hit by noise too.
const NEARLY_ALL: Fraction = Fraction(19, 20);
/// Only the shortest frames can pass a stuck bit unchanged.
const MIN_AFFECTED: Fraction = Fraction(1, 2);
/// A smaller share is what the repair of another cause has missed.
const MIN_SHARE_OF_DAMAGE: Fraction = Fraction(1, 4);
/// A stuck bit 7 harms only binary bytes. It needs this many repairs, in half of the damage.
const MIN_REPAIRED: usize = 5;

pub(super) fn diagnose(link: &mut Attribution<'_>) {
    for wire in Direction::ALL {
        let group = link.select(|case| case.message.wire == wire);
        if !MIN_SHARE_OF_DAMAGE.is_reached(group.cases.len(), link.damage.sample.cases.len()) {
            continue;
        }
        let Some((mask, level, confidence)) = by_model(&group, wire).or_else(|| by_repair(&group))
        else {
            continue;
        };
        let evidence = format!(
            "{} have bit {} at {} in every byte, and are frames apart from that.",
            group.share(),
            mask.trailing_zeros(),
            u8::from(level),
        );
        let rival = match mask {
            0x80 => " A port set to 7 data bits looks the same: check the settings first.",
            _ => "",
        };
        link.report(group.finding(Cause::STUCK_BIT, confidence, evidence, &[FIX, rival].concat()));
        link.claim(|case| case.message.wire == wire);
        link.can_judge_replies = false;
    }
}

fn is_constant(group: &CaseGroup<'_>, mask: u8, level: bool) -> bool {
    let has_level = |byte: &u8| (byte & mask != 0) == level;
    group.has_share(NEARLY_ALL, |case| case.message.bytes.iter().all(has_level))
}

/// Tests bits 0 to 6.
fn by_model(group: &CaseGroup<'_>, wire: Direction) -> Option<(u8, bool, Confidence)> {
    let len = group.bytes().count();
    // A UART frames the bytes correctly whatever happens to them afterwards.
    let has_framing_errors = group.has_share(MIN_AFFECTED, |case| case.message.line_errors > 0);
    let is_scarce =
        len < MIN_BYTES || group.cases.len() < MIN_MESSAGES && len < MIN_BYTES_FOR_CERTAIN;
    if is_scarce || has_framing_errors || !group.affects_wire(MIN_AFFECTED, wire) {
        return None;
    }
    let candidates: Vec<_> = (0..7)
        .flat_map(|bit| [(1 << bit, false), (1 << bit, true)])
        .filter(|&(mask, level)| is_constant(group, mask, level))
        .map(|(mask, level)| SignalFault::StuckBit { mask, level })
        .collect();
    // A binary protocol with small numbers has several constant bits.
    if candidates.is_empty() || candidates.len() > 1 && !group.damage.is_family_confirmed {
        return None;
    }
    let messages = group.first_messages();
    let fit = best_fit_among(&candidates, &messages)?;
    log::debug!("best model of a stuck bit: {fit:?}");
    let Some(SignalFault::StuckBit { mask, level }) = fit.fault else { return None };
    // A wrong baud rate also gives constant bits.
    if fit.similarity < MIN_SIMILARITY || best_fit(&messages)?.gain >= fit.gain {
        return None;
    }
    let is_certain = len >= MIN_BYTES_FOR_CERTAIN && fit.similarity >= CERTAIN_SIMILARITY;
    Some((mask, level, if is_certain { Confidence::Certain } else { Confidence::Likely }))
}

/// Tests for bit 7 at 0. At 1 it looks like a second stop bit, which `parity_mismatch` finds.
fn by_repair(group: &CaseGroup<'_>) -> Option<(u8, bool, Confidence)> {
    let lost_bit_7 = |case: &DamageCase| {
        let original = case.original.iter().flatten();
        original.map(|byte| byte & 0x7F).eq(case.message.bytes.iter().copied())
    };
    let (first, last) = (group.cases.first()?, group.cases.last()?);
    let high_bytes = |case: &DamageCase| case.sensitive_bytes.of(SensitiveByte::High);
    let distinct = group.cases.iter().filter(|case| !case.message.is_repeat && lost_bit_7(case));
    let is_stuck = high_bytes(first) == high_bytes(last)
        && distinct.count() >= MIN_REPAIRED
        && group.has_share(MIN_AFFECTED, lost_bit_7);
    is_stuck.then_some((0x80, false, Confidence::Likely))
}

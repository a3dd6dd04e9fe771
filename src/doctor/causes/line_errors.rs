//! What the UART's own error reports add. Valid frames with errors show a `parity-mismatch` with
//! eight data bits, or a slow `marginal-baud`. Other reports are more evidence for `bit-errors`,
//! `lost-bytes` and `bus-bias`.

use super::marginal_baud;
use crate::doctor::analysis::Attribution;
use crate::doctor::analysis::significance::{Fraction, by_count};
use crate::doctor::analysis::wording::messages_from;
use crate::doctor::evidence::{FlaggedFrames, FrameCount};
use crate::doctor::finding::{Cause, Confidence, Finding, FrameDamage};
use crate::wire::Direction;

/// These causes give line errors of every kind, so the errors add nothing.
const EXPLAIN_ALL_ERRORS: [Cause; 5] = [
    Cause::WRONG_BAUD,
    Cause::INVERTED_POLARITY,
    Cause::PARITY_MISMATCH,
    Cause::MARGINAL_BAUD,
    Cause::CROSSTALK,
];
/// Fewer errors can be one burst of noise.
const MIN_ERRORS: u64 = 5;
/// A wrong format gives an error in nearly every frame.
const NEARLY_ALL: Fraction = Fraction(8, 10);
/// Errors follow the bit count in at least this share of the frames. Some drivers merge a few.
const MOST: Fraction = Fraction(2, 3);
/// Noise cannot give this many frames the errors that their bit counts predict.
const MIN_FRAMES_FOR_CERTAIN: u64 = 3;
/// Some drivers report one error for each read. More errors for each byte than this are real counts.
const MANY_BYTES: Fraction = Fraction(1, 4);
/// Noise hits eight data bits for each stop bit, so it damages more frames than it only flags. This
/// many flagged frames, with this few damaged ones for each, are no noise.
const MIN_FLAGGED_WITHOUT_DAMAGE: u64 = 8;
const MAX_DAMAGED_PER_FLAGGED: Fraction = Fraction(1, 2);
/// One break is what a receiver sees when a sender is switched on or off.
const MAX_HARMLESS_BREAKS: u64 = 1;

const SAME_FORMAT: &str = "Then give both ends the same format.";

/// Looks for a wrong format or clock in the frames that are valid in spite of errors.
pub(super) fn diagnose_format(link: &mut Attribution<'_>) {
    let line = link.line;
    for sender in [Direction::Host, Direction::Device] {
        let flagged = &line.flagged[sender as usize];
        let Some((cause, confidence, detail, fix)) = explain(link, sender, flagged) else {
            continue;
        };
        // The same fault garbles a frame now and then, and some drivers drop the bytes with errors.
        let damaged = link
            .claim(|case| case.message.sender.or(sender) == sender && case.message.line_errors > 0);
        let evidence = format!(
            "{} {} can be read, but have {} parity or framing errors in {} bytes.{detail}",
            flagged.frames.count,
            messages_from(Some(sender)),
            flagged.errors,
            flagged.bytes,
        );
        let name = if sender == Direction::Host { "controller" } else { "display" };
        let count = flagged.frames.count + damaged.count();
        let finding =
            Finding::new(cause, confidence, count, evidence, fix.replace("{sender}", name));
        link.report(finding.with_frames(flagged.frames.frames()));
        // The display gets the same errors, and rejects the requests.
        link.can_judge_replies &= sender == Direction::Device;
    }
    diagnose_missing_parity(link);
}

/// The cause, its confidence, a sentence of evidence and the fix.
fn explain(
    link: &Attribution<'_>,
    sender: Direction,
    flagged: &FlaggedFrames,
) -> Option<(Cause, Confidence, String, String)> {
    let (frames, damaged) = (flagged.frames.count, link.damage.damaged(None));
    let is_steady = frames > 1 && NEARLY_ALL.is_reached(frames, frames + flagged.clean_between);
    let is_without_damage = frames >= MIN_FLAGGED_WITHOUT_DAMAGE
        && !MAX_DAMAGED_PER_FLAGGED.is_exceeded(damaged, frames);
    // Among many garbled frames, a few pass for valid and fit by chance.
    let follows_bit_count = parity_bit(flagged).is_some() && frames >= damaged;
    if flagged.errors < MIN_ERRORS || !(is_steady || is_without_damage || follows_bit_count) {
        return None;
    }
    // Short frames show no pattern, but both senders nearly always have one format.
    let parity_bit =
        parity_bit(flagged).or(parity_bit(&link.line.flagged[sender.opposite() as usize]));
    let sure =
        if frames >= MIN_FRAMES_FOR_CERTAIN { Confidence::Certain } else { Confidence::Likely };
    let parity = |confidence, detail: &str, advice: &str| {
        (Cause::PARITY_MISMATCH, confidence, detail.into(), format!("{advice} {SAME_FORMAT}"))
    };
    let clock = |confidence, detail: String, rival: &str| {
        (Cause::MARGINAL_BAUD, confidence, detail, [marginal_baud::FIX, rival].concat())
    };
    Some(if link.line.are_mostly_parity() {
        let advice = "The receiver expects another parity than is sent. Try the opposite parity, or else --line 8N1.";
        parity(if is_steady { sure } else { Confidence::Likely }, "", advice)
    } else if let Some((name, format)) = parity_bit {
        let sure =
            if frames >= MIN_FRAMES_FOR_CERTAIN + damaged { sure } else { Confidence::Likely };
        let detail = format!(" That is one for each byte with an {name} number of ones.");
        parity(sure, &detail, &format!("The sender adds a parity bit. Try --line {format}."))
    } else if let Some(error) = marginal_baud::measured_error(link, sender) {
        clock(sure, marginal_baud::describe_error(error), "")
    } else if is_steady && !MANY_BYTES.is_reached(flagged.errors, flagged.bytes) {
        let advice = "The sender probably adds a parity bit: try --line 8E1, then 8O1. If neither stops the errors, its baud rate is about 6% too low.";
        parity(Confidence::Likely, "", advice)
    } else {
        let detail = " They do not follow the bytes' parity, as when the sender is about 6% slow.";
        let rival = " A parity bit that is always 0 looks the same: try --line 8S1.";
        clock(Confidence::Likely, detail.into(), rival)
    })
}

/// The parity and the format that the errors follow, if any. A parity bit that is read as the stop
/// bit gives a framing error whenever it is 0.
fn parity_bit(flagged: &FlaggedFrames) -> Option<(&'static str, &'static str)> {
    let [even, odd] = flagged.by_bit_count;
    (even.max(odd) > 0 && MOST.is_reached(even.max(odd), flagged.frames.count))
        .then_some(if even >= odd { ("even", "8E1") } else { ("odd", "8O1") })
}

/// A receiver that expects a parity bit which is not sent garbles every frame.
fn diagnose_missing_parity(link: &mut Attribution<'_>) {
    let line = link.line;
    let group = link.select(|case| case.message.line_errors > 0);
    if line.parity_errors >= MIN_ERRORS
        && line.are_mostly_parity()
        && group.cases.len() > 1
        && group.affects_wire(NEARLY_ALL, group.sender().unwrap_or(Direction::Unknown))
    {
        let evidence =
            format!("{} are garbled, with {} parity errors.", group.share(), line.parity_errors);
        let fix = format!(
            "The receiver expects a parity bit that is not sent. Try --line 8N1, and if that fails --baud auto. {SAME_FORMAT}"
        );
        link.report(group.finding(Cause::PARITY_MISMATCH, Confidence::Likely, evidence, &fix));
        link.claim(|_| true);
    }
}

/// Reports the events that no damaged message accounts for.
pub(super) fn diagnose_rest(link: &mut Attribution<'_>) {
    if EXPLAIN_ALL_ERRORS.into_iter().any(|cause| link.has_found(cause)) {
        return;
    }
    let line = link.line;
    let has_damage_cause = link.findings.iter().any(|it| it.cause.damage != FrameDamage::None)
        || link.has_found(Cause::BUS_BIAS);
    let is_unexplained = !has_damage_cause && line.errors.count > line.in_damaged_messages;
    // Beside another cause, the errors may be its own, and are no evidence of noise.
    let is_rival = |it: &Finding| {
        (it.cause.damage != FrameDamage::None || it.cause == Cause::BUS_BIAS)
            && ![Cause::BIT_ERRORS, Cause::UNEXPLAINED].contains(&it.cause)
    };
    if link.has_found(Cause::BIT_ERRORS) && !link.findings.iter().any(is_rival) || is_unexplained {
        let fix = "Look for noise, a bad ground or missing termination.";
        report(link, Cause::BIT_ERRORS, &line.errors, "parity or framing errors", fix);
    }
    let fix = "The receiver that made this capture is not keeping up. Try another adapter or a lower rate.";
    report(link, Cause::LOST_BYTES, &line.overruns, "overruns", fix);

    let has_noted_bytes = link.notes.iter().find(|note| note.cause == Cause::BUS_BIAS);
    let harmless = has_noted_bytes.map_or(0, |note| note.count);
    if link.has_found(Cause::BUS_BIAS)
        || !has_damage_cause && line.breaks.count > harmless.max(MAX_HARMLESS_BREAKS)
    {
        let fix = "The line drops low between frames. On RS-485, fit bias resistors; on RS-232, look for a loose wire or a device that loses power.";
        report(link, Cause::BUS_BIAS, &line.breaks, "breaks", fix);
    } else if !has_damage_cause && line.breaks.count > harmless {
        let evidence =
            "The receiver reported a break, as when a sender is switched on or off.".into();
        let note = Finding::new(Cause::BUS_BIAS, Confidence::Ambiguous, 1, evidence, "");
        link.notes.push(note.with_frames(line.breaks.frames()));
    }
}

/// The events alone do not prove their cause, so it is likely at most.
fn report(link: &mut Attribution<'_>, cause: Cause, events: &FrameCount, name: &str, fix: &str) {
    if events.count == 0 {
        return;
    }
    let evidence = format!("The receiver reported {} {name}.", events.count);
    let confidence = by_count(events.count).min(Confidence::Likely);
    // Beside damaged messages, the events are in those messages and must not be counted again.
    let count = if link.has_found(cause) { 0 } else { events.count };
    link.report(Finding::new(cause, confidence, count, evidence, fix).with_frames(events.frames()));
}

//! What the UART's own error reports add: `parity-mismatch` with eight data bits, and more evidence
//! for `bit-errors`, `lost-bytes` and `bus-bias`.

use crate::doctor::analysis::Attribution;
use crate::doctor::analysis::significance::{Fraction, by_count};
use crate::doctor::evidence::{FrameCount, LineErrors};
use crate::doctor::finding::{Cause, Confidence, Finding, FrameDamage};

/// These causes give line errors of every kind, so the errors add nothing.
const EXPLAIN_ALL_ERRORS: [Cause; 3] =
    [Cause::WRONG_BAUD, Cause::INVERTED_POLARITY, Cause::PARITY_MISMATCH];
/// These causes give framing errors, which are then no sign of noise.
const EXPLAIN_FRAMING_ERRORS: [Cause; 4] =
    [Cause::PARITY_MISMATCH, Cause::BUS_BIAS, Cause::TAIL_CUT, Cause::UNKNOWN_PROTOCOL];
/// Fewer errors can be one burst of noise.
const MIN_ERRORS_FOR_WRONG_FORMAT: u64 = 5;
/// A wrong format gives an error in nearly every message.
const ERRORS_PER_MESSAGE_FOR_WRONG_FORMAT: Fraction = Fraction(8, 10);

pub(super) fn diagnose(link: &mut Attribution<'_>) {
    if EXPLAIN_ALL_ERRORS.into_iter().any(|cause| link.has_found(cause)) {
        return;
    }
    let line = link.line;
    let is_wrong_format = line.errors.count >= MIN_ERRORS_FOR_WRONG_FORMAT
        && ERRORS_PER_MESSAGE_FOR_WRONG_FORMAT.is_reached(line.errors.count, line.messages)
        && link.damage.valid(None) > 0;
    if is_wrong_format {
        // Some drivers replace or drop each byte that has an error, which looks like random damage.
        link.findings.retain(|finding| finding.cause.damage != FrameDamage::Random);
        link.report(wrong_format(line));
    }

    let is_explained = EXPLAIN_FRAMING_ERRORS.into_iter().any(|cause| link.has_found(cause));
    if link.has_found(Cause::BIT_ERRORS) || !is_explained {
        let fix = "Look for noise, a bad ground or missing termination.";
        report(link, Cause::BIT_ERRORS, &line.errors, "parity or framing errors", fix);
    }
    let fix = "The receiver that made this capture is not keeping up. Try another adapter or a lower rate.";
    report(link, Cause::LOST_BYTES, &line.overruns, "overruns", fix);
    if link.has_found(Cause::BUS_BIAS) || !is_wrong_format {
        let fix = "The line drops low between frames. On RS-485, fit bias resistors; on RS-232, look for a loose wire or a device that loses power.";
        report(link, Cause::BUS_BIAS, &line.breaks, "breaks", fix);
    }
}

/// The events alone do not prove their cause, so it is likely at most.
fn report(link: &mut Attribution<'_>, cause: Cause, events: &FrameCount, name: &str, fix: &str) {
    if events.count > 0 {
        let evidence = format!("The receiver reported {} {name}.", events.count);
        let confidence = by_count(events.count).min(Confidence::Likely);
        let finding = Finding::new(cause, confidence, events.count, evidence, fix);
        link.report(finding.with_frames(events.frames()));
    }
}

fn wrong_format(line: &LineErrors) -> Finding {
    let (errors, [even, odd]) = (line.errors.count, line.bytes_by_parity);
    // A parity bit that is read as the stop bit gives a framing error whenever it is 0. With even
    // parity, that happens for the bytes with an even number of ones.
    let advice = if line.parity_errors * 2 > errors {
        "The receiver expects a parity that is not sent. Try --line 8N1, or else the opposite parity."
    } else if errors.abs_diff(even) <= errors.abs_diff(odd) {
        "The sender adds a parity bit. Try --line 8E1, or else 8O1."
    } else {
        "The sender adds a parity bit. Try --line 8O1, or else 8E1."
    };
    let evidence = format!(
        "The receiver reported {errors} parity or framing errors in {} bytes, but the frames can be read.",
        even + odd
    );
    let fix = format!("{advice} Then give both ends the same format.");
    Finding::new(Cause::PARITY_MISMATCH, Confidence::Certain, line.messages, evidence, fix)
        .with_frames(line.errors.frames())
}

//! `wrong-baud` and `inverted-polarity`: the garbage looks like the output of a simulated UART with
//! that fault.

use std::collections::HashSet;

use crate::doctor::analysis::significance::Fraction;
use crate::doctor::analysis::uart_model::{ModelFit, SignalFault, best_fit};
use crate::doctor::analysis::wording::percent;
use crate::doctor::analysis::{Attribution, CaseGroup, Garbage};
use crate::doctor::finding::{Cause, Confidence, FrameDamage};
use crate::wire::{Direction, LineSettings};

impl Cause {
    pub(crate) const WRONG_BAUD: Self = Self {
        name: "wrong-baud",
        headline: "the baud rates do not match",
        damage: FrameDamage::Systematic,
    };
    pub(crate) const INVERTED_POLARITY: Self = Self {
        name: "inverted-polarity",
        headline: "the signal is inverted",
        damage: FrameDamage::Systematic,
    };
}

/// Most faults give bytes that depend on what was sent, so even a weak similarity counts.
const MIN_SIMILARITY: f64 = 0.15;
/// A receiver that is at least twice too fast gives the same few bytes for any traffic.
const MIN_SIMILARITY_IF_TOO_FAST: f64 = 0.55;
/// A binary protocol can resemble a model by chance, so more is needed if it could be one.
const MIN_SIMILARITY_IF_BINARY: f64 = 0.6;
/// Binary protocols are full of small numbers: bytes below this value...
const SMALL_NUMBER_LIMIT: u8 = 0x10;
/// ...in more than this share. Random bytes have one in sixteen.
const SMALL_NUMBERS_IN_BINARY: Fraction = Fraction(3, 10);
/// Traffic with other commands than the model's still reaches this.
const LIKELY_SIMILARITY: f64 = 0.35;
/// Close to the 1.0 of the model's own traffic.
const CERTAIN_SIMILARITY: f64 = 0.7;
/// A wrong rate damages every frame. Garbage passes for a valid frame now and then.
const MIN_AFFECTED: Fraction = Fraction(2, 3);
/// A receiver that is out of step finds no stop bit in at least this share of the bytes.
const MISFRAMED_BYTES: Fraction = Fraction(1, 8);
/// A capture can cut one block at its start and one at its end.
const MAX_CUT_BLOCKS: usize = 2;
/// The most common rate on these links. One of the two ends probably uses it.
const COMMON_BAUD: u32 = 9600;

const NO_MODEL_FIX: &str =
    "Try --baud auto. If no rate gives frames, the signal may be inverted: swap A and B.";
const INVERTED_FIX: &str = "Swap A and B on an RS-485 pair. On RS-232, look for a TTL-level port wired straight to an RS-232 one, which needs a level converter.";

pub(super) fn diagnose(link: &mut Attribution<'_>) {
    let Some(garbage) = Garbage::find(link).filter(|garbage| !garbage.is_text()) else { return };
    let group = CaseGroup { damage: link.damage, cases: garbage.cases.clone() };
    let is_on_wire = |wire| group.cases.iter().any(|case| case.message.wire == wire);
    // While a rate or a polarity is wrong, that wire carries hardly a valid frame.
    let mut wires = Direction::ALL.into_iter().filter(|&wire| is_on_wire(wire));
    if !wires.any(|wire| group.affects_wire(MIN_AFFECTED, wire)) {
        return;
    }
    let Some(fit) = best_fit(&garbage.messages) else { return };
    let line_errors: u64 = group.cases.iter().map(|case| case.message.line_errors).sum();
    let is_misframed = MISFRAMED_BYTES.is_reached(line_errors, group.bytes().count() as u64);
    // Another protocol at the correct rate has no framing errors, so they rule it out.
    let min_similarity =
        if is_misframed { MIN_SIMILARITY } else { min_similarity(fit.fault, &garbage) };
    log::debug!("best UART model: {fit:?}; a fault needs a similarity of {min_similarity}");
    let is_outnumbered = link.damage.is_family_confirmed
        && group.cases.len() <= MAX_CUT_BLOCKS
        && link.damage.valid(None) > group.cases.len() as u64;
    let mut confidence = match fit.similarity {
        _ if garbage.is_scarce() => Confidence::Ambiguous,
        // A bitmap whose command was not captured is such garbage too, among valid frames.
        CERTAIN_SIMILARITY.. if is_misframed || !is_outnumbered => Confidence::Certain,
        LIKELY_SIMILARITY.. => Confidence::Likely,
        _ => Confidence::Ambiguous,
    };
    let (cause, model, fix) = match fit.fault.filter(|_| fit.similarity >= min_similarity) {
        Some(SignalFault::Inverted) => (
            Cause::INVERTED_POLARITY,
            describe_fit(&fit, "with inverted levels"),
            INVERTED_FIX.into(),
        ),
        Some(SignalFault::Rate { receiver, sender }) => (
            Cause::WRONG_BAUD,
            describe_fit(&fit, &describe_rate(receiver, sender)),
            rate_fix(receiver, sender, link.settings),
        ),
        None if is_misframed && fit.fault.is_some() => {
            confidence =
                if garbage.is_scarce() { Confidence::Ambiguous } else { Confidence::Likely };
            (
                Cause::WRONG_BAUD,
                format!("They have {line_errors} framing errors."),
                NO_MODEL_FIX.into(),
            )
        }
        _ => return,
    };
    let mut fix = fix + affected_side(&group);
    if confidence == Confidence::Ambiguous {
        fix.push_str(" To be sure, capture again with --baud auto.");
    }
    let values = garbage.bytes().collect::<HashSet<_>>().len();
    let evidence = format!("{} are garbage made of {values} byte values. {model}", group.share());
    link.report(group.finding(cause, confidence, evidence, &fix));
    // What looks like a damaged frame among the garbage is more of the same.
    link.claim(|case| is_on_wire(case.message.wire) && !case.is_understood());
}

fn min_similarity(fault: Option<SignalFault>, garbage: &Garbage<'_>) -> f64 {
    let small = garbage.bytes().filter(|&byte| byte < SMALL_NUMBER_LIMIT).count();
    match fault {
        Some(SignalFault::Rate { receiver, sender }) if receiver >= 2 * sender => {
            MIN_SIMILARITY_IF_TOO_FAST
        }
        _ if SMALL_NUMBERS_IN_BINARY.is_exceeded(small, garbage.bytes().count()) => {
            MIN_SIMILARITY_IF_BINARY
        }
        _ => MIN_SIMILARITY,
    }
}

fn describe_fit(fit: &ModelFit, receiver: &str) -> String {
    format!(
        "A simulated receiver {receiver} turns typical {} frames into such bytes ({} similar).",
        fit.family.map_or("mixed", |family| family.info().title),
        percent((fit.similarity.min(1.0) * 1000.0) as u64, 1000),
    )
}

fn affected_side(group: &CaseGroup<'_>) -> &'static str {
    let has_valid_frames = |sender| group.damage.valid(Some(sender)) > 0;
    match group.sender() {
        Some(Direction::Host) if has_valid_frames(Direction::Device) => {
            " Only the controller's side is affected."
        }
        Some(Direction::Device) if has_valid_frames(Direction::Host) => {
            " Only the display's side is affected."
        }
        _ => "",
    }
}

fn describe_rate(receiver: u32, sender: u32) -> String {
    match (receiver, sender) {
        (_, 1) => format!("that runs {receiver} times too fast"),
        (1, _) => format!("that runs {sender} times too slow"),
        _ => format!("that runs at {receiver}/{sender} of the correct rate"),
    }
}

fn rate_fix(receiver: u32, sender: u32, settings: Option<LineSettings>) -> String {
    let corrected = |baud: u32| u64::from(baud) * u64::from(sender) / u64::from(receiver);
    let advice = if let Some(settings) = settings {
        format!("Try --baud {}.", corrected(settings.baud))
    } else {
        let is_plausible = |&baud: &u32| {
            LineSettings::USUAL_RATES.map(u64::from).contains(&corrected(baud))
                && (baud == COMMON_BAUD || corrected(baud) == u64::from(COMMON_BAUD))
        };
        let rates = LineSettings::USUAL_RATES.into_iter().filter(is_plausible);
        let mut options: Vec<_> =
            rates.map(|baud| format!("if it was {baud}, try --baud {}", corrected(baud))).collect();
        if options.is_empty() {
            options.push(format!("multiply it by {sender}/{receiver}"));
        }
        format!("The capture does not state its rate: {}.", options.join("; "))
    };
    format!("{advice} Then give the controller, the display and the tap the same rate.")
}

//! Bytes that are no frames at all: the wrong rate, the wrong polarity, or another protocol.

use std::collections::HashSet;

use super::case::Case;
use super::clue::Clue;
use super::damage::Damage;
use super::draft::{Group, percent};
use super::signal::{Fit, Mistake, fits};
use super::weigh::Scales;
use super::{Cause, Confidence, Finding};
use crate::wire::text::is_printable;
use crate::wire::{Direction, LineSettings};

/// How like a model garbage must be, for the blame to be likely; and certain.
const LIKE: f64 = 0.35;
const VERY_LIKE: f64 = 0.7;
const BYTES_COMPARED: usize = 4096;
/// Fewer bytes than this can resemble anything.
const FEW_BYTES: usize = 40;
/// Fewer damaged messages than this can be chance, whatever they look like.
const FEW_MESSAGES: u64 = 8;

pub(super) fn find_wrong_signal(scales: &mut Scales<'_>, settings: Option<LineSettings>) {
    let sides: Vec<Direction> =
        Direction::ALL.into_iter().filter(|&wire| is_garbled(scales, wire)).collect();
    // The two wires of one link are nearly always wrong in the same way, and more bytes tell better.
    let is_garbage = |case: &Case| sides.contains(&case.burst.wire) && !case.clues.are_solid();
    let garbage: Vec<&Case> = scales.open.iter().copied().filter(|case| is_garbage(case)).collect();
    if garbage.is_empty() {
        return;
    }
    let mut room = BYTES_COMPARED;
    let within_room = |case: &&Case| {
        let has_room = room > 0;
        room = room.saturating_sub(case.burst.bytes.len());
        has_room
    };
    let compared = garbage.iter().copied().take_while(within_room);
    let bursts: Vec<&[u8]> = compared.map(|case| &case.burst.bytes[..]).collect();
    let bytes = bursts.concat();
    let is_text =
        bytes.iter().filter(|&&byte| is_printable(byte) || byte.is_ascii_whitespace()).count() * 10
            > bytes.len() * 9;
    let fits = if is_text { Vec::new() } else { fits(&bursts) };

    let is_thin = bytes.len() < FEW_BYTES || bursts.len() < 3 && bytes.len() < 10 * FEW_BYTES;

    let finding = match fits.first().filter(|fit| is_to_blame(fit, &bytes)) {
        Some(fit) => {
            let confidence = match fit.likeness {
                _ if is_thin => Confidence::Ambiguous,
                VERY_LIKE.. => Confidence::Certain,
                LIKE.. => Confidence::Likely,
                _ => Confidence::Ambiguous,
            };
            let mut finding =
                wrong_signal(&scales.claim(is_garbage), fit, &bytes, settings, confidence);
            if confidence == Confidence::Ambiguous {
                finding.fix.push_str(" To be sure, capture again with --baud auto.");
            }
            finding
        }
        None if is_foreign(scales, &garbage) => {
            let kind = if is_text { "text" } else { "binary" };
            let group = scales.claim(is_garbage);
            let evidence = format!(
                "{} are {kind} that is no NEC, Pioneer or BEKA frame, and no wrong rate, format or polarity would make them of such frames.",
                group.share()
            );
            let fix = "Check that this is the right line, and which protocol the display is set to: tapline cannot judge this traffic. If it should be one of the three, try --baud auto.";
            let confidence = if is_thin { Confidence::Ambiguous } else { Confidence::Likely };
            group.finding(Cause::UnknownProtocol, confidence, evidence, fix)
        }
        None => return,
    };
    scales.findings.push(finding);
}

/// A fast receiver gives the same few bytes whatever is sent. The other mistakes give bytes that
/// depend on the content, so a weak likeness counts, unless a binary protocol could account for it:
/// those are full of small numbers.
fn is_to_blame(fit: &Fit, bytes: &[u8]) -> bool {
    let has_small_numbers =
        bytes.iter().filter(|&&byte| byte < 0x10).count() * 10 > bytes.len() * 3;
    match fit.mistake {
        Mistake::None => false,
        Mistake::Rate(over, under) if over >= 2 * under => fit.likeness >= 0.55,
        _ => fit.likeness >= if has_small_numbers { 0.6 } else { 0.15 },
    }
}

/// Whether much of a wire is damaged in a way that no sound copy and no repair explains.
fn is_garbled(scales: &Scales<'_>, wire: Direction) -> bool {
    let cases = scales.open.iter().filter(|case| case.burst.wire == wire);
    let (all, garbage) = cases.fold((0, 0), |(all, garbage), case| {
        (all + 1, garbage + u64::from(is_shapeless(case, scales.damage)))
    });
    let sound = match wire {
        Direction::Unknown => scales.damage.sides.iter().map(|side| side.sound).sum(),
        side => scales.damage.sides[side as usize].sound,
    };
    garbage * 2 > all
        && (garbage >= FEW_MESSAGES || garbage * scales.damage.sample.memory_size() > sound)
}

/// A frame that shows a check, or that one bit would mend, has come through a working receiver.
fn is_shapeless(case: &Case, damage: &Damage) -> bool {
    // Another protocol can be one bit from a known one, in more messages than chance would strike.
    let damaged = damage.damaged(None);
    let may_be_chance =
        damage.is_proven || damaged < FEW_MESSAGES || damaged * 3 < damage.messages(None);
    let is_accident = may_be_chance && case.clues.has(Clue::FlipMends);
    !case.clues.are_solid()
        && !is_accident
        && case.burst.frame.is_none_or(|frame| frame.check.is_none())
}

/// Whether garbage that fits no mistake is traffic in its own right.
fn is_foreign(scales: &Scales<'_>, garbage: &[&Case]) -> bool {
    let frameless: Vec<_> = garbage.iter().filter(|case| case.burst.frame.is_none()).collect();
    // Messages start alike, and accidents do not.
    let starts: HashSet<u8> = frameless.iter().map(|case| case.burst.bytes[0]).collect();
    let is_regular = starts.len() * 4 <= frameless.len()
        && frameless.iter().filter(|case| case.burst.bytes.len() >= 4).count() * 2
            > frameless.len();
    let is_bare = frameless.len() * 10 >= garbage.len() * 7;
    let damage = scales.damage;
    if !scales.findings.is_empty() && !scales.is_most(garbage.len()) {
        false
    } else if damage.is_proven {
        let is_much =
            garbage.len() as u64 * damage.sample.memory_size() * 10 >= damage.messages(None);
        is_bare && is_regular && is_much
    } else {
        let has_look_alikes = damage.messages(None) > damage.damaged(None);
        is_bare || has_look_alikes || garbage.iter().all(|case| is_shapeless(case, damage))
    }
}

fn wrong_signal(
    group: &Group<'_>,
    fit: &Fit,
    bytes: &[u8],
    settings: Option<LineSettings>,
    confidence: Confidence,
) -> Finding {
    let alphabet = bytes.iter().collect::<HashSet<_>>().len();
    let likeness = percent((fit.likeness.min(1.0) * 1000.0) as u64, 1000);
    let evidence = |how: &str| {
        let title = fit.family.map_or("mixed", |family| family.info().title);
        format!(
            "{} are garbage made of {alphabet} byte values. Typical {title} frames give such bytes in a simulated receiver {how}: {likeness} alike.",
            group.share()
        )
    };
    let whose = match group.side() {
        Some(Direction::Host) if group.damage.sides[Direction::Device as usize].sound > 0 => {
            " Only the controller's side is affected."
        }
        Some(Direction::Device) if group.damage.sides[Direction::Host as usize].sound > 0 => {
            " Only the display's side is affected."
        }
        _ => "",
    };
    let Mistake::Rate(over, under) = fit.mistake else {
        let fix = format!(
            "Swap A and B on an RS-485 pair. On RS-232, look for a TTL-level port wired straight to an RS-232 one, which needs a level converter.{whose}"
        );
        return group.finding(
            Cause::InvertedPolarity,
            confidence,
            evidence("whose levels are inverted"),
            &fix,
        );
    };
    let how = match (over, under) {
        (_, 1) => format!("that runs {over} times too fast"),
        (1, _) => format!("that runs {under} times too slow"),
        _ => format!("that runs at {over}/{under} of their rate"),
    };
    let sender = |baud: u32| u64::from(baud) * u64::from(under) / u64::from(over);
    let rate = match settings {
        Some(settings) => format!("Try --baud {}.", sender(settings.baud)),
        None => {
            let is_usual = |&baud: &u32| {
                LineSettings::USUAL_RATES.iter().any(|&usual| u64::from(usual) == sender(baud))
            };
            let pairs = LineSettings::USUAL_RATES.into_iter().filter(is_usual);
            // The likeliest pairs are those that have the commonest rate at one end.
            let pairs = pairs.filter(|&baud| baud == 9600 || sender(baud) == 9600);
            let tries: Vec<_> = pairs
                .map(|baud| format!("if it was {baud}, try --baud {}", sender(baud)))
                .collect();
            let otherwise = format!("multiply it by {under}/{over}");
            format!(
                "The capture does not state its rate: {}.",
                if tries.is_empty() { otherwise } else { tries.join("; ") }
            )
        }
    };
    let fix =
        format!("{rate} Then give the controller, the display and the tap the same rate.{whose}");
    group.finding(Cause::WrongBaud, confidence, evidence(&how), &fix)
}

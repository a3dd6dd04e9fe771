//! Finds the rule that a sender really uses for its check.

use std::collections::HashSet;

use super::case::Case;
use super::chance::beyond_chance;
use super::clue::Clue;
use super::weigh::Scales;
use super::{Cause, Confidence};
use crate::protocol::slip::{ChecksumMistake, slips};
use crate::protocol::{Check, Family, Rule, Status};
use crate::wire::Direction;

/// Rules are collected from this many frames, and then held against all.
const FRAMES_SEARCHED: usize = 6;

/// What a sender's checks have in common.
#[derive(Clone, Copy, PartialEq)]
enum Habit {
    ChecksumMistake(ChecksumMistake),
    Constant(u16),
    XoredWith(u16),
    OffBy(u16),
}

impl Habit {
    /// Those that would give this frame's check, the simplest first.
    fn all_that_fit(family: Family, check: Check, bytes: &[u8]) -> Vec<Self> {
        let mut slips = slips(family, check, bytes, 2);
        slips.sort_by_key(|slip| slip.mistakes());
        let mask = if check.rule == Rule::Crc16 { 0xFFFF } else { 0xFF };
        let patterns = [
            Self::Constant(check.received),
            Self::XoredWith(check.received ^ check.computed),
            Self::OffBy(check.received.wrapping_sub(check.computed) & mask),
        ];
        slips.into_iter().map(Self::ChecksumMistake).chain(patterns).collect()
    }

    fn words(self, rule: Rule) -> String {
        match self {
            Self::ChecksumMistake(slip) => format!("it matches if {slip}"),
            Self::Constant(value) => {
                format!("it is always {}, whatever the frame", rule.show(value))
            }
            Self::XoredWith(value) => {
                format!("it is always the right one XORed with {}", rule.show(value))
            }
            Self::OffBy(value) => format!("it is always the right one plus {}", rule.show(value)),
        }
    }
}

pub(super) fn find_slips(scales: &mut Scales<'_>) {
    for family in Family::all() {
        for side in [Direction::Host, Direction::Device] {
            find_slip(scales, family, side);
        }
    }
}

fn find_slip(scales: &mut Scales<'_>, family: Family, side: Direction) -> Option<()> {
    let check_of = |case: &Case| {
        let frame =
            case.burst.frame.filter(|_| case.burst.is_one_frame && case.burst.side == side)?;
        frame.check.filter(|_| frame.family == family && frame.status == Status::Bad)
    };
    let bad: Vec<(&Case, Check)> =
        scales.open.iter().filter_map(|&case| Some((case, check_of(case)?))).collect();
    let mut seen = HashSet::new();
    let distinct: Vec<_> =
        bad.iter().filter(|(case, _)| seen.insert(&case.burst.bytes)).take(64).collect();
    let habits =
        |(case, check): &(&Case, Check)| Habit::all_that_fit(family, *check, &case.burst.bytes);
    let fits: Vec<Vec<Habit>> = distinct.iter().map(|bad| habits(bad)).collect();
    let support = |habit: &Habit| fits.iter().filter(|fitting| fitting.contains(habit)).count();
    let candidates = fits.iter().take(FRAMES_SEARCHED).flatten();
    let habit = *candidates.rev().max_by_key(|habit| support(habit))?;

    let hits = support(&habit);
    // One flipped bit gives the same difference in one frame of eight.
    let looks_flipped = |(case, _): &&(&Case, Check)| {
        case.clues.has(Clue::Flipped) || case.clues.has(Clue::FlipMends)
    };
    let chance = if distinct.iter().all(looks_flipped) { 0.3 } else { 0.02 };
    let is_repeated = bad.len() >= distinct.len() * 2
        && bad.iter().all(|(case, _)| !case.clues.has(Clue::Flipped));
    let confidence = match beyond_chance(hits, distinct.len(), chance) {
        _ if hits * 2 <= distinct.len() => return None,
        Some(confidence) => confidence,
        None if !scales.is_most(bad.len()) => return None,
        None if is_repeated && hits == distinct.len() && hits > 1 => Confidence::Likely,
        None if is_repeated
            && hits == distinct.len()
            && matches!(habit, Habit::ChecksumMistake(_)) =>
        {
            Confidence::Ambiguous
        }
        None => return None,
    };

    let (info, rule) = (family.info(), bad[0].1.rule);
    let is_whole = hits == distinct.len();
    let group = scales.claim(|case| {
        check_of(case).is_some_and(|check| {
            is_whole && seen.contains(&case.burst.bytes) || habits(&(case, check)).contains(&habit)
        })
    });
    let evidence = format!(
        "{} carry a wrong {} check by one rule: {}.",
        group.share(),
        info.title,
        habit.words(rule)
    );
    let mut fix = format!("Correct the check in the {{end}}'s program. {}", info.check_advice);
    if confidence == Confidence::Ambiguous {
        fix.push_str(" One frame fits many rules: capture a few other commands to be sure.");
    }
    scales.findings.push(group.finding(Cause::ChecksumBug, confidence, evidence, &fix));
    Some(())
}

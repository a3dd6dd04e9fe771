//! Takes out of a failing case whatever the failure does not need.

use super::Target;
use super::cases::WRONG_CHECK;
use crate::protocol::fuzz::Case;

/// Each try costs a real display a second or more.
const MAX_TRIES: usize = 300;

/// The smallest case found for which `fails` holds. It gives up when `fails` says `None`.
pub(super) fn shrink(
    mut best: Case,
    target: Target,
    mut fails: impl FnMut(&Case) -> Option<bool>,
) -> Case {
    let mut tries = 0..MAX_TRIES;
    let mut improves = |best: &mut Case, candidate: Option<Case>| {
        let Some(candidate) = candidate.filter(|it| target.allows(it)) else { return Some(false) };
        tries.next()?;
        let is_better = fails(&candidate)?;
        if is_better {
            *best = candidate;
        }
        Some(is_better)
    };
    let mut cut_all = || {
        if let [first, _, ..] = &best.steps[..] {
            let alone = Case { steps: vec![first.clone()], ..best };
            let alone = Some(alone).filter(|alone| alone.tactic != WRONG_CHECK);
            improves(&mut best, alone)?;
        }
        let len = |case: &Case| case.steps.last().map_or(0, |step| step.bytes.len());
        let mut size = len(&best).next_power_of_two() / 2;
        while size > 0 {
            let mut from = 0;
            while from + size <= len(&best) {
                let candidate = without(&best, from, size, target);
                if !improves(&mut best, candidate)? {
                    // Half a step, so that a run which starts at an odd place is found too.
                    from += size.div_ceil(2);
                }
            }
            size /= 2;
        }
        Some(())
    };
    cut_all();
    best
}

/// The case with some bytes out of its last step. What was right about its length and its check
/// stays right, and what was wrong stays wrong.
fn without(case: &Case, from: usize, size: usize, target: Target) -> Option<Case> {
    let fix_checksum =
        |bytes, refit| target.family.fuzz_profile().fix_checksum(bytes, refit, &target.overrides);
    let (last, earlier) = case.steps.split_last()?;
    let refit = fix_checksum(last.bytes.clone(), true) == fix_checksum(last.bytes.clone(), false);
    let mut shorter =
        fix_checksum([&last.bytes[..from], &last.bytes[from + size..]].concat(), refit);
    if case.tactic == WRONG_CHECK {
        let wrong = shorter.check?.computed ^ 1;
        shorter = shorter.with_check(wrong);
    }
    let steps = [earlier, &[shorter]].concat();
    (size < last.bytes.len()).then_some(Case { tactic: case.tactic, steps })
}

//! Shrinks a failing case by removing the bytes that the failure does not need.

use super::cases::WRONG_CHECKSUM;
use super::target::Target;
use crate::protocol::fuzz::Case;

/// Each try takes a second or more on a real display.
const MAX_TRIES: usize = 300;

/// Returns the smallest case found for which `fails` is true. Stops early if `fails` returns
/// `None`.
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
    let mut remove_ranges = || {
        if let [first, _, ..] = &best.steps[..] {
            let alone = Case { steps: vec![first.clone()], ..best };
            let alone = Some(alone).filter(|alone| alone.tactic != WRONG_CHECKSUM);
            improves(&mut best, alone)?;
        }
        let len = |case: &Case| case.steps.last().map_or(0, |step| step.bytes.len());
        let mut size = len(&best).next_power_of_two() / 2;
        while size > 0 {
            let mut from = 0;
            while from + size <= len(&best) {
                let candidate = without_range(&best, from, size, target);
                if !improves(&mut best, candidate)? {
                    // Advance by half the size, so that unaligned ranges are tried too.
                    from += size.div_ceil(2);
                }
            }
            size /= 2;
        }
        Some(())
    };
    remove_ranges();
    best
}

/// Removes `size` bytes from the last step. A correct length or checksum stays correct, and a wrong
/// one stays wrong.
fn without_range(case: &Case, from: usize, size: usize, target: Target) -> Option<Case> {
    let fix_checksum = |bytes, update_length| {
        target.family.fuzz_profile().fix_checksum(bytes, update_length, &target.overrides)
    };
    let (last, earlier) = case.steps.split_last()?;
    let update_length =
        fix_checksum(last.bytes.clone(), true) == fix_checksum(last.bytes.clone(), false);
    let mut shorter =
        fix_checksum([&last.bytes[..from], &last.bytes[from + size..]].concat(), update_length);
    if case.tactic == WRONG_CHECKSUM {
        let wrong = shorter.check?.computed_u32() ^ 1;
        shorter = shorter.with_checksum(wrong);
    }
    let steps = [earlier, &[shorter]].concat();
    (size < last.bytes.len()).then_some(Case { tactic: case.tactic, steps })
}

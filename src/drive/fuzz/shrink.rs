//! Shrinks a failure by removing the cases, steps and bytes that it does not need.

use super::sweep::with_wrong_checksum;
use super::target::Target;
use crate::protocol::Message;
use crate::protocol::fuzz::{Case, LEAK, WRONG_CHECKSUM};

/// Returns the smallest history found for which `fails` is true. Stops early if `fails` returns
/// `None`.
pub(super) fn shrink(
    mut cases: Vec<Case>,
    target: Target,
    mut fails: impl FnMut(&[Case]) -> Option<bool>,
) -> Vec<Case> {
    remove_ranges(&mut cases, &mut fails);
    let [case] = &mut cases[..] else { return cases };
    // Each step of these is part of the evidence.
    if case.tactic == LEAK || case.other_address.is_some() {
        return cases;
    }
    let (tactic, was_complete) = (case.tactic, target.is_complete(&case.steps));
    let mut fails = |steps: &[Message]| {
        let is_wrong = steps.last().is_some_and(|it| it.check.is_some_and(|it| !it.is_valid()));
        let candidate = Case::new(tactic, steps);
        // Filler follows an unfinished frame, and could replace the bytes that were removed.
        let is_fit = target.allows(&candidate)
            && (!was_complete || target.is_complete(steps))
            && (is_wrong || tactic != WRONG_CHECKSUM);
        if is_fit { fails(&[candidate]) } else { Some(false) }
    };
    remove_ranges(&mut case.steps, &mut fails);
    let Some(last) = case.steps.pop() else { return cases };
    let (mut bytes, mut best) = (last.bytes.clone(), last.clone());
    remove_ranges(&mut bytes, |bytes| {
        let Some(shorter) = rebuilt(bytes, &last, target) else { return Some(false) };
        let is_better = fails(&[&case.steps[..], std::slice::from_ref(&shorter)].concat())?;
        if is_better {
            best = shorter;
        }
        Some(is_better)
    });
    case.steps.push(best);
    cases
}

/// Removes ever shorter ranges from `items` for as long as `fails` stays true.
fn remove_ranges<T: Clone>(items: &mut Vec<T>, mut fails: impl FnMut(&[T]) -> Option<bool>) {
    let mut size = items.len().next_power_of_two() / 2;
    while size > 0 {
        let mut from = 0;
        while from + size <= items.len() && size < items.len() {
            let candidate = [&items[..from], &items[from + size..]].concat();
            match fails(&candidate) {
                Some(true) => *items = candidate,
                // Advance by half the size, so that unaligned ranges are tried too.
                Some(false) => from += size.div_ceil(2),
                None => return,
            }
        }
        size /= 2;
    }
}

/// A request of what is left of `original`. A correct length or checksum stays correct, and a wrong
/// one stays wrong.
fn rebuilt(bytes: &[u8], original: &Message, target: Target) -> Option<Message> {
    let fixed = |bytes: &[u8], update_length| {
        target.profile().fix_checksum(bytes.into(), update_length, &target.overrides)
    };
    let shorter = fixed(bytes, fixed(&original.bytes, true) == fixed(&original.bytes, false));
    match original.check {
        Some(check) if !check.is_valid() => with_wrong_checksum(shorter, 1),
        _ => Some(shorter).filter(|it| it.bytes.len() < original.bytes.len()),
    }
}

//! The cases that come before the random ones: the family's boundary cases, and those that apply to
//! any protocol.

use std::collections::HashMap;

use fastrand::Rng;

use super::target::Target;
use crate::protocol::Message;
use crate::protocol::fuzz::{BURST, BURST_LEN, Case, FIRST_COMMAND, WRONG_CHECKSUM};

pub(super) const SEQUENCE: &str = "two requests in a row";
/// Bounds the number of pairs, for a description with many exchanges.
const MAX_EXAMPLES: usize = 8;
/// How many of the examples are damaged at every byte.
const DAMAGED_EXAMPLES: usize = 2;
/// A tactic has more cases than a field has values, so it gets this many in each turn.
const CASES_PER_TURN: usize = 3;
/// A burst is slow, so the first cases of the other tactics go before it.
const FIRST_BURST_TURN: usize = 2;

/// The fields and the other tactics take turns, so that a short run has some cases of each.
pub(super) fn cases(target: Target, rng: &mut Rng) -> Vec<Case> {
    let mut cases = target.profile().sweep(target.address, &target.overrides);
    cases.extend(other_addresses(target));
    cases.extend(damaged(target, rng));
    cases.extend(sequences(target, rng));
    cases.retain(|case| target.allows(case));
    // A field's values stay in their order, which has the likeliest to fail first.
    cases.sort_by_cached_key(|case| if case.field.is_some() { 0 } else { rng.u32(1..) });
    let mut counts = HashMap::new();
    cases.sort_by_cached_key(|case| {
        let field = case.field.as_ref().map(|field| (target.main_command(case), field.name));
        let count = counts.entry((case.tactic, field)).and_modify(|it| *it += 1).or_insert(0);
        let turn = match case.tactic {
            BURST => FIRST_BURST_TURN + *count,
            _ if field.is_some() => *count,
            _ => *count / CASES_PER_TURN,
        };
        (case.tactic != FIRST_COMMAND, turn, rng.u32(..))
    });
    cases
}

/// The request with these bits of its checksum inverted. `None` if it has no checksum.
pub(super) fn with_wrong_checksum(request: Message, bits: u32) -> Option<Message> {
    let wrong = request.check?.computed_u32() ^ bits;
    Some(request.with_checksum(wrong)).filter(|it| it.check.is_some_and(|it| !it.is_valid()))
}

fn is_allowed(target: Target, request: &Message) -> bool {
    target.allows(&Case::new("", [request.clone()]))
}

fn examples(target: Target, rng: &mut Rng) -> Vec<Message> {
    let examples = target.profile().examples(target.address, &target.overrides, rng);
    examples.into_iter().filter(|it| is_allowed(target, it)).take(MAX_EXAMPLES).collect()
}

fn other_addresses(target: Target) -> impl Iterator<Item = Case> {
    target.profile().similar_addresses(target.address).into_iter().map(move |other| {
        let mut queries = target.profile().probes(other, &target.overrides);
        queries.retain(|query| is_allowed(target, query));
        Case { other_address: Some(other), ..Case::new("query for another ID", queries) }
    })
}

fn damaged(target: Target, rng: &mut Rng) -> Vec<Case> {
    let mut cases = Vec::new();
    // A display may compare only some bits, or take 0 to mean that there is no checksum.
    for bits in [Some(1), Some(0x10), Some(0x80), Some(0x100), None] {
        let wrong = examples(target, rng).into_iter().filter_map(|request| {
            let bits = bits.unwrap_or(request.check?.computed_u32());
            with_wrong_checksum(request, bits)
        });
        cases.extend(wrong.map(|request| Case::new(WRONG_CHECKSUM, [request])));
    }
    for (index, example) in examples(target, rng).iter().enumerate().take(DAMAGED_EXAMPLES) {
        for at in 0..example.bytes.len() {
            let bytes = examples(target, rng).swap_remove(index).bytes;
            let (start, end) = bytes.split_at(at.min(bytes.len() - 1));
            let damage = [
                ("cut short", start.to_vec()),
                ("bytes missing", [start, &end[1..]].concat()),
                ("doubled byte", [start, &end[..1], end].concat()),
                ("odd byte", [start, &[0], &end[1..]].concat()),
                ("odd byte", [start, &[0xFF], &end[1..]].concat()),
            ];
            cases.extend(damage.map(|(tactic, bytes)| {
                Case::new(tactic, [target.profile().fix_checksum(bytes, false, &target.overrides)])
            }));
        }
    }
    cases
}

/// Each ordered pair of examples and bad frames, and a burst of wrong checksums.
fn sequences(target: Target, rng: &mut Rng) -> Vec<Case> {
    let mut requests = examples(target, rng);
    let Some(first) = requests.first().cloned() else { return Vec::new() };
    let at_once = Message { bytes: first.bytes.repeat(2), check: None, ..first.clone() };
    let mut cases = vec![Case::new("two requests at once", [at_once])];
    let burst = (1..).take(BURST_LEN).map(|bits| with_wrong_checksum(first.clone(), bits));
    cases.extend(burst.collect::<Option<Vec<_>>>().map(|steps| Case::new(BURST, steps)));
    let cut = first.bytes[..first.bytes.len().saturating_sub(2)].to_vec();
    requests.push(target.profile().fix_checksum(cut, false, &target.overrides));
    requests.extend(with_wrong_checksum(first, 1));
    for first in &requests {
        let pair = |second: &Message| Case::new(SEQUENCE, [first.clone(), second.clone()]);
        cases.extend(requests.iter().map(pair));
    }
    cases
}

//! Describes where and when random damage occurs: its direction, its display and its timing.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::attribution::Attribution;
use super::group::CaseGroup;
use super::periodicity::{ErrorTiming, error_timing};
use super::significance::{Fraction, beyond_chance};
use super::wording::{display_name, duration, list, messages_from, percent};
use crate::doctor::evidence::{DamageCase, ExchangeTracker};
use crate::wire::Direction;

/// Fewer cases show no pattern.
const MIN_CASES: usize = 4;
/// With more cases of unknown direction than this, the rates for each direction would mislead.
const MAX_UNKNOWN_SENDER: Fraction = Fraction(1, 4);
/// Cases this many records apart, or fewer, may be one burst of noise that also hit the retries.
const MAX_RECORDS_IN_BURST: u64 = 8;

/// Up to three sentences, each with a space before it.
pub(crate) fn describe(group: &CaseGroup<'_>, link: &Attribution<'_>) -> String {
    if group.cases.len() < MIN_CASES {
        return String::new();
    }
    let timing = error_timing(&group.cases, link.traffic_times).map(|timing| match timing {
        ErrorTiming::Periodic(period) => format!(
            "The errors are periodic, every {}: look for a machine with that cycle.",
            duration(period)
        ),
        ErrorTiming::Bursts => "The errors come in bursts.".into(),
        ErrorTiming::Even => "The errors are spread evenly.".into(),
    });
    let sentences = [directions(group), displays(group, link.exchanges), timing];
    sentences.into_iter().flatten().map(|sentence| format!(" {sentence}")).collect()
}

fn directions(group: &CaseGroup<'_>) -> Option<String> {
    if MAX_UNKNOWN_SENDER.is_exceeded(group.cases_from(Direction::Unknown), group.cases.len()) {
        return None;
    }
    let rate = |sender| {
        let damaged = group.cases_from(sender) as u64 * group.damage.sample.weight();
        let all = group.damage.messages(Some(sender));
        (all > 0).then(|| format!("{} of {}", percent(damaged, all), messages_from(Some(sender))))
    };
    let (requests, replies) = (rate(Direction::Host)?, rate(Direction::Device)?);
    Some(match group.sender() {
        None => format!("Both directions are affected: {requests} and {replies}."),
        sender => format!("Only {} are affected.", messages_from(sender)),
    })
}

fn displays(group: &CaseGroup<'_>, exchanges: &ExchangeTracker) -> Option<String> {
    let is_same_burst = |a: &&DamageCase, b: &&DamageCase| {
        a.message.display == b.message.display && b.message.n - a.message.n <= MAX_RECORDS_IN_BURST
    };
    let mut bursts = BTreeMap::new();
    for display in group.cases.chunk_by(is_same_burst).filter_map(|run| run[0].message.display) {
        *bursts.entry(display).or_insert(0_u64) += 1;
    }
    // A damaged address may name a display that does not exist.
    bursts.retain(|&(family, address), _| exchanges.replies_from(family, address) > 0);
    let all_bursts: u64 = bursts.values().sum();
    let mut ranked: Vec<_> = bursts.into_iter().collect();
    ranked.sort_by_key(|&(_, bursts)| Reverse(bursts));

    let &((family, address), worst) = ranked.first()?;
    let name = display_name(family, Some(address));
    let traffic = exchanges.replies_from(family, address);
    let all_traffic: u64 = exchanges.displays().iter().map(|display| display.replied).sum();
    let traffic_share = traffic as f64 / all_traffic as f64;
    Some(if traffic == all_traffic {
        format!("The only display is {name}.")
    } else if beyond_chance(worst as usize, all_bursts as usize, traffic_share).is_some() {
        format!(
            "{name} has {} of the errors and {} of the traffic: check its cable first.",
            percent(worst, all_bursts),
            percent(traffic, all_traffic)
        )
    } else {
        let names = ranked.iter().map(|&((family, address), bursts)| {
            format!("{} ({bursts})", display_name(family, Some(address)))
        });
        format!("No display stands out: {}.", list(names))
    })
}

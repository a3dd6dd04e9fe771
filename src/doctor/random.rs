//! Damage by chance: flipped bits, lost bytes, and what fits no cause at all.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::case::Case;
use super::chance::beyond_chance;
use super::clue::Clue;
use super::draft::{Group, display_name, list, messages, percent};
use super::exchanges::Exchanges;
use super::weigh::Scales;
use super::{Cause, Confidence, rhythm};
use crate::protocol::Status;
use crate::wire::{Direction, LineSettings, Time};

const BIT_ERRORS_FIX: &str = "Look for noise, a bad ground or missing termination; the bytes cannot tell which. Check the connectors and the shield, keep the cable away from mains and motors, and try a lower rate or an isolated adapter.";
const LOST_BYTES_FIX: &str = "A receiver is not keeping up, or an RS-485 driver comes on late. Try another adapter or a lower rate, raise the port's buffer or FIFO, and check the turn-around delay. If the link itself works, it is the tap that drops them.";
const THIN: &str = " Too few to be sure: capture longer, with both directions, so that retries show what was meant.";

/// What the link's sound traffic was like.
pub(super) struct Backdrop<'a> {
    pub(super) settings: Option<LineSettings>,
    pub(super) exchanges: &'a Exchanges,
    /// The times of the first messages.
    pub(super) times: &'a [Time],
}

pub(super) fn find_accidents(scales: &mut Scales<'_>, backdrop: &Backdrop<'_>) {
    let is_second = !scales.findings.is_empty();
    let open = scales.open.len();
    // Beside another cause, only a sound copy rules out that this is more of the same.
    let tally = |scales: &Scales<'_>, seen: Clue, suspected: Clue| {
        let count =
            |test: &dyn Fn(&Case) -> bool| scales.open.iter().filter(|case| test(case)).count();
        let seen_cases = count(&|case| case.clues.has(seen));
        (seen_cases, seen_cases + count(&|case| !is_second && case.clues.has(suspected)))
    };
    let flipped = tally(scales, Clue::Flipped, Clue::FlipMends);
    let lost = tally(scales, Clue::Lost, Clue::Short);
    let judge = |(seen, all): (usize, usize), rival: usize| {
        let leads = !is_second && all >= rival && all * 3 >= open && all > 0;
        let stands_alone = seen >= 3 && seen * 5 >= rival && seen * 5 >= open;
        let confidence = match (seen, all) {
            (5.., _) => Confidence::Certain,
            (2.., _) | (_, 4..) => Confidence::Likely,
            _ => Confidence::Ambiguous,
        };
        (leads || stands_alone).then_some(confidence)
    };
    let (flips, losses) =
        (judge(flipped, lost.1), judge(lost, flipped.1 + usize::from(flipped.1 == lost.1)));

    // Damage of no known kind goes with the only accident that is found, unless there is much of it.
    let is_other = |case: &Case| {
        ![Clue::Flipped, Clue::FlipMends, Clue::Lost, Clue::Short]
            .iter()
            .any(|&clue| case.clues.has(clue))
    };
    let is_hopeless = |case: &Case| {
        is_other(case) && case.burst.frame.is_none_or(|frame| frame.status != Status::Bad)
    };
    let hopeless = scales.open.iter().filter(|case| is_hopeless(case)).count();
    let takes_rest = !is_second && flips.is_some() != losses.is_some() && hopeless * 2 < open;
    let kinds = [
        (
            flips,
            Cause::BitErrors,
            [Clue::Flipped, Clue::FlipMends],
            "have a flipped bit or two",
            BIT_ERRORS_FIX,
        ),
        (
            losses,
            Cause::LostBytes,
            [Clue::Lost, Clue::Short],
            "lack a run of bytes",
            LOST_BYTES_FIX,
        ),
    ];
    for (confidence, cause, [seen, suspected], symptom, fix) in kinds {
        let Some(confidence) = confidence else { continue };
        let group = scales.claim(|case| {
            takes_rest || case.clues.has(seen) || !is_second && case.clues.has(suspected)
        });
        let compared = group.cases.iter().filter(|case| case.clues.has(seen)).count();
        let proof = if compared > 0 {
            format!("; for {compared}, a sound copy shows where")
        } else {
            String::new()
        };
        let places = if group.cases.len() > 1 { ", at changing places" } else { "" };
        let evidence =
            format!("{} {symptom}{places}{proof}.{}", with_rate(&group), spread(&group, backdrop));
        let fix = format!("{fix}{}", if confidence == Confidence::Ambiguous { THIN } else { "" });
        scales.findings.push(group.finding(cause, confidence, evidence, &fix));
    }

    // Every cause leaves a few messages that its repair does not reach.
    let is_much = scales.open.len() >= 8
        && scales.open.iter().filter(|case| !case.burst.is_repeat).count() * 2
            > scales.damage.sample.cases.len();
    if !scales.open.is_empty() && (scales.findings.is_empty() || is_much) {
        let group = scales.claim(|_| true);
        let repeats = group.cases.iter().filter(|case| case.burst.is_repeat).count();
        let hint = if repeats * 3 >= group.cases.len() && repeats > 0 {
            " The same bytes come again, so the sender probably builds them that way."
        } else {
            ""
        };
        let evidence = format!(
            "{} are damaged in a way that fits no known cause.{hint}{}",
            with_rate(&group),
            spread(&group, backdrop)
        );
        let fix = "Read these frames beside their retries. A longer capture with both directions, times and line errors may show a pattern.";
        let confidence =
            if group.cases.len() >= 3 { Confidence::Likely } else { Confidence::Ambiguous };
        scales.findings.push(group.finding(Cause::Unexplained, confidence, evidence, fix));
    }
}

fn with_rate(group: &Group<'_>) -> String {
    format!("{} ({})", group.share(), percent(group.count(), group.damage.messages(group.side())))
}

/// Which direction and which display suffer, and when.
fn spread(group: &Group<'_>, backdrop: &Backdrop<'_>) -> String {
    if group.cases.len() < 4 {
        return String::new();
    }
    let sentences = [
        directions(group),
        displays(group, backdrop.exchanges),
        rhythm::describe(&group.cases, backdrop.times),
    ];
    sentences.into_iter().flatten().map(|sentence| format!(" {sentence}")).collect()
}

fn directions(group: &Group<'_>) -> Option<String> {
    let unplaced = group.cases.iter().filter(|case| case.burst.side == Direction::Unknown).count();
    if unplaced * 4 > group.cases.len() {
        return None;
    }
    let memory_size = group.damage.sample.memory_size();
    let rate = |side| {
        let (hit, all) = (
            group.cases.iter().filter(|case| case.burst.side == side).count(),
            group.damage.messages(Some(side)),
        );
        (all > 0).then(|| {
            format!("{} of {}", percent(hit as u64 * memory_size, all), messages(Some(side)))
        })
    };
    let (host, device) = (rate(Direction::Host)?, rate(Direction::Device)?);
    Some(match group.side() {
        Some(Direction::Host) => "The way from the controller suffers, not the way back.".into(),
        Some(_) => "The way back from the display suffers, not the way there.".into(),
        None => format!("Both directions suffer: {host} and {device}."),
    })
}

fn displays(group: &Group<'_>, exchanges: &Exchanges) -> Option<String> {
    let mut hits = BTreeMap::new();
    // A retry that meets the same burst of noise is no second witness against its display.
    let is_same_trouble =
        |a: &&Case, b: &&Case| a.burst.display == b.burst.display && b.burst.n - a.burst.n <= 8;
    for display in group.cases.chunk_by(is_same_trouble).filter_map(|run| run[0].burst.display) {
        *hits.entry(display).or_insert(0_u64) += 1;
    }
    // A damaged address names a display that does not exist.
    hits.retain(|&(family, address), _| exchanges.answered_by(family, address) > 0);
    let (all_hits, all_traffic) = (hits.values().sum::<u64>(), exchanges.answered());
    let mut worst: Vec<_> = hits.into_iter().collect();
    worst.sort_by_key(|&(_, hits)| Reverse(hits));
    let &((family, address), most) = worst.first()?;
    let traffic = exchanges.answered_by(family, address);
    let name = display_name(family, Some(address));
    Some(if traffic == all_traffic {
        format!("All of it is with {name}, the only display.")
    } else if beyond_chance(most as usize, all_hits as usize, traffic as f64 / all_traffic as f64)
        .is_some()
    {
        format!(
            "{name} has {} of it and {} of the traffic: look at its cable first.",
            percent(most, all_hits),
            percent(traffic, all_traffic)
        )
    } else {
        let names = worst.iter().map(|&((family, address), hits)| {
            format!("{} ({hits})", display_name(family, Some(address)))
        });
        format!("No display stands out: {}.", list(names))
    })
}

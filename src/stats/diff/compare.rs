//! Pairs the displays of two captures, and finds those that are gone or new.

use std::collections::BTreeSet;

use super::difference::{Comparison, Difference, DifferenceKind};
use super::profile::{DisplayProfile, Profile, Scale};
use super::traffic::{self, DisplayInCapture};
use super::values;
use crate::stats::DisplayId;
use crate::stats::link::MIN_DAMAGED_FRAMES;

/// A display that has left this many requests unanswered, and has answered none, is silent.
const MIN_UNANSWERED: u64 = 3;

pub(crate) fn compare(profiles: [&Profile; 2]) -> Comparison {
    let is_timed = profiles.iter().all(|it| it.duration().is_some());
    let scale = if is_timed { Scale::Seconds } else { Scale::Exchanges };
    let mut all = Comparison { limits: limits(profiles, is_timed), ..Comparison::default() };
    let has_links = profiles.iter().any(|it| it.values.links.len() > 1);
    let pairs = pairs(profiles);
    let has_common_display = pairs.iter().any(|(_, sides)| sides.iter().all(Option::is_some));
    for (id, sides) in pairs {
        let mut found = Comparison::default();
        match sides {
            [Some(before), Some(after)] => compare_display(id, [before, after], scale, &mut found),
            [Some(only), None] | [None, Some(only)] => {
                let (is_gone, presence) = (sides[1].is_none(), only.display.exchanges.on(scale));
                let other_length = profiles[usize::from(is_gone)].length(scale);
                let is_sure = !has_common_display
                    || presence.is_expected_in(only.profile.length(scale), other_length);
                if presence.count > 0 {
                    found.add(gone_or_new(is_gone, sides), is_sure);
                }
            }
            [None, None] => {}
        }
        let link = sides.iter().flatten().last().filter(|_| has_links).map(|it| it.link_name());
        let place = |it| Difference { display: Some(id), link: link.map(String::from), ..it };
        all.differences.extend(found.differences.into_iter().map(place));
        all.too_rare.extend(found.too_rare.into_iter().map(place));
    }
    traffic::compare_lines(profiles, &mut all);
    all.differences.sort_by_key(|it| it.kind);
    all
}

/// Each display, with what each capture shows of it. Links have other names in other formats, so
/// names only choose among displays that have the same address.
fn pairs(profiles: [&Profile; 2]) -> Vec<(DisplayId, [Option<DisplayInCapture<'_>>; 2])> {
    let ids: BTreeSet<_> =
        profiles.iter().flat_map(|it| it.displays.keys().map(|key| key.1)).collect();
    let mut pairs = Vec::new();
    for id in ids {
        let [before, mut after] = profiles.map(|profile| {
            let side = |link| {
                Some(DisplayInCapture {
                    profile,
                    link,
                    display: profile.displays.get(&(link, id))?,
                })
            };
            let is_real = |it: &DisplayInCapture<'_>| {
                it.display.valid > 0 || it.display.damaged >= MIN_DAMAGED_FRAMES
            };
            let mut sides: Vec<_> =
                (0..profile.values.links.len()).filter_map(side).filter(is_real).collect();
            sides.sort_by_key(DisplayInCapture::link_name);
            sides
        });
        let mut unmatched = Vec::new();
        for one in before {
            match after.iter().position(|other| other.link_name() == one.link_name()) {
                Some(at) => pairs.push((id, [Some(one), Some(after.remove(at))])),
                None => unmatched.push(one),
            }
        }
        let rest = 0..unmatched.len().max(after.len());
        pairs.extend(rest.map(|at| (id, [unmatched.get(at).copied(), after.get(at).copied()])));
    }
    pairs
}

fn compare_display(
    id: DisplayId,
    sides: [DisplayInCapture<'_>; 2],
    scale: Scale,
    found: &mut Comparison,
) {
    for (is_gone, [answering, silent]) in [(true, sides), (false, [sides[1], sides[0]])] {
        let DisplayProfile { replies, expected_replies, .. } = *silent.display;
        let mostly_answers = answering.display.replies > answering.display.unanswered;
        if mostly_answers && replies == 0 && expected_replies > 0 && !silent.profile.is_one_way {
            found.add(gone_or_new(is_gone, sides.map(Some)), expected_replies >= MIN_UNANSWERED);
            // Timeouts and slower polling are only effects of that. A changed checksum may be its cause.
            return traffic::compare_checks(sides, found);
        }
    }
    traffic::compare_displays(id, sides, scale, found);
    values::compare(id, sides, found);
}

fn gone_or_new(is_gone: bool, sides: [Option<DisplayInCapture<'_>>; 2]) -> Difference {
    let kind = if is_gone { DifferenceKind::DisplayGone } else { DifferenceKind::DisplayNew };
    let state = |side: Option<DisplayInCapture<'_>>| match side.map(|it| it.display) {
        None => "not in the capture".into(),
        Some(display) if display.replies > 0 => format!("answers ({} replies)", display.replies),
        Some(display) => format!("no reply to {} requests", display.valid),
    };
    Difference::new(kind, "", sides.map(state))
}

fn limits(profiles: [&Profile; 2], is_timed: bool) -> Vec<String> {
    let any = |test: fn(&Profile) -> bool| profiles.into_iter().any(test);
    let limits = [
        (!is_timed, "A capture has no times, so reply times and rates were not compared."),
        (
            any(|it| it.is_one_way),
            "A capture has only one direction, so the other was not compared.",
        ),
        (
            any(|it| it.settings().is_empty()),
            "A capture does not state its baud rate, so that was not compared.",
        ),
        (
            any(|it| it.is_incomplete || it.values.is_incomplete),
            "A capture has too many displays, commands or values to keep. Choose some with --filter or --link.",
        ),
    ];
    limits.into_iter().filter(|limit| limit.0).map(|limit| limit.1.into()).collect()
}

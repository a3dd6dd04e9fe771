//! `refused`: the display understands valid requests and rejects them.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::doctor::analysis::failures::{unexplained_refusals, unsupported_queries};
use crate::doctor::analysis::significance::by_count;
use crate::doctor::analysis::wording::{command_name, display_names, list};
use crate::doctor::analysis::{Attribution, FamilyFailures};
use crate::doctor::finding::{Cause, Confidence, Finding, FrameDamage};

impl Cause {
    pub(crate) const REFUSED: Self =
        Self { name: "refused", headline: "a display refuses commands", damage: FrameDamage::None };
}

pub(super) fn diagnose(link: &mut Attribution<'_>) {
    for failures in link.failures() {
        if failures.has_unexplained_refusals() {
            link.report_failures(finding(&failures));
        }
    }
}

fn finding(failures: &FamilyFailures<'_>) -> Finding {
    let mut displays = failures.present.clone();
    displays.retain(|display| unexplained_refusals(display) > 0);
    let mut commands = BTreeMap::new();
    for display in &displays {
        let is_harmless = |it| unsupported_queries(display).any(|query| std::ptr::eq(query, it));
        for refused in display.commands.iter().filter(|&it| it.refused > 0 && !is_harmless(it)) {
            if let Some(command) = refused.command {
                *commands.entry(command).or_insert(0) += refused.refused;
            }
        }
    }
    let mut commands: Vec<(_, u64)> = commands.into_iter().collect();
    commands.sort_by_key(|&(_, count)| Reverse(count));

    let count = failures.refused.count;
    let is_unknown = |it: &&(_, u64)| failures.family.device_model().command_name(it.0).is_none();
    let unknown: u64 = commands.iter().filter(is_unknown).map(|it| it.1).sum();
    let evidence = format!(
        "{count} of {} valid requests were refused by {}: {}.",
        failures.requests,
        display_names(&displays),
        list(commands.into_iter().map(|(command, count)| {
            format!("{} ({count})", command_name(failures.family, command))
        })),
    );
    let advice = failures.family.info().refusal_advice;
    let mut fix = format!("The line works, but the display rejects these commands. {advice}");
    let (mut confidence, all) = (by_count(count), || displays.iter().flat_map(|it| &it.commands));
    if displays.iter().all(|it| it.is_in_standby.is_none())
        && all().all(|it| it.refused == 0 || it.is_query)
    {
        confidence = confidence.min(Confidence::Likely);
        fix.push_str(" Only queries were refused, which is harmless if the display was in standby: the capture does not show its power state.");
    } else if displays.iter().any(|it| it.scattered_refusals * 2 > it.refused.count) {
        confidence = confidence.min(Confidence::Likely);
        fix.push_str(" The same commands work at other times, so noise past the tap is possible too: tap at the display's end to tell.");
    } else if displays.iter().all(|it| it.unverified_failures >= it.refused.count)
        && all().filter(|it| it.refused > 0).count() > 1
        && (all().all(|it| it.answered == 0) || unknown * 2 > count)
    {
        confidence = confidence.min(Confidence::Likely);
        fix.push_str(" These commands never worked and have no checksum, so they may be damaged: compare one with what the controller should send.");
    }
    Finding::new(Cause::REFUSED, confidence, count, evidence, fix)
        .with_frames(failures.refused.frames())
}

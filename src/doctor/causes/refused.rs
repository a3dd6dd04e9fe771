//! `refused`: the display understands valid requests and rejects them.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::doctor::analysis::significance::by_count;
use crate::doctor::analysis::wording::{display_names, list};
use crate::doctor::analysis::{Attribution, FamilyFailures};
use crate::doctor::finding::{Cause, Finding, FrameDamage};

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
    displays.retain(|display| display.refused.count > 0);
    let mut commands = BTreeMap::new();
    for (command, count) in displays.iter().flat_map(|display| &display.refused_commands) {
        *commands.entry(command).or_insert(0) += count;
    }
    let mut commands: Vec<(_, u64)> = commands.into_iter().collect();
    commands.sort_by_key(|&(_, count)| Reverse(count));

    let count = failures.refused.count;
    let evidence = format!(
        "{count} of {} valid requests were refused by {}: {}.",
        failures.requests,
        display_names(&displays),
        list(commands.into_iter().map(|(command, count)| format!("{command} ({count})"))),
    );
    let advice = failures.family.info().refusal_advice;
    let fix = format!("The line works, but the display rejects these commands. {advice}");
    Finding::new(Cause::REFUSED, by_count(count), count, evidence, fix)
        .with_frames(failures.refused.frames())
}

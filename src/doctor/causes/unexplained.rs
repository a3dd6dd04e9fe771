//! `unexplained`: the damage that no other cause has claimed.

use crate::doctor::analysis::significance::Fraction;
use crate::doctor::analysis::wording::display_names;
use crate::doctor::analysis::{Attribution, spread};
use crate::doctor::finding::{Cause, Confidence, Finding, FrameDamage};

impl Cause {
    pub(crate) const UNEXPLAINED: Self = Self {
        name: "unexplained",
        headline: "messages are damaged, and the cause is unknown",
        damage: FrameDamage::Random,
    };
}

/// Every cause leaves a few messages that its repair misses. Beside another finding, the rest is
/// reported only if it is this many messages, and also this share of the damage.
const MIN_BESIDE_OTHER_CAUSE: usize = 8;
const MIN_SHARE_BESIDE_OTHER_CAUSE: Fraction = Fraction(1, 2);
/// One or two damaged messages may be an isolated glitch.
const MIN_FOR_LIKELY: usize = 3;
/// Noise does not give the same bytes twice in a row this often.
const REPEATS_FROM_SENDER: Fraction = Fraction(1, 3);

const FIX: &str = "Compare these frames with their retries. A longer capture with both directions, timestamps and line errors may show a pattern.";

pub(super) fn diagnose(link: &mut Attribution<'_>) {
    let (count, repeats) = (link.unclaimed.len(), link.count_unclaimed(|it| it.message.is_repeat));
    let is_large = count >= MIN_BESIDE_OTHER_CAUSE
        && MIN_SHARE_BESIDE_OTHER_CAUSE
            .is_exceeded(count - repeats, link.damage.sample.cases.len());
    if count == 0 || !link.findings.is_empty() && !is_large {
        return;
    }
    let group = link.claim(|_| true);
    let hint = if REPEATS_FROM_SENDER.is_reached(repeats, count) {
        " The same bytes repeat, so the sender probably builds them that way."
    } else {
        ""
    };
    let evidence = format!(
        "{} are damaged in a way that fits no known cause.{hint}{}",
        group.share_with_percent(),
        spread::describe(&group, link)
    );
    let confidence =
        if count >= MIN_FOR_LIKELY { Confidence::Likely } else { Confidence::Ambiguous };
    link.report(group.finding(Cause::UNEXPLAINED, confidence, evidence, FIX));
}

/// Damage can leave requests without a checksum well-formed. Where no reply is expected, it shows only
/// in commands that do not exist.
pub(super) fn diagnose_unknown_commands(link: &mut Attribution<'_>) {
    if !link.findings.is_empty() || !link.can_judge_replies || link.exchanges.replies > 0 {
        return;
    }
    for display in link.exchanges.displays().into_iter().filter(|it| it.family.is_built_in()) {
        let commands = display.commands.iter().filter_map(|it| it.command);
        let is_unknown = |&it: &_| display.family.device_model().command_name(it).is_none();
        let (unknown, all) = (commands.clone().filter(is_unknown).count(), commands.count());
        if unknown >= MIN_FOR_LIKELY && unknown * 2 > all {
            let name = display_names(&[display]);
            let evidence = format!(
                "No reply came from {name}, and {unknown} of the {all} commands sent to it do not exist."
            );
            let fix = "Compare a request with what the controller should send. If one bit differs in the same way each time, replace the controller's UART or adapter.";
            let finding = Finding::new(
                Cause::UNEXPLAINED,
                Confidence::Likely,
                display.requests(),
                evidence,
                fix,
            );
            link.report(finding.with_frames(display.without_reply.frames()));
        }
    }
}

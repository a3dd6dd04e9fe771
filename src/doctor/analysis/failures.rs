//! Decides which unanswered and refused requests need a cause of their own, and which are only
//! symptoms of damage or of a cause that was already found.

use std::mem;

use super::attribution::Attribution;
use super::significance::Fraction;
use crate::doctor::evidence::{CommandOutcomes, DisplayOutcomes, FrameCount};
use crate::doctor::finding::{Confidence, Finding, FrameDamage};
use crate::protocol::Family;
use crate::wire::Direction;

/// Extra bytes between frames rarely hurt a frame, so this many count as one damaged message.
const HARMLESS_PER_DAMAGED: u64 = 8;
/// Damage can create an address, but rarely the same one often. This many requests are tolerated...
const FALSE_ADDRESS_REQUESTS: u64 = 2;
/// ...plus one for each of this many damaged messages.
const DAMAGED_PER_FALSE_ADDRESS: u64 = 8;
/// Each visibly damaged request suggests one more without a checksum, plus this margin for chance.
const HIDDEN_DAMAGE_MARGIN: u64 = 2;
/// Noise also strikes between the tap and the display: assume once for this many visible hits.
const VISIBLE_PER_UNSEEN_HIT: u64 = 3;
/// One timeout is put down to damage for each of this many damaged messages.
const DAMAGED_PER_TIMEOUT: u64 = 8;
/// The same for refusals. Displays ignore most damaged requests, so damage explains fewer of these.
const DAMAGED_PER_REFUSAL: u64 = 32;
/// A cause seldom claims all its failures. A remainder up to this share of them is also its own.
const CLAIM_REMAINDER: Fraction = Fraction(1, 5);
/// A search tries each ID this often at most: a few attempts, or a selection and a deselection.
const MAX_REQUESTS_IN_SEARCH: u64 = 4;
/// After a search, the displays that were found are polled at least this often without the others.
const MIN_ROUNDS_AFTER_SEARCH: u64 = 3;

/// The failed requests of one family on a link.
pub(crate) struct FamilyFailures<'a> {
    pub(crate) family: Family,
    /// The displays that never replied, except addresses that damage may have created.
    pub(crate) absent: Vec<&'a DisplayOutcomes>,
    /// The addresses that never replied, but were only tried in a search at the start.
    pub(crate) searched: Vec<&'a DisplayOutcomes>,
    /// The displays that replied at least once. The counts below are for these.
    pub(crate) present: Vec<&'a DisplayOutcomes>,
    pub(crate) requests: u64,
    pub(crate) unanswered: FrameCount,
    pub(crate) refused: FrameCount,
    claimed: u64,
    damaged: u64,
    /// An estimate of the requests that failed because of damage that the capture does not show.
    hidden_damage: u64,
}

impl<'a> Attribution<'a> {
    /// The failures of each family. Empty if the capture cannot show whether requests were answered.
    pub(crate) fn failures(&self) -> Vec<FamilyFailures<'a>> {
        let families = self.families.iter().filter(|_| self.can_judge_replies);
        families.map(|family| FamilyFailures::new(self, family)).collect()
    }

    /// Reports a finding about failed requests. An ambiguous one is dropped if there is damage, or
    /// if the capture's clocks differ, because one or two failures are then more likely a symptom.
    pub(crate) fn report_failures(&mut self, finding: Finding) {
        let may_be_symptom = self.harmful_damage() > 0 || self.exchanges.early_replies().count > 1;
        if finding.confidence == Confidence::Ambiguous && may_be_symptom {
            log::debug!(
                "not {}: damage or the clocks may explain {} failures",
                finding.cause(),
                finding.count
            );
        } else {
            self.report(finding);
        }
    }

    /// Claims a finding's count of failed requests, and reports it as [`Self::report_failures`] does.
    pub(crate) fn explain_failures(&mut self, family: Family, finding: Finding) {
        self.claim_failures(family, finding.count);
        self.report_failures(finding);
    }

    /// How many damaged messages could have made a request fail.
    pub(crate) fn harmful_damage(&self) -> u64 {
        let is_harmless = self.findings.iter().all(|it| it.cause.damage == FrameDamage::None);
        self.damage.damaged(None) / if is_harmless { HARMLESS_PER_DAMAGED } else { 1 }
    }

    /// How many requests random damage has visibly hit.
    fn randomly_damaged_requests(&self) -> u64 {
        let is_random = self.findings.iter().any(|it| it.cause.damage == FrameDamage::Random);
        let requests = self.damage.damaged(None) - self.damage.damaged(Some(Direction::Device));
        if is_random { requests } else { 0 }
    }
}

impl<'a> FamilyFailures<'a> {
    fn new(link: &Attribution<'a>, family: Family) -> Self {
        let damaged = link.harmful_damage();
        let mut displays = link.exchanges.displays();
        displays.retain(|display| display.family == family);
        let uses_addresses = displays.iter().any(|display| display.address.is_some());
        let (present, mut absent): (Vec<_>, Vec<_>) =
            displays.into_iter().partition(|display| display.replied > 0);
        let max_false_requests = match damaged {
            0 => 0,
            _ => FALSE_ADDRESS_REQUESTS + damaged / DAMAGED_PER_FALSE_ADDRESS,
        };
        // Where other requests have an address, one without it has probably lost it.
        absent.retain(|display| {
            (display.address.is_some() || !uses_addresses)
                && display.unanswered.count > display.unverified_failures.min(max_false_requests)
        });

        let searched =
            if is_search(&absent, &present) { mem::take(&mut absent) } else { Vec::new() };

        let (mut unanswered, mut refused) = (FrameCount::default(), FrameCount::default());
        for display in &present {
            unanswered.merge(&display.unanswered);
            unanswered.count -= unacknowledged_settings(display);
            if unexplained_refusals(display) > 0 {
                refused.merge(&display.refused);
                refused.count -= display.refused.count - unexplained_refusals(display);
            }
        }
        let unverified: u64 = present.iter().map(|display| display.unverified_failures).sum();
        let hits = link.randomly_damaged_requests();
        let hidden_damage = unverified
            .min(hits + hits.min(HIDDEN_DAMAGE_MARGIN))
            .max(hits.div_ceil(VISIBLE_PER_UNSEEN_HIT));
        let requests = unanswered.count + present.iter().map(|it| it.replied).sum::<u64>();
        let claimed = link.claimed_failures.get(&family).copied().unwrap_or(0);
        Self {
            family,
            absent,
            searched,
            present,
            requests,
            unanswered,
            refused,
            claimed,
            damaged,
            hidden_damage,
        }
    }

    /// Whether earlier causes have claimed so many that the rest need no cause of their own.
    pub(crate) fn are_claimed(&self) -> bool {
        let left = (self.unanswered.count + self.refused.count).saturating_sub(self.claimed);
        self.claimed > 0 && !CLAIM_REMAINDER.is_exceeded(left, self.claimed)
    }

    /// Whether a cause has claimed any of these failures.
    pub(crate) fn has_claims(&self) -> bool {
        self.claimed > 0
    }

    pub(crate) fn has_unexplained_timeouts(&self) -> bool {
        self.are_unexplained("timeouts", &self.unanswered, &self.refused, DAMAGED_PER_TIMEOUT)
    }

    pub(crate) fn has_unexplained_refusals(&self) -> bool {
        self.are_unexplained("refusals", &self.refused, &self.unanswered, DAMAGED_PER_REFUSAL)
    }

    fn are_unexplained(
        &self,
        kind: &str,
        failures: &FrameCount,
        other_kind: &FrameCount,
        damaged_per_failure: u64,
    ) -> bool {
        // Claims are set against the more frequent kind of failure first.
        let claimed = match other_kind.count {
            other if other > failures.count => self.claimed.saturating_sub(other),
            _ => self.claimed,
        };
        let left = failures.count.saturating_sub(claimed);
        let from_damage = self.hidden_damage.max(self.damaged.div_ceil(damaged_per_failure));
        if failures.count > 0 {
            log::debug!(
                "{} {} {kind}: other causes explain {claimed}, and damage up to {from_damage}",
                failures.count,
                self.family.name(),
            );
        }
        left > from_damage && CLAIM_REMAINDER.is_exceeded(left, self.claimed)
    }
}

/// Whether the controller only looked for the absent displays as it started, and then went on
/// with those that it found.
fn is_search(absent: &[&DisplayOutcomes], present: &[&DisplayOutcomes]) -> bool {
    let Some(end) = absent.iter().map(|display| display.last_request).max() else { return false };
    let Some(start) = present.iter().map(|display| display.first_request).min() else {
        return false;
    };
    // Each request has up to three records: its own, a reply or timeout, and an echo.
    let longest_search = 3 * MAX_REQUESTS_IN_SEARCH * (absent.len() + present.len()) as u64;
    let is_probe = |command: &CommandOutcomes| {
        let is_answered = |it: &CommandOutcomes| it.command == command.command && it.answered > 0;
        let is_usual = present.iter().any(|display| display.commands.iter().any(is_answered));
        // One setting for one missing display is a command that failed.
        command.is_query && is_usual || absent.len() > 1 && (command.is_query || is_usual)
    };
    // Each request has at least two records: its own and its reply.
    let later = end + 2 * MIN_ROUNDS_AFTER_SEARCH * present.len() as u64;
    let is_tried_once = |it: &&DisplayOutcomes| {
        it.requests() <= MAX_REQUESTS_IN_SEARCH
            && it.commands.iter().filter(|command| command.is_query).count() <= 1
            && it.commands.first().is_some_and(is_probe)
    };
    end.saturating_sub(start) <= longest_search
        && absent.iter().all(is_tried_once)
        && present.iter().any(|display| display.last_request >= later)
}

/// The queries that a display always refuses, if it answers at least as many other commands. A
/// driver for many models polls values that some of them lack.
pub(crate) fn unsupported_queries(
    display: &DisplayOutcomes,
) -> impl Iterator<Item = &CommandOutcomes> {
    let is_unsupported = |it: &&CommandOutcomes| it.is_query && it.refused > 0 && it.answered == 0;
    let supported = display.commands.iter().filter(|it| it.answered > 0).count();
    let is_exception = display.commands.iter().filter(is_unsupported).count() <= supported;
    display.commands.iter().filter(move |it| is_exception && is_unsupported(it))
}

pub(crate) fn unexplained_refusals(display: &DisplayOutcomes) -> u64 {
    display.refused.count - unsupported_queries(display).map(|it| it.refused).sum::<u64>()
}

/// The settings that timed out before a reply showed that the display answers only queries.
pub(crate) fn unacknowledged_settings(display: &DisplayOutcomes) -> u64 {
    let settings =
        display.commands.iter().filter(|it| display.answers_only_queries && !it.is_query);
    settings.map(|it| it.unanswered).sum()
}

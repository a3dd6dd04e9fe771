//! The headline of a diagnosis: how large the problem is, what it is, and which display has it.

use std::collections::BTreeSet;

use super::analysis::significance::Fraction;
use super::analysis::wording::{list, percent};
use super::finding::{Cause, Confidence, Finding, FrameDamage, MAX_FRAMES};
use super::incidents::{Incident, IncidentKind};
use super::link::LinkDoctor;
use crate::protocol::Status;
use crate::stats::{DisplayId, LinkStats, RecordCounts};

/// A shorter capture can easily miss a fault that hits one message in twenty.
const MIN_MESSAGES_FOR_HEALTHY: u64 = 50;
/// A link is failing from this share of its messages on. With less, retries hide most of it.
const FAILING_SHARE: Fraction = Fraction(1, 20);
/// Displays are named if they have this share of the symptoms...
const NAMED_SHARE: Fraction = Fraction(9, 10);
/// ...and if there are no more of them than this.
const MAX_NAMED: usize = 3;
/// This many symptoms, if they are at most a tenth of all, do not get a display named.
const MAX_STRAY: u64 = 5;

/// What the headline is made from.
pub(super) struct Verdict<'a> {
    pub(super) findings: &'a [Finding],
    pub(super) has_notes: bool,
    pub(super) has_skipped_links: bool,
    pub(super) incidents: &'a [Incident],
    pub(super) links: &'a [LinkDoctor],
    pub(super) statistics: &'a [LinkStats],
}

impl Verdict<'_> {
    pub(super) fn text(&self) -> String {
        if self.findings.is_empty() {
            self.no_fault()
        } else {
            self.faults() + &self.other_outages()
        }
    }

    fn messages(&self) -> u64 {
        self.links.iter().map(|link| link.evidence.messages()).sum()
    }

    fn no_fault(&self) -> String {
        let count = self.messages();
        let messages = format!("{count} message{}", if count == 1 { "" } else { "s" });
        let incidents = self.incidents.iter().filter(|it| it.kind != IncidentKind::Marker);
        match (count, incidents.count()) {
            (0, _) => "No traffic was captured, so there is nothing to judge.".into(),
            _ if self.links.iter().all(|link| link.evidence.has_only_requests()) => format!(
                "No fault found in {messages}, but no reply was captured, so the display's side is untested."
            ),
            _ if self.has_skipped_links => format!("No fault found in {messages}."),
            (_, 1) => format!("No fault found in {messages}, but there was an incident."),
            (_, 2..) => format!("No fault found in {messages}, but there were incidents."),
            (..MIN_MESSAGES_FOR_HEALTHY, _) => {
                format!("No fault found in this short capture of {messages}.")
            }
            _ => {
                let notes = if self.has_notes { " See the notes." } else { "" };
                match self.links.len() {
                    1 => format!("The link is healthy: no fault in {messages}.{notes}"),
                    links => {
                        format!("All {links} links are healthy: no fault in {messages}.{notes}")
                    }
                }
            }
        }
    }

    fn faults(&self) -> String {
        let is_sure = |finding: &&Finding| finding.confidence != Confidence::Ambiguous;
        let sure: Vec<&Finding> = self.findings.iter().filter(is_sure).collect();
        let headlines = |findings: &[&Finding]| {
            let mut headlines: Vec<_> = findings.iter().map(|it| self.headline(it)).collect();
            headlines.dedup();
            match &headlines[..] {
                [first, second] => format!("{first}, and {second}"),
                _ => list(headlines),
            }
        };
        let Some(first) = sure.first() else {
            let all: Vec<_> = self.findings.iter().collect();
            return format!("The evidence is not conclusive, but possibly {}.", headlines(&all));
        };
        let (what, affected) = (headlines(&sure), sure.iter().map(|it| it.count).sum::<u64>());
        let is_small = sure.iter().all(|it| self.is_small(&it.link, affected));
        match (self.links.len(), is_small) {
            _ if sure.len() == 1 && first.cause == Cause::UNKNOWN_PROTOCOL => {
                format!("The link cannot be judged: {what}.")
            }
            (links, true) => format!(
                "The {}, but {what}. This affects {} of the messages.",
                if links == 1 { "link mostly works" } else { "links mostly work" },
                percent(affected, self.messages()),
            ),
            (2.., _) => format!("A link is failing: {what}."),
            _ if sure.iter().all(|it| self.spares_a_display(it)) => {
                format!("Part of the link is failing: {what}.")
            }
            _ => format!("The link is failing: {what}."),
        }
    }

    /// A sentence on the displays whose outages are part of no finding, if there are such.
    fn other_outages(&self) -> String {
        let is_left = |outage: &&Incident| {
            outage.kind == IncidentKind::Outage
                && !self.findings.iter().any(|finding| may_explain(finding, outage))
        };
        let displays = self.incidents.iter().filter(is_left).flat_map(|it| &it.displays);
        let names = match BTreeSet::from_iter(displays) {
            all if all.is_empty() => return String::new(),
            all if all.len() > MAX_NAMED => format!("{} displays", all.len()),
            all => list(all.into_iter().map(DisplayId::to_string)),
        };
        format!(" Also, {names} did not answer for a time.")
    }

    fn link(&self, name: &str) -> Option<&LinkStats> {
        self.statistics.iter().find(|link| link.name == name)
    }

    /// Whether the findings and all the errors together are a small part of a link's traffic.
    fn is_small(&self, link: &str, affected: u64) -> bool {
        self.link(link).is_some_and(|link| {
            let counts = &link.figures.counts;
            let errors = counts.damaged() + counts.of(Status::Noise) + counts.unanswered;
            !FAILING_SHARE.is_reached(affected.max(errors), counts.frames())
        })
    }

    fn spares_a_display(&self, finding: &Finding) -> bool {
        let all = self.link(&finding.link).map_or(0, |link| link.displays.len());
        (1..all).contains(&self.displays(finding).len())
    }

    /// The few displays that have nearly all the symptoms of a finding, if there are such.
    fn displays(&self, finding: &Finding) -> Vec<DisplayId> {
        let Some(link) = self.link(&finding.link) else { return Vec::new() };
        let symptoms = |counts: &RecordCounts| match finding.cause {
            Cause::REFUSED => counts.refusals,
            Cause::NO_REPLY => counts.unanswered,
            _ => counts.damaged() + counts.of(Status::Noise) + counts.unanswered,
        };
        let total = symptoms(&link.figures.counts);
        let mut displays: Vec<_> =
            link.displays.iter().map(|(display, its)| (symptoms(&its.counts), *display)).collect();
        displays.retain(|&(count, _)| count > MAX_STRAY.min(total / 10));
        let named: u64 = displays.iter().map(|(count, _)| count).sum();
        // Symptoms that are much fewer than the finding's messages have another cause.
        let are_its_own = named * 2 >= finding.count && NAMED_SHARE.is_reached(named, total);
        displays.retain(|(_, display)| display.address.is_some());
        if !are_its_own || displays.len() > MAX_NAMED {
            return Vec::new();
        }
        displays.into_iter().map(|(_, display)| display).collect()
    }

    /// `NEC monitor 6 refuses commands`, or `noise is flipping bits (NEC monitor 6)`.
    fn headline(&self, finding: &Finding) -> String {
        let (headline, displays) = (finding.cause.headline(), self.displays(finding));
        let names = list(displays.iter().map(DisplayId::to_string));
        let predicate =
            ["a display ", "the display "].iter().find_map(|it| headline.strip_prefix(it));
        let named = match (displays.len(), predicate) {
            (0, _) => headline.to_owned(),
            _ if finding.cause == Cause::NO_REPLY && self.came_back(finding, &displays) => {
                format!("{names} stopped answering for a time")
            }
            (1, Some(predicate)) => format!("{names} {predicate}"),
            _ => format!("{headline} ({names})"),
        };
        match self.links.len() {
            1 => named,
            _ => format!("{named} on link {}", finding.link),
        }
    }

    /// Whether each of these displays had outages, and all of them have ended.
    fn came_back(&self, finding: &Finding, displays: &[DisplayId]) -> bool {
        displays.iter().all(|display| {
            let is_own = |it: &&Incident| {
                it.kind == IncidentKind::Outage
                    && it.link == finding.link
                    && it.displays.contains(display)
            };
            self.incidents.iter().rfind(is_own).is_some_and(|last| last.has_recovered)
        })
    }
}

/// Whether the finding has requests of this outage, or systematic damage during it.
fn may_explain(finding: &Finding, outage: &Incident) -> bool {
    let is_part = |n: &u64| match finding.cause.damage {
        FrameDamage::Systematic => (outage.start.n..=outage.end.n).contains(n),
        _ => outage.frames.contains(n),
    };
    let is_past_list =
        finding.frames.get(MAX_FRAMES - 1).is_some_and(|&last| last < outage.start.n);
    finding.link == outage.link && (is_past_list || finding.frames.iter().any(is_part))
}

//! `no-reply`: valid requests that expect a reply get none, and no other cause explains it.

use crate::doctor::analysis::significance::{Fraction, by_count};
use crate::doctor::analysis::wording::{display_names, percent};
use crate::doctor::analysis::{Attribution, FamilyFailures};
use crate::doctor::evidence::DisplayOutcomes;
use crate::doctor::finding::{Cause, Confidence, Finding, FrameDamage};
use crate::wire::Coverage;

impl Cause {
    pub(crate) const NO_REPLY: Self =
        Self { name: "no-reply", headline: "a display does not answer", damage: FrameDamage::None };
}

/// This many timeouts in a row are an outage: two commands with three attempts each.
const MIN_OUTAGE_RUN: u64 = 6;
/// With more damage than this share of the requests, retries are explained by the damage.
const MAX_DAMAGE_FOR_RETRIES: Fraction = Fraction(1, 4);
/// A controller that gets no reply repeats at least this many commands...
const MIN_REPEATED_COMMANDS: u64 = 3;
/// ...and this share of all its commands.
const MIN_REPEATED_SHARE: Fraction = Fraction(7, 10);
/// One command that is sent again and again may be a poll. It is a hint from this many requests...
const MIN_REQUESTS_FOR_HINT: u64 = 4;
/// ...with this many attempts for each command, the usual retry limit.
const MIN_ATTEMPTS_FOR_HINT: u64 = 3;

pub(super) fn diagnose(link: &mut Attribution<'_>) {
    if let Some(finding) = retries_without_replies(link).or_else(|| unanswered_wildcards(link)) {
        link.report(finding);
    }
    for failures in link.failures() {
        let findings = [absent_displays(link, &failures), missed_requests(&failures)];
        let merged = findings.into_iter().flatten().reduce(|mut first, second| {
            first.merge(second);
            first
        });
        if let Some(finding) = merged {
            link.report_failures(finding);
        }
    }
}

/// Displays that never reply.
fn absent_displays(link: &Attribution<'_>, failures: &FamilyFailures<'_>) -> Option<Finding> {
    let absent = &failures.absent;
    let count = absent.iter().map(|display| display.unanswered.count).reduce(|a, b| a + b)?;
    let evidence =
        format!("No reply ever came from {}, after {count} valid requests.", display_names(absent));
    let advice = failures.family.info().silence_advice;
    let mut fix = format!("Check that it is switched on and connected. {advice}");
    let mut confidence = by_count(count);
    if let (Some(last), [first, _, ..]) = (failures.present.last(), &absent[..])
        && last.address < first.address
    {
        confidence = confidence.min(Confidence::Likely);
        fix = format!(
            "Either these displays are absent, or the daisy chain is broken after {}. To tell, connect the controller straight to {}. {advice}",
            display_names(&[last]),
            display_names(&[first]),
        );
    } else if link.has_found(Cause::UNKNOWN_PROTOCOL) || link.has_found(Cause::UNEXPLAINED) {
        confidence = confidence.min(Confidence::Likely);
        fix.push_str(" The bytes that could not be decoded may be its replies.");
    } else if failures.present.is_empty() && !are_requests_proven(link, absent) {
        confidence = confidence.min(Confidence::Likely);
        fix.push_str(" The capture cannot show that the requests arrive intact: check the parity and the address too.");
    }
    let frames = absent.iter().flat_map(|display| display.unanswered.frames());
    Some(Finding::new(Cause::NO_REPLY, confidence, count, evidence, fix).with_frames(frames))
}

/// Whether a wrong format or a damaged address is ruled out, although no display has answered.
fn are_requests_proven(link: &Attribution<'_>, absent: &[&DisplayOutcomes]) -> bool {
    link.reports_line_errors
        && link.harmful_damage() == 0
        && absent.iter().all(|display| display.unverified_failures == 0)
}

/// Timeouts from displays that reply at other times.
fn missed_requests(failures: &FamilyFailures<'_>) -> Option<Finding> {
    if !failures.has_unexplained_timeouts() {
        return None;
    }
    let mut displays = failures.present.clone();
    displays.retain(|display| display.unanswered.count > 0);
    let run = displays.iter().map(|display| display.outages.longest_run).max()?;
    let (pattern, fix) = if run >= MIN_OUTAGE_RUN {
        (
            format!("up to {run} in a row"),
            "The display stopped answering. A power cut, a restart, a standby mode that turns its port off and a loose connector all look the same. To tell, look at its picture and power light at such a time.",
        )
    } else {
        (
            "at scattered times, after both short and long gaps".into(),
            "The requests are valid at the tap. Tap at the display's end: if they are valid there too, the display drops them.",
        )
    };
    let (count, requests) = (failures.unanswered.count, failures.requests);
    let evidence = format!(
        "{count} of {requests} valid {} requests ({}) got no reply, {pattern}. They were for {}.",
        failures.family.info().title,
        percent(count, requests),
        display_names(&displays),
    );
    // The first timeout is not counted, because a healthy link may have one. The cause is not
    // certain, because too few outages or losses look the same as those of other causes.
    let confidence = by_count(count.saturating_sub(1)).min(Confidence::Likely);
    let finding = Finding::new(Cause::NO_REPLY, confidence, count, evidence, fix);
    Some(finding.with_frames(failures.unanswered.frames()))
}

/// The capture has no replies, and it is unknown whether the tap could receive any. Only the
/// controller's retries then show that it gets none either.
fn retries_without_replies(link: &Attribution<'_>) -> Option<Finding> {
    let exchanges = link.exchanges;
    let (runs, requests) = (exchanges.runs, exchanges.requests);
    if exchanges.replies > 0
        || exchanges.echoes.count > 0
        || link.coverage != Coverage::Unknown
        || MAX_DAMAGE_FOR_RETRIES.is_exceeded(link.harmful_damage(), requests)
    {
        return None;
    }
    let displays = exchanges.displays();
    let expecting: u64 = displays.iter().map(|display| display.expecting_reply).sum();
    let confidence = if runs.two_or_more >= MIN_REPEATED_COMMANDS
        && MIN_REPEATED_SHARE.is_reached(runs.two_or_more, runs.all)
    {
        Confidence::Likely
    } else if expecting >= MIN_REQUESTS_FOR_HINT && requests >= MIN_ATTEMPTS_FOR_HINT * runs.all {
        Confidence::Ambiguous
    } else {
        return None;
    };
    let evidence = format!(
        "{requests} valid requests to {} got no reply. {} of them repeat the previous one, as retries do.",
        display_names(&displays),
        requests - runs.all,
    );
    let fix = format!(
        "{} If this tap receives only the controller's wire, capture the display's too.",
        displays.first()?.family.info().silence_advice
    );
    let frames = displays.iter().flat_map(|display| display.without_reply.frames());
    Some(Finding::new(Cause::NO_REPLY, confidence, requests, evidence, fix).with_frames(frames))
}

/// A request to all displays needs no reply, since monitors with IDs give none. But a controller
/// that sends a query expects one, as from a television.
fn unanswered_wildcards(link: &Attribution<'_>) -> Option<Finding> {
    let mut displays = link.exchanges.displays();
    if link.coverage != Coverage::BothWays
        || link.exchanges.replies > 0
        || link.harmful_damage() > 0
        || displays.iter().any(|display| display.expecting_reply > 0)
    {
        return None;
    }
    displays.retain(|display| display.commands.iter().any(|command| command.is_query));
    let count: u64 = displays.iter().map(|display| display.requests()).sum();
    let evidence = format!("No reply ever came to {count} valid requests, some of them queries.");
    let advice = displays.first()?.family.info().silence_advice;
    let fix = format!(
        "{advice} A display that has an ID may ignore queries to all displays: try its own ID."
    );
    let frames = displays.iter().flat_map(|display| display.without_reply.frames());
    let finding = Finding::new(Cause::NO_REPLY, Confidence::Likely, count, evidence, fix);
    (count >= MIN_REQUESTS_FOR_HINT).then(|| finding.with_frames(frames))
}

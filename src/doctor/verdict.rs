//! The first sentence of a diagnosis.

use super::analysis::wording::list;
use super::finding::{Cause, Confidence, Finding};
use super::link::LinkDoctor;

/// A shorter capture can easily miss a fault that hits one message in twenty.
const MIN_MESSAGES_FOR_HEALTHY: u64 = 50;

pub(super) fn verdict(findings: &[Finding], links: &[LinkDoctor], skipped_links: bool) -> String {
    let count = links.len();
    let verdict = if findings.is_empty() { no_fault(links) } else { faults(findings, count) };
    if skipped_links {
        format!("{verdict} Only the first {count} links were examined: choose another with --link.")
    } else {
        verdict
    }
}

fn no_fault(links: &[LinkDoctor]) -> String {
    let subject = match links.len() {
        1 => "The link is".into(),
        count => format!("All {count} links are"),
    };
    let are_valid = |count| match count {
        1 => "the only message is valid".into(),
        _ => format!("all {count} messages are valid"),
    };
    match links.iter().map(|link| link.evidence.messages()).sum() {
        0 => "No traffic was captured, so there is nothing to judge.".into(),
        count if links.iter().all(|link| link.evidence.has_only_requests()) => format!(
            "No fault found: {}, but no reply was captured, so the display's side is untested.",
            are_valid(count)
        ),
        count @ ..MIN_MESSAGES_FOR_HEALTHY => {
            format!("No fault found in this short capture: {}.", are_valid(count))
        }
        count => format!("{subject} healthy: no fault in {count} messages."),
    }
}

fn faults(findings: &[Finding], links: usize) -> String {
    let is_sure = |finding: &&Finding| finding.confidence != Confidence::Ambiguous;
    let sure: Vec<&Finding> = findings.iter().filter(is_sure).collect();
    let (opening, named) = match sure[..] {
        [] => ("There is little evidence, but possibly", findings.iter().collect()),
        [only] if only.cause == Cause::UNKNOWN_PROTOCOL => ("The link cannot be judged:", sure),
        _ if links > 1 => ("A link is failing:", sure),
        _ => ("The link is failing:", sure),
    };
    let headline = |finding: &Finding| match links {
        1 => finding.cause.headline().to_owned(),
        _ => format!("{} on link {}", finding.cause.headline(), finding.link),
    };
    format!("{opening} {}.", list(named.into_iter().map(headline)).replace(" and ", ", and "))
}

//! The sentence that a diagnosis opens with.

use super::chart::Chart;
use super::draft::list;
use super::{Cause, Confidence, Finding};

/// Fewer messages than this can hide a fault that strikes one in twenty.
const FEW: u64 = 50;

pub(super) fn sum_up(findings: &[Finding], charts: &[Chart], unexamined: u64) -> String {
    let verdict =
        if findings.is_empty() { no_fault(charts) } else { faults(findings, charts.len()) };
    match unexamined {
        0 => verdict,
        _ => format!(
            "{verdict} Only the first {} links were examined: choose another with --link.",
            charts.len()
        ),
    }
}

fn no_fault(charts: &[Chart]) -> String {
    let subject = if charts.len() > 1 {
        format!("All {} links are", charts.len())
    } else {
        "The link is".into()
    };
    let are_valid = |count| {
        if count == 1 {
            "its one message is sound".into()
        } else {
            format!("all {count} messages are sound")
        }
    };
    match charts.iter().map(Chart::messages).sum() {
        0 => "No traffic was heard, so there is nothing to judge.".into(),
        count if charts.iter().all(Chart::is_one_sided) => {
            format!(
                "No fault shows: {}, but no reply was heard, so the display's side is untested.",
                are_valid(count)
            )
        }
        count @ ..FEW => format!("No fault shows in this short capture: {}.", are_valid(count)),
        count => format!("{subject} healthy: {count} messages, and no fault among them."),
    }
}

fn faults(findings: &[Finding], links: usize) -> String {
    let is_sure = |finding: &&Finding| finding.confidence != Confidence::Ambiguous;
    let sure: Vec<&Finding> = findings.iter().filter(is_sure).collect();
    let (opening, named) = match sure[..] {
        [] => ("The evidence is thin, but it may be that", findings.iter().collect()),
        [only] if only.cause == Cause::UnknownProtocol => ("The link cannot be judged:", sure),
        _ if links > 1 => ("A link is failing:", sure),
        _ => ("The link is failing:", sure),
    };
    let headline = |finding: &Finding| match links {
        1 => finding.cause.headline().to_owned(),
        _ => format!("{} on link {}", finding.cause.headline(), finding.link),
    };
    format!("{opening} {}.", list(named.into_iter().map(headline)).replace(" and ", ", and "))
}

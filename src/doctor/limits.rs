//! Says what a capture could not show, so that nobody takes "not seen" for "did not happen".

use super::analysis::wording::list;
use super::finding::{Cause, Confidence, Finding};
use crate::stats::LinkStats;
use crate::wire::{Coverage, Direction, SourceCapabilities};

pub(super) fn limits(links: &[LinkStats], capabilities: &SourceCapabilities) -> Vec<String> {
    let mut limits = Vec::new();
    let mut add = |applies: &dyn Fn(&LinkStats) -> bool, text: &str| {
        let names = links.iter().filter(|link| applies(link)).map(|link| link.name.clone());
        match names.collect::<Vec<_>>() {
            names if names.is_empty() => {}
            names if names.len() == links.len() => limits.push(text.to_owned()),
            names => limits.push(format!("On link {}: {text}", list(names))),
        }
    };
    let has_only = |link: &LinkStats, side, other| {
        let bytes = |side| link.figures.directions.iter().any(|it| it.0 == side && it.1.bytes > 0);
        capabilities.coverage != Coverage::BothWays && bytes(side) && !bytes(other)
    };
    add(
        &|link| has_only(link, Direction::Host, Direction::Device),
        "Only one wire was seen, the controller's. Missing, late or damaged replies cannot show.",
    );
    add(
        &|link| has_only(link, Direction::Device, Direction::Host),
        "Only one wire was seen, the display's. Damaged or unanswered requests cannot show.",
    );
    let mostly_expects_no_reply = |link: &LinkStats| {
        let sides = &link.figures.directions;
        let frames = |side| sides.iter().find(|it| it.0 == side).map_or(0, |it| it.1.valid());
        let (requests, replies) = (frames(Direction::Host), frames(Direction::Device));
        (replies > 0 || capabilities.coverage == Coverage::BothWays)
            && requests
                > 2 * (replies + link.figures.counts.unanswered + link.figures.counts.damaged() + 1)
    };
    add(
        &mostly_expects_no_reply,
        "Most requests have neither a reply nor a timeout, as with broadcasts. Whether a display took them cannot show.",
    );
    add(
        &|link| link.timeline.start.is_none(),
        "The capture has no times. Faults of timing cannot show, and incidents have only frame numbers.",
    );
    add(
        &|link| link.line_errors.is_none(),
        "The driver or file format reports no line errors. The number of parity and framing errors is unknown.",
    );
    add(
        &|link| link.gaps > 0,
        "The capture has gaps, where it lost bytes or was disconnected. What happened in them is unknown.",
    );
    if capabilities.has_unread_lines {
        limits.push("Some lines of the file could not be read, and were left out.".into());
    }
    limits
}

/// The start of the verdict, if the file may have been misread.
pub(super) fn reading_doubt(capabilities: &SourceCapabilities) -> Option<&'static str> {
    if capabilities.is_fallback_format {
        Some(
            "The link cannot be judged: the file is text in an unknown format, so its characters were taken as the bytes. If it is a log, choose its format with --format.",
        )
    } else if capabilities.has_unread_lines {
        Some(
            "The link cannot be fully judged: some lines of the file could not be read, and were left out.",
        )
    } else {
        None
    }
}

/// A line that was left out looks like lost bytes, and a misread file like any damage.
pub(super) fn discount(findings: &mut Vec<Finding>, capabilities: &SourceCapabilities) {
    if capabilities.is_pasted_strings {
        return;
    }
    if capabilities.is_fallback_format {
        findings.retain(|it| [Cause::UNKNOWN_PROTOCOL, Cause::SENT_AS_TEXT].contains(&it.cause));
    } else if capabilities.has_unread_lines {
        findings.iter_mut().for_each(|finding| finding.confidence = Confidence::Ambiguous);
    }
}

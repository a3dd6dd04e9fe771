//! Failed requests and odd timing that are no fault. They are notes.
//!
//! `analysis/failures.rs` leaves these requests out of the failures that need a cause.

use crate::doctor::analysis::Attribution;
use crate::doctor::analysis::failures::{unacknowledged_settings, unsupported_queries};
use crate::doctor::analysis::wording::{command_name, display_name, display_names, list};
use crate::doctor::evidence::{DamageCase, DisplayOutcomes};
use crate::doctor::finding::{Cause, Confidence, Finding, FrameDamage};
use crate::protocol::Status;

const fn note(name: &'static str, headline: &'static str) -> Cause {
    Cause { name, headline, damage: FrameDamage::None }
}

const STANDBY: Cause = note("standby", "a display in standby refuses requests");
const UNSUPPORTED: Cause = note("unsupported-query", "a display lacks a value that is polled");
const ID_SEARCH: Cause = note("id-search", "the controller searches for displays as it starts");
const NO_ACKNOWLEDGEMENT: Cause = note("no-acknowledgement", "a display answers only queries");
const CLOCK_DRIFT: Cause = note("clock-drift", "the capture's two clocks differ");

const CUT_FRAME: Cause = note("cut-frame", "the capture starts or ends inside a frame");

/// With fewer valid frames, most of the capture is near an edge.
const MIN_FRAMES_FOR_EDGES: u64 = 20;
/// Where two adapters or two senders overlap, one whole frame can lie beyond the cut one.
const MAX_FRAMES_BEYOND_CUT: u64 = 1;

/// A longer message may be several garbled frames.
const MAX_CUT_LEN: usize = 32;

/// Notes parts of frames at the capture's edges, if they are the link's only damage.
pub(super) fn note_cut_frames(link: &mut Attribution<'_>) {
    let (valid, cases) = (link.damage.valid(None), &link.damage.sample.cases);
    let is_cut = |case: &DamageCase| {
        let before: u64 = case.sent_before.iter().map(|sent| sent.valid).sum();
        before.min(valid.saturating_sub(before)) <= MAX_FRAMES_BEYOND_CUT
            && case.message.line_errors == 0
            && case.message.bytes.len() <= MAX_CUT_LEN
            && !(case.has_flipped_bits() || case.is_slipped || case.is_partly_garbled)
            && case.message.frame.is_none_or(|frame| frame.status != Status::Bad)
    };
    let is_only_damage =
        matches!(cases.len(), 1 | 2) && link.count_unclaimed(is_cut) == cases.len();
    if valid >= MIN_FRAMES_FOR_EDGES && is_only_damage {
        let evidence = "The capture seems to start or end inside a frame.".into();
        let note = link.claim(is_cut).finding(CUT_FRAME, Confidence::Likely, evidence, "");
        link.notes.push(note);
    }
}

pub(super) fn diagnose(link: &mut Attribution<'_>) {
    for failures in link.failures() {
        link.notes.extend(id_search(&failures.searched));
        let displays = &failures.present;
        link.notes.extend(standby(displays));
        link.notes.extend(displays.iter().filter_map(|it| no_acknowledgement(it)));
        // Another cause, such as a wrong request, may be why a query is always refused.
        if !failures.has_claims() {
            link.notes.extend(unsupported(displays));
        }
    }
    let early = link.exchanges.early_replies();
    if early.count > 1 {
        let evidence = format!(
            "{} replies have a timestamp before that of their request, so the two wires were timed by different clocks. Reply times are not reliable.",
            early.count
        );
        let fix = "For exact times, capture both wires on one computer.";
        link.notes
            .push(finding(CLOCK_DRIFT, early.count, evidence, fix).with_frames(early.frames()));
    }
}

fn finding(cause: Cause, count: u64, evidence: String, fix: &str) -> Finding {
    Finding::new(cause, Confidence::Likely, count, evidence, fix)
}

/// The displays for which `count` is not zero, and its sum. `None` if there are none.
fn affected<'a>(
    displays: &[&'a DisplayOutcomes],
    count: impl Fn(&DisplayOutcomes) -> u64,
) -> Option<(Vec<&'a DisplayOutcomes>, u64)> {
    let affected: Vec<_> = displays.iter().copied().filter(|it| count(it) > 0).collect();
    let sum = affected.iter().map(|it| count(it)).sum();
    (sum > 0).then_some((affected, sum))
}

fn id_search(searched: &[&DisplayOutcomes]) -> Option<Finding> {
    let (displays, count) = affected(searched, |it| it.unanswered.count)?;
    let evidence = format!(
        "At the start the controller tried {}, got no reply, and did not ask again.",
        display_names(&displays)
    );
    let fix = "If a display should have one of these IDs, check its cable and its menu.";
    let frames = displays.iter().flat_map(|it| it.unanswered.frames());
    Some(finding(ID_SEARCH, count, evidence, fix).with_frames(frames))
}

fn standby(displays: &[&DisplayOutcomes]) -> Option<Finding> {
    let (displays, count) = affected(displays, |it| it.refused_in_standby.count)?;
    let evidence = format!("{} refused {count} requests in standby.", display_names(&displays));
    let frames = displays.iter().flat_map(|it| it.refused_in_standby.frames());
    Some(finding(STANDBY, count, evidence, "").with_frames(frames))
}

fn unsupported(displays: &[&DisplayOutcomes]) -> Option<Finding> {
    let (displays, count) =
        affected(displays, |it| unsupported_queries(it).map(|query| query.refused).sum())?;
    let queries = displays.iter().flat_map(|it| unsupported_queries(it));
    let mut queries: Vec<_> = queries.filter_map(|it| it.command).collect();
    queries.sort_unstable();
    queries.dedup();
    let evidence = format!(
        "{} refused every poll of {} ({count} in all), and answered other requests. The model probably lacks that value.",
        display_names(&displays),
        list(queries.iter().map(|&it| command_name(displays[0].family, it))),
    );
    let frames = displays.iter().flat_map(|it| it.refused.frames());
    Some(finding(UNSUPPORTED, count, evidence, "").with_frames(frames))
}

fn no_acknowledgement(display: &DisplayOutcomes) -> Option<Finding> {
    let count =
        display.without_reply.count - display.unanswered.count + unacknowledged_settings(display);
    let evidence = format!(
        "{} is an old model that answers only queries, so the capture cannot show whether it took the other {count} requests.",
        display_name(display.family, display.address)
    );
    (display.answers_only_queries && count > 0).then(|| {
        finding(NO_ACKNOWLEDGEMENT, count, evidence, "").with_frames(display.without_reply.frames())
    })
}

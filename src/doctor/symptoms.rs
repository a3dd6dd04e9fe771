//! Weighs a link's findings against each other, after all the steps have run.
//!
//! Each step judges its own evidence. But damaged frames and echoes also upset the conversation:
//! the controller repeats requests, replies are paired with the wrong request, and a display seems
//! silent. A finding that shows only where another cause strikes is that cause's *symptom*.

use super::analysis::Attribution;
use super::analysis::significance::Fraction;
use super::finding::{Cause, Confidence, Finding, FrameDamage};

/// These rest on which reply belongs to which request.
const FROM_PAIRING: [Cause; 5] = [
    Cause::REPLY_NOT_HEARD,
    Cause::LATE_REPLY,
    Cause::WRONG_MODE,
    Cause::DUPLICATE_ID,
    Cause::BYTE_GAP,
];
/// These rest on requests that seem to have no reply.
const FROM_SILENCE: [Cause; 4] =
    [Cause::CHAIN_BREAK, Cause::INTERMITTENT_LINK, Cause::DISPLAY_REBOOT, Cause::SLEEPING_DISPLAY];
/// These damage a few frames, or make them look damaged: a late reply meets the next request, an
/// outage starts in a frame, and the decoder expects other replies.
const CUTS_FRAMES: [Cause; 4] =
    [Cause::LATE_REPLY, Cause::INTERMITTENT_LINK, Cause::DUPLICATE_ID, Cause::WRONG_MODE];
/// Each root with a cause that some of its failed requests can look like.
const LOOK_ALIKES: [(Cause, Cause); 3] = [
    (Cause::SLEEPING_DISPLAY, Cause::INTERMITTENT_LINK),
    (Cause::INTERMITTENT_LINK, Cause::SLEEPING_DISPLAY),
    (Cause::TOO_FAST, Cause::NO_REPLY),
];
/// A controller that misses replies also repeats a download's command while the display waits for
/// the data. The failures that follow can look like these.
const FROM_REPEATS: [Cause; 4] =
    [Cause::TOO_FAST, Cause::INTERMITTENT_LINK, Cause::BIT_ERRORS, Cause::LOST_BYTES];
/// Damage upsets the exchanges within this many records: a request with two retries.
const NEAR: u64 = 6;
/// A symptom has this share of its frames near the damage.
const MOSTLY_NEAR: Fraction = Fraction(2, 3);
/// A damaged message upsets up to this many exchanges.
const UPSET_PER_DAMAGED: u64 = 2;
/// A repair misses some of its cause's messages. Up to this share of them may look like other damage.
const MISSED_BY_REPAIR: Fraction = Fraction(1, 3);

/// Whether a finding follows from another one. The most dependent comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Dependence {
    Symptom,
    /// It may be a symptom, so it is not certain.
    Doubtful,
    Independent,
}

/// Removes the findings that another one explains, and lowers those that it may explain.
pub(super) fn discount(link: &mut Attribution<'_>) {
    // Only a sample of the damaged messages is listed, so their frames are further apart.
    let (all, near) = (link.findings.clone(), NEAR * link.damage.sample.weight());
    let do_clocks_differ = link.exchanges.early_replies().count > 1;
    link.findings.retain_mut(|finding| {
        if do_clocks_differ && FROM_SILENCE.contains(&finding.cause) {
            finding.confidence = finding.confidence.min(Confidence::Likely);
            finding.fix += " The capture's two clocks differ, which can look the same: capture both wires on one computer.";
        }
        let roots = all.iter().filter(|root| root.cause != finding.cause);
        let weakest = roots.map(|root| (dependence(finding, root, near), root)).min_by_key(|it| it.0);
        match weakest {
            Some((Dependence::Symptom, root)) => {
                log::debug!("not {}: it is a symptom of {}", finding.cause(), root.cause());
                return false;
            }
            Some((Dependence::Doubtful, root)) => {
                finding.confidence = finding.confidence.min(Confidence::Likely);
                finding.fix +=
                    &format!(" This may be an effect of {}: fix that first.", root.cause());
            }
            _ => {}
        }
        true
    });
}

/// Whether the finding rests on the bytes themselves, and can upset the conversation.
fn is_root(finding: &Finding) -> bool {
    let changes_bytes = finding.cause.damage != FrameDamage::None || finding.cause == Cause::ECHO;
    changes_bytes
        && finding.confidence > Confidence::Ambiguous
        && finding.cause != Cause::UNEXPLAINED
        && !FROM_PAIRING.contains(&finding.cause)
}

fn dependence(finding: &Finding, root: &Finding, near: u64) -> Dependence {
    let (cause, is_echo) = (finding.cause, root.cause == Cause::ECHO);
    let is_near = |&&n: &&u64| {
        let next = root.frames.partition_point(|&damaged| damaged + near < n);
        root.frames.get(next).is_some_and(|&damaged| damaged <= n + near)
    };
    let frames = &finding.frames;
    // An echo follows every request, also after its last listed frame.
    let is_beside =
        is_echo || MOSTLY_NEAR.is_reached(frames.iter().filter(is_near).count(), frames.len());
    if !is_beside || finding.count > UPSET_PER_DAMAGED * root.count {
        return Dependence::Independent;
    }
    let is_systematic = root.cause.damage == FrameDamage::Systematic;
    let is_certain = finding.confidence == Confidence::Certain;
    let is_weaker = finding.confidence <= root.confidence;
    let is_smaller = finding.count <= root.count;
    let is_remainder = cause.damage != FrameDamage::None
        && !MISSED_BY_REPAIR.is_exceeded(finding.count, root.count);
    if !is_root(root) {
        if is_side_effect(finding, root) { Dependence::Symptom } else { Dependence::Independent }
    } else if FROM_PAIRING.contains(&cause) {
        match (is_weaker, is_smaller) {
            (true, _) if is_systematic || is_echo || is_smaller => Dependence::Symptom,
            (_, true) => Dependence::Doubtful,
            _ => Dependence::Independent,
        }
    } else if FROM_SILENCE.contains(&cause) {
        if is_systematic && is_weaker { Dependence::Symptom } else { Dependence::Doubtful }
    } else if is_echo {
        Dependence::Independent
    } else if is_certain || !is_weaker {
        if is_remainder { Dependence::Doubtful } else { Dependence::Independent }
    } else if cause == Cause::NO_REPLY && is_systematic && is_smaller || is_remainder {
        Dependence::Symptom
    } else {
        Dependence::Independent
    }
}

/// Whether a root that rests on behaviour explains a finding that lies beside it.
fn is_side_effect(finding: &Finding, root: &Finding) -> bool {
    let is_lesser = finding.confidence < Confidence::Certain
        && (finding.confidence, finding.count) < (root.confidence, root.count);
    let is_damage = finding.cause.damage != FrameDamage::None && finding.count < root.count;
    match root.cause {
        Cause::REPLY_NOT_HEARD => {
            FROM_REPEATS.contains(&finding.cause) && finding.count * 2 <= root.count
        }
        // An extra byte can split a frame, but a real second cause is often only likely.
        Cause::BUS_BIAS => is_lesser && is_damage && finding.confidence == Confidence::Ambiguous,
        cause if is_damage && CUTS_FRAMES.contains(&cause) => is_lesser,
        cause => is_lesser && LOOK_ALIKES.contains(&(cause, finding.cause)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A certain finding with a frame at every fourth record of the range.
    fn found(cause: Cause, records: std::ops::Range<u64>) -> Finding {
        let frames = records.step_by(4);
        Finding::new(cause, Confidence::Certain, frames.clone().count() as u64, String::new(), "")
            .with_frames(frames)
    }

    #[test]
    fn behaviour_is_a_symptom_only_where_enough_damage_is_near() {
        let (many, few) = (found(Cause::TEXT_ENCODING, 0..200), found(Cause::TEXT_ENCODING, 0..8));
        let beside = |records, root| dependence(&found(Cause::WRONG_MODE, records), root, NEAR);
        assert!(beside(1..100, &many) == Dependence::Symptom);
        assert!(beside(500..600, &many) == Dependence::Independent);
        assert!(beside(1..100, &few) == Dependence::Independent);
    }

    #[test]
    fn failures_among_repeats_are_their_side_effect_unless_they_are_as_many() {
        let repeats = found(Cause::REPLY_NOT_HEARD, 0..400);
        assert!(dependence(&found(Cause::TOO_FAST, 0..80), &repeats, NEAR) == Dependence::Symptom);
        assert!(
            dependence(&found(Cause::TOO_FAST, 0..400), &repeats, NEAR) == Dependence::Independent
        );
    }

    #[test]
    fn a_little_other_damage_among_much_is_not_certain() {
        let (flips, cuts) = (found(Cause::BIT_ERRORS, 0..40), found(Cause::TAIL_CUT, 0..400));
        assert!(dependence(&flips, &cuts, NEAR) == Dependence::Doubtful);
    }

    #[test]
    fn an_outage_beside_an_echo_is_kept_but_not_certain() {
        let (outage, echo) = (found(Cause::INTERMITTENT_LINK, 0..40), found(Cause::ECHO, 0..400));
        assert!(dependence(&outage, &echo, NEAR) == Dependence::Doubtful);
    }
}

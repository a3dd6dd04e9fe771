//! `unknown-protocol`: the traffic is regular, but belongs to no family that is being decoded.

use std::collections::HashSet;

use crate::decode::{Record, TrafficSample, score};
use crate::doctor::analysis::significance::Fraction;
use crate::doctor::analysis::{Attribution, Detector, Garbage, Neighbour};
use crate::doctor::evidence::{
    DamageCase, DamagedMessage, FrameCount, MessageTest, Signature, Strength,
};
use crate::doctor::finding::{Cause, Confidence, Finding, FrameDamage};
use crate::protocol::described::Shipped;
use crate::protocol::{Role, Status};
use crate::wire::Direction;

impl Cause {
    pub(crate) const UNKNOWN_PROTOCOL: Self = Self {
        name: "unknown-protocol",
        headline: "the traffic uses a protocol that tapline is not decoding",
        damage: FrameDamage::Systematic,
    };
}

/// In another protocol, the decoder finds no frame at all in at least this share of the messages.
const MIN_UNFRAMED: Fraction = Fraction(7, 10);
/// A protocol's messages start alike: at least this many share each first byte. Noise does not.
const MIN_MESSAGES_PER_START_BYTE: usize = 4;
/// Most of a protocol's messages are at least this long. Noise gives a byte or two.
const MIN_MESSAGE_LEN: usize = 4;
/// Beside a known family, a smaller share of the messages is more likely damage.
const MIN_SHARE_OF_TRAFFIC: Fraction = Fraction(1, 10);

pub(super) static EXCLUDED_FAMILY: [Signature; 1] = [Signature {
    cause: Cause::UNKNOWN_PROTOCOL,
    tests: &[MessageTest::Unframed(is_valid_in_any_family)],
    // A piece of a damaged frame can be a short frame without a checksum.
    strength: Strength { false_match_rate: 0.05, ..Strength::DEFAULT },
    symptom: "are valid frames of a family that --family excludes",
    fix: "Run again without --family. To see only one family, use --filter.",
}];

fn is_valid_in_any_family(message: &DamagedMessage, _previous: &[u8]) -> bool {
    message.frame.is_none()
        && score(message.families, &message.bytes) as usize >= message.bytes.len()
}

/// Names a protocol that is known by its look, if the link carries no known family. Beside one, such
/// messages are another program's, or damage.
pub(super) fn name_neighbour(link: &mut Attribution<'_>) {
    let neighbour_in = |case: &DamageCase| Neighbour::of(&case.message.bytes);
    let first = link.unclaimed.iter().find_map(|case| neighbour_in(case));
    let Some(neighbour) = first.filter(|_| !link.damage.is_family_confirmed) else { return };
    if link.count_unclaimed(|case| neighbour_in(case).is_some()) * 2 < link.unclaimed.len() {
        return;
    }
    let group = link.claim(|_| true);
    let evidence = format!("{} are {}.", group.share(), neighbour.name);
    link.report(group.finding(
        Cause::UNKNOWN_PROTOCOL,
        Confidence::Likely,
        evidence,
        neighbour.advice,
    ));
}

/// Runs after `wrong_signal`, so the garbage that is left fits no baud rate or polarity.
pub(super) fn diagnose(link: &mut Attribution<'_>) {
    let Some(garbage) = Garbage::find(link).filter(|it| is_other_protocol(link, it)) else {
        return;
    };
    let group = garbage.claim(link);
    let titles: Vec<_> = link.families.iter().map(|family| family.info().title).collect();
    let evidence = format!(
        "{} are {} that fits no known family ({}) at any baud rate, format or polarity.",
        group.share(),
        if garbage.is_text() { "text" } else { "binary data" },
        titles.join(", "),
    );
    let fix = "Check that this is the right line, and which protocol the display is set to: tapline cannot judge this traffic. `tapline learn` on the same source works out its framing and checksum, for --family. If it should be a known family, try --baud auto.";
    let confidence = if garbage.is_scarce() { Confidence::Ambiguous } else { Confidence::Likely };
    link.report_separately(group.finding(Cause::UNKNOWN_PROTOCOL, confidence, evidence, fix));
}

fn is_other_protocol(link: &Attribution<'_>, garbage: &Garbage<'_>) -> bool {
    let (damage, count) = (link.damage, garbage.cases.len());
    if !link.findings.is_empty() && !link.is_most_damage(count) {
        return false;
    }
    let messages = garbage.cases.iter().map(|case| &case.message);
    let unframed: Vec<_> = messages.filter(|message| message.frame.is_none()).collect();
    let is_mostly_unframed = MIN_UNFRAMED.is_reached(unframed.len(), count);
    if !damage.is_family_confirmed {
        // Frames that decode, although none confirms a family, are look-alikes.
        return is_mostly_unframed
            || damage.valid(None) > 0
            || garbage.is_all_unrecognisable(damage);
    }
    let start_bytes: HashSet<u8> = unframed.iter().map(|message| message.bytes[0]).collect();
    let long = unframed.iter().filter(|message| message.bytes.len() >= MIN_MESSAGE_LEN).count();
    is_mostly_unframed
        && start_bytes.len() * MIN_MESSAGES_PER_START_BYTE <= unframed.len()
        && long * 2 > unframed.len()
        && MIN_SHARE_OF_TRAFFIC
            .is_reached(count as u64 * damage.sample.weight(), damage.messages(None))
}

/// Finds a protocol whose normal traffic the earlier steps took for damage.
#[derive(Clone, Default)]
pub(super) struct OtherProtocol {
    sample: TrafficSample,
    /// Frames on the controller's wire that decode as replies without a checksum. If the link has no
    /// real request, they are the requests of a similar protocol.
    replies_from_controller: FrameCount,
}

const MISSING_ID: &str = "If the display is a Pioneer, put an ID such as ** before each command.";

impl OtherProtocol {
    fn report_shipped(&self, shipped: &Shipped, link: &mut Attribution<'_>) {
        let evidence = format!("The bytes are valid frames of {}.", shipped.label());
        let mut fix = format!("Run again with --family {}.", shipped.name);
        if self.replies_from_controller.count > 0 {
            fix = format!("{fix} {MISSING_ID}");
        }
        let frames = link.damage.sample.cases.iter().map(|case| case.message.n);
        let count = link.damage.messages(None);
        let finding =
            Finding::new(Cause::UNKNOWN_PROTOCOL, Confidence::Likely, count, evidence, fix);
        (link.findings, link.notes, link.unclaimed) = Default::default();
        link.report(finding.with_frames(frames.chain(self.replies_from_controller.frames())));
    }
}

impl Detector for OtherProtocol {
    fn observe_record(&mut self, record: &Record<'_>) {
        self.sample.observe(record);
        if record.wire == Direction::Host
            && !record.pairing.echo
            && let Some(frame) = record.frame()
            && frame.role != Role::Request
            && frame.status == Status::Unchecked
        {
            self.replies_from_controller.add(record.n);
        }
    }

    fn diagnose(&self, link: &mut Attribution<'_>) {
        let is_proven_garbage =
            |it: &Finding| it.cause == Cause::WRONG_BAUD && it.confidence == Confidence::Certain;
        if !link.findings.iter().any(is_proven_garbage)
            && let Some(shipped) = self.sample.suggestion(link.families)
        {
            return self.report_shipped(shipped, link);
        }
        let count = self.replies_from_controller.count;
        if count == 0 || link.damage.is_family_confirmed {
            return;
        }
        let evidence = format!(
            "The controller sends {count} frames that look like a display's replies, and no request of any known family."
        );
        let fix = format!(
            "This is probably another maker's protocol with Pioneer's delimiters, such as Panasonic's: try --family panasonic, or `tapline learn`. {MISSING_ID}"
        );
        let finding =
            Finding::new(Cause::UNKNOWN_PROTOCOL, Confidence::Likely, count, evidence, fix);
        // What looked like damage is then only the other protocol's normal traffic.
        link.findings.clear();
        link.report(finding.with_frames(self.replies_from_controller.frames()));
    }
}

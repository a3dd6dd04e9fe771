//! `bit-errors` and `lost-bytes`: damage at random positions. They share a file because each is
//! weighed against the other.

use crate::doctor::analysis::significance::{Fraction, by_count};
use crate::doctor::analysis::{Attribution, spread};
use crate::doctor::evidence::{DamageCase, Difference};
use crate::doctor::finding::{Cause, Confidence, FrameDamage};
use crate::protocol::Status;

impl Cause {
    pub(crate) const BIT_ERRORS: Self = Self {
        name: "bit-errors",
        headline: "noise is flipping bits",
        damage: FrameDamage::Random,
    };
    pub(crate) const LOST_BYTES: Self =
        Self { name: "lost-bytes", headline: "bytes are being lost", damage: FrameDamage::Random };
}

/// The leading kind is reported if it has this share of the damage. Much damage fits neither kind.
const MIN_SHARE_IF_LEADING: Fraction = Fraction(1, 3);
/// Any kind is reported if valid copies prove this many cases, which is more than a glitch...
const MIN_PROVEN: usize = 3;
/// ...and this share of the damage, which is more than the side effects of another cause.
const MIN_PROVEN_SHARE: Fraction = Fraction(1, 5);
/// With a smaller share proven, the proven cases may be side effects of an unknown cause.
const MIN_PROVEN_SHARE_FOR_CERTAIN: Fraction = Fraction(1, 3);
/// Without valid copies, this many suspected cases make the cause likely: twice the usual number.
const MIN_SUSPECTED_FOR_LIKELY: usize = 4;

struct DamageKind {
    cause: Cause,
    /// What a valid copy shows.
    difference: Difference,
    /// What suggests this kind if there is no valid copy.
    is_suspected: fn(&DamageCase) -> bool,
    symptom: &'static str,
    fix: &'static str,
}

const FLIPS: DamageKind = DamageKind {
    cause: Cause::BIT_ERRORS,
    difference: Difference::FlippedBits,
    is_suspected: |case| case.is_one_bit_from_valid || case.is_slipped || case.is_partly_garbled,
    symptom: "have flipped bits or a garbled run of bytes",
    fix: "Look for noise, a bad ground or missing termination; the bytes cannot tell which. Check the connectors and the shield, keep the cable away from mains and motors, and try a lower rate or an isolated adapter.",
};

const LOSSES: DamageKind = DamageKind {
    cause: Cause::LOST_BYTES,
    difference: Difference::LostBytes,
    is_suspected: |case| case.looks_short || has_unverified_repair(case),
    symptom: "lack a run of bytes",
    fix: "A receiver is not keeping up, or an RS-485 driver turns on late. Try another adapter or a lower rate, enlarge the port's buffer or FIFO, and check the turn-around delay. If the link itself works, the tap is dropping the bytes.",
};

impl DamageKind {
    fn is_proven(&self, case: &DamageCase) -> bool {
        case.difference == Some(self.difference)
    }

    fn fits(&self, case: &DamageCase, needs_proof: bool) -> bool {
        self.is_proven(case) || !needs_proof && (self.is_suspected)(case)
    }
}

pub(super) fn diagnose(link: &mut Attribution<'_>) {
    if link.unclaimed.is_empty() {
        return;
    }
    // Beside another cause, only a valid copy shows that a message is not more of that damage.
    let needs_proof = link.findings.iter().any(|finding| {
        finding.cause.damage != FrameDamage::None && finding.cause != Cause::BIT_ERRORS
    });
    let [flips, losses] =
        [FLIPS, LOSSES].map(|kind| link.count_unclaimed(|case| kind.fits(case, needs_proof)));
    log::debug!(
        "of {} remaining damaged messages, {flips} fit flipped bits and {losses} lost bytes",
        link.unclaimed.len()
    );
    let results = [
        (FLIPS, confidence(link, &FLIPS, flips, !needs_proof && flips >= losses)),
        (LOSSES, confidence(link, &LOSSES, losses, !needs_proof && losses > flips)),
    ];

    // The only cause on a link also gets the damage that fits neither kind, unless that is half.
    let is_only_cause = !needs_proof && results.iter().filter_map(|result| result.1).count() == 1;
    for (kind, confidence) in results {
        let Some(confidence) = confidence else { continue };
        // A framing error shows noise, whatever is left of the frame.
        let is_noise =
            |case: &DamageCase| kind.cause == Cause::BIT_ERRORS && case.message.line_errors > 0;
        let unfitting = link.count_unclaimed(|case| fits_nothing(case) && !is_noise(case));
        let takes_all = is_only_cause && unfitting * 2 < link.unclaimed.len();
        let group = link.claim(|case| takes_all || kind.fits(case, needs_proof));
        let positions = if group.cases.len() > 1 { ", at varying positions" } else { "" };
        let proof = match group.cases.iter().filter(|case| kind.is_proven(case)).count() {
            0 => String::new(),
            proven => format!("; a valid copy confirms {proven} of them"),
        };
        let (share, spread) = (group.share_with_percent(), spread::describe(&group, link));
        let evidence = format!("{share} {}{positions}{proof}.{spread}", kind.symptom);
        let mut finding = group.finding(kind.cause, confidence, evidence, kind.fix);
        if confidence == Confidence::Ambiguous {
            finding.fix.push_str(" Too few to be sure: capture longer, in both directions, so that retries show the correct bytes.");
        }
        link.report(finding);
    }
}

fn confidence(
    link: &Attribution<'_>,
    kind: &DamageKind,
    fitting: usize,
    is_leading: bool,
) -> Option<Confidence> {
    let (proven, all) = (link.count_unclaimed(|case| kind.is_proven(case)), link.unclaimed.len());
    let is_reported = is_leading && MIN_SHARE_IF_LEADING.is_reached(fitting, all)
        || proven >= MIN_PROVEN && MIN_PROVEN_SHARE.is_reached(proven, all);
    // Two senders at once also flip a bit now and then, and a loose plug cuts the end off a frame.
    let is_cut_off = |case: &DamageCase| {
        case.original.as_ref().is_some_and(|original| original.starts_with(&case.message.bytes))
    };
    let typical = link.count_unclaimed(|case| kind.is_proven(case) && !is_cut_off(case));
    let has_rivals = typical < MIN_PROVEN || !MIN_PROVEN_SHARE_FOR_CERTAIN.is_reached(proven, all);
    is_reported.then(|| match by_count(proven as u64) {
        Confidence::Certain if has_rivals => Confidence::Likely,
        Confidence::Ambiguous if fitting >= MIN_SUSPECTED_FOR_LIKELY => Confidence::Likely,
        confidence => confidence,
    })
}

/// Whether flipping a bit only turns it into a frame that has no checksum. That fits either kind.
fn has_unverified_repair(case: &DamageCase) -> bool {
    let (message, repaired) = (&case.message, case.original.as_deref().unwrap_or_default());
    let bad = message.frame.filter(|it| case.is_one_bit_from_valid && it.status == Status::Bad);
    let repaired = bad.and_then(|frame| frame.family.recognise(repaired, message.sender));
    repaired.is_some_and(|frame| frame.status == Status::Unchecked)
}

/// A well-formed frame with a bad checksum is not counted here, since several flips would explain it.
fn fits_nothing(case: &DamageCase) -> bool {
    !FLIPS.fits(case, false)
        && !LOSSES.fits(case, false)
        && case.message.frame.is_none_or(|frame| frame.status != Status::Bad)
}

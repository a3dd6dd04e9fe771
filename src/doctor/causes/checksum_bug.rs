//! `checksum-bug`: the sender computes its checksum wrongly. The doctor looks for the rule it uses.

use std::collections::HashSet;

use crate::doctor::analysis::Attribution;
use crate::doctor::analysis::significance::beyond_chance;
use crate::doctor::evidence::{
    DamageCase, DamagedMessage, Difference, MessageTest, Repairer, Repeats, Signature, Strength,
    Support, spliced,
};
use crate::doctor::finding::{Cause, Confidence, FrameDamage};
use crate::protocol::mistakes::{ChecksumMistake, matching_mistakes};
use crate::protocol::{Check, Family, FrameNote, Status};
use crate::wire::Direction;
use crate::wire::text::hex_value;

impl Cause {
    pub(crate) const CHECKSUM_BUG: Self = Self {
        name: "checksum-bug",
        headline: "the sender computes its checksum wrongly",
        damage: FrameDamage::Systematic,
    };
}

/// Candidate rules come from this many frames. A rule that fits most frames fits one of these.
const CANDIDATE_FRAMES: usize = 6;
/// Bounds the time: each candidate is tested on at most this many different frames.
const MAX_TESTED_FRAMES: usize = 64;
/// A rule may combine this many mistakes. With more, some rule fits any checksum.
const MAX_MISTAKES: usize = 2;
/// How often a frame with other damage fits a given rule: 1 in 256, with a margin for the search.
const FALSE_MATCH_RATE: f64 = 0.02;
/// Other damage can imitate a rule in fewer frames, as when a lost byte joins two batches.
const MIN_HITS_AMONG_DAMAGE: usize = 10;
/// The false match rate for frames with one flipped bit, of which one in eight has the same checksum error.
const FALSE_MATCH_RATE_FOR_FLIPS: f64 = 0.3;

pub(super) static OTHER_RULE: [Signature; 1] = [Signature {
    cause: Cause::CHECKSUM_BUG,
    tests: &[MessageTest::Note(FrameNote::OtherRule)],
    strength: Strength { false_match_rate: FALSE_MATCH_RATE, ..Strength::DEFAULT },
    symptom: "have a checksum that follows the other of the two rules in the manuals",
    fix: "If you set the rule with an option, run again without it. Otherwise two displays answer to one ID, or the controller must accept both rules.",
}];

pub(super) static SENT_AS_HEX: [Signature; 1] = [Signature {
    cause: Cause::CHECKSUM_BUG,
    tests: &[MessageTest::Repair(|it| {
        parse_hex_checksum(it, 2).or_else(|| parse_hex_checksum(it, 4))
    })],
    // Damage must make the frame longer, and also spell the correct checksum.
    strength: Strength { false_match_rate: 0.001, ..Strength::DEFAULT },
    symptom: "have the correct checksum, but as hex characters",
    fix: "Make the {sender} send its checksum as raw bytes. It now sends two hex characters for each byte.",
}];

pub(super) static REPEATED: [Signature; 1] = [Signature {
    cause: Cause::CHECKSUM_BUG,
    tests: &[MessageTest::Fits(repeats_bad_checksum)],
    strength: Strength {
        support: Support::Circumstantial,
        // Noise seldom hits the same bit of a frame twice in a row.
        false_match_rate: 0.05,
        repeats: Repeats::Required,
        ..Strength::DEFAULT
    },
    symptom: "have the same wrong checksum each time they are sent, and no single rule explains it",
    fix: "Look in the {sender}'s program for frames that were edited without updating their checksum. `tapline send` gives the correct one.",
}];

/// Replaces the hex digits before the end byte by their value. A CRC is tried in both byte orders.
fn parse_hex_checksum(message: &Repairer<'_>, digits: usize) -> Option<Vec<u8>> {
    let at = message.bytes.len().checked_sub(digits + 1)?;
    let [_, _, high, low] = hex_value(&message.bytes[at..at + digits])?.to_be_bytes();
    let values: &[&[u8]] = if digits == 2 { &[&[low]] } else { &[&[low, high], &[high, low]] };
    message.first_verified(values.iter().map(|value| spliced(message.bytes, at, digits, value)))
}

fn repeats_bad_checksum(message: &DamagedMessage) -> bool {
    message.is_repeat && message.frame.is_some_and(|frame| frame.status == Status::Bad)
}

/// A way of computing a wrong checksum.
#[derive(Clone, Copy, PartialEq)]
enum WrongRule {
    Mistake(ChecksumMistake),
    Constant(u32),
    XoredWith(u32),
    OffBy(u32),
}

impl WrongRule {
    /// The rules that give this frame's checksum, the simplest first.
    fn all_that_fit(family: Family, checksum: Check, bytes: &[u8]) -> Vec<Self> {
        let mut mistakes = matching_mistakes(family, checksum, bytes, MAX_MISTAKES);
        mistakes.sort_by_key(|mistake| mistake.mistakes());
        let (received, computed) = (checksum.received_u32(), checksum.computed_u32());
        let patterns = [
            Self::Constant(received),
            Self::XoredWith(received ^ computed),
            Self::OffBy(received.wrapping_sub(computed) & checksum.mask()),
        ];
        mistakes.into_iter().map(Self::Mistake).chain(patterns).collect()
    }

    fn describe(self, checksum: Check) -> String {
        match self {
            Self::Mistake(mistake) => format!("it matches if {mistake}"),
            Self::Constant(value) => format!("it is always {}", checksum.show(value)),
            Self::XoredWith(value) => format!("it is the correct one XOR {}", checksum.show(value)),
            Self::OffBy(value) => format!("it is the correct one plus {}", checksum.show(value)),
        }
    }
}

/// Looks for one wrong rule that explains most bad checksums, for each family and sender.
pub(super) fn diagnose(link: &mut Attribution<'_>) {
    for family in link.families.iter() {
        for sender in [Direction::Host, Direction::Device] {
            diagnose_sender(link, family, sender);
        }
    }
}

fn diagnose_sender(link: &mut Attribution<'_>, family: Family, sender: Direction) {
    let bad_checksum = |DamageCase { message, difference, .. }: &DamageCase| {
        let frame = message.frame.filter(|_| message.is_one_frame && message.sender == sender)?;
        // A program's mistake causes no line errors, and leaves no longer valid copy.
        let is_intact = message.line_errors == 0 && *difference != Some(Difference::LostBytes);
        frame.check.filter(|_| is_intact && frame.family == family && frame.status == Status::Bad)
    };
    let fitting_rules = |case: &DamageCase| {
        bad_checksum(case)
            .map_or(Vec::new(), |it| WrongRule::all_that_fit(family, it, &case.message.bytes))
    };
    let bad: Vec<_> =
        link.unclaimed.iter().copied().filter(|it| bad_checksum(it).is_some()).collect();
    let Some(checksum) = bad.first().and_then(|case| bad_checksum(case)) else { return };
    let mut tested_bytes = HashSet::new();
    let distinct = bad.iter().copied().filter(|case| tested_bytes.insert(&case.message.bytes));
    let tested: Vec<_> = distinct.take(MAX_TESTED_FRAMES).collect();
    let fits: Vec<_> = tested.iter().map(|case| fitting_rules(case)).collect();
    let count_hits = |rule: &WrongRule| fits.iter().filter(|rules| rules.contains(rule)).count();
    // Reversed, because `max_by_key` takes the last of equals, and the simplest rule should win.
    let candidates = fits.iter().take(CANDIDATE_FRAMES).flatten().rev();
    let Some(&rule) = candidates.max_by_key(|rule| count_hits(rule)) else { return };

    let (hits, info, description) = (count_hits(&rule), family.info(), rule.describe(checksum));
    log::debug!(
        "best rule for {hits} of {} bad {} checksums: {description}",
        tested.len(),
        info.title
    );
    let Some(confidence) = confidence(link, rule, hits, &tested, &bad) else { return };
    let group = link.claim(|case| {
        let is_known_to_fit = hits == tested.len() && tested_bytes.contains(&case.message.bytes);
        bad_checksum(case).is_some() && (is_known_to_fit || fitting_rules(case).contains(&rule))
    });
    let evidence =
        format!("{} have a wrong {} checksum: {description}.", group.share(), info.title);
    let mut fix =
        format!("Correct the checksum in the {{sender}}'s program. {}", info.checksum_advice);
    if confidence == Confidence::Ambiguous {
        fix.push_str(" One frame fits many rules: capture a few other commands to be sure.");
    }
    link.report_separately(group.finding(Cause::CHECKSUM_BUG, confidence, evidence, &fix));
}

/// `rule` fits `hits` of the `tested` frames, which are the different ones among all `bad` frames.
fn confidence(
    link: &Attribution<'_>,
    rule: WrongRule,
    hits: usize,
    tested: &[&DamageCase],
    bad: &[&DamageCase],
) -> Option<Confidence> {
    if hits * 2 <= tested.len() {
        return None;
    }
    let are_flips = tested.iter().all(|case| case.has_flipped_bits() || case.is_one_bit_from_valid);
    let rate = if are_flips { FALSE_MATCH_RATE_FOR_FLIPS } else { FALSE_MATCH_RATE };
    // A few different frames are enough if they are sent repeatedly, and never arrive valid.
    let is_consistent = hits == tested.len()
        && link.is_most_damage(bad.len())
        && bad.len() >= tested.len() * 2
        && !bad.iter().any(|case| case.has_flipped_bits());
    let is_pattern = !matches!(rule, WrongRule::Mistake(_));
    match beyond_chance(hits, tested.len(), rate) {
        // Among other damage, a few frames share a checksum or its error by chance.
        Some(Confidence::Likely) if is_pattern && !link.is_most_damage(bad.len()) => None,
        Some(Confidence::Certain)
            if hits < MIN_HITS_AMONG_DAMAGE && !link.is_most_damage(bad.len()) =>
        {
            Some(Confidence::Likely)
        }
        // A text encoder gives this checksum too.
        Some(_) if rule == WrongRule::Constant(b'?'.into()) => Some(Confidence::Likely),
        None if is_consistent && hits > 1 => Some(Confidence::Likely),
        // Any single frame fits a constant or an offset, so only a known mistake counts.
        None if is_consistent && !is_pattern => Some(Confidence::Ambiguous),
        significance => significance,
    }
}

//! From cases to findings. Each case is given to one cause: the particular ones choose first, and
//! chance damage takes what is left.

use std::collections::BTreeSet;

use super::case::Case;
use super::chance::beyond_chance;
use super::clue::{CIRCUMSTANTIAL, Clue, PROVEN, Telltale};
use super::damage::Damage;
use super::draft::{Group, list};
use super::random::Backdrop;
use super::{Confidence, Finding, checks, garbage, random};

pub(super) fn weigh(damage: &Damage, backdrop: &Backdrop<'_>) -> Vec<Finding> {
    let mut scales =
        Scales { damage, open: damage.sample.cases.iter().collect(), findings: Vec::new() };
    PROVEN.iter().for_each(|telltale| scales.try_telltale(telltale));
    checks::find_slips(&mut scales);
    garbage::find_wrong_signal(&mut scales, backdrop.settings);
    CIRCUMSTANTIAL.iter().for_each(|telltale| scales.try_telltale(telltale));
    random::find_accidents(&mut scales, backdrop);
    scales.findings
}

pub(super) struct Scales<'a> {
    pub(super) damage: &'a Damage,
    /// The cases that no cause has claimed yet.
    pub(super) open: Vec<&'a Case>,
    pub(super) findings: Vec<Finding>,
}

impl<'a> Scales<'a> {
    /// Takes cases off the scales.
    pub(super) fn claim(&mut self, is_claimed: impl Fn(&Case) -> bool) -> Group<'a> {
        let cases = self.open.extract_if(.., |case| is_claimed(case)).collect();
        Group { damage: self.damage, cases }
    }

    /// Whether these many cases are most of what went wrong on the link.
    pub(super) fn is_most(&self, cases: usize) -> bool {
        cases * 3 >= self.damage.sample.cases.len() * 2
    }

    fn try_telltale(&mut self, telltale: &Telltale) {
        let Some(confidence) = self.confidence(telltale) else { return };
        let group = self.claim(|case| case.clues.has(telltale.clue));
        let evidence =
            format!("{} {}{}.", group.share(), telltale.symptom, pattern_of_commands(&group));
        let mut finding = group.finding(telltale.cause, confidence, evidence, telltale.fix);
        if confidence == Confidence::Ambiguous {
            finding.fix.push_str(" Too few to be sure: capture until it has happened five times.");
        }
        match self.findings.iter_mut().find(|earlier| earlier.cause == finding.cause) {
            Some(earlier) => earlier.merge(finding),
            None => self.findings.push(finding),
        }
    }

    fn confidence(&self, telltale: &Telltale) -> Option<Confidence> {
        let hits: Vec<&Case> =
            self.open.iter().copied().filter(|case| case.clues.has(telltale.clue)).collect();
        let (first, last) = (hits.first()?, hits.last()?);
        let is_known = self.findings.iter().any(|finding| finding.cause == telltale.cause);
        if let Some(kind) = telltale.forbids {
            // A setting may be changed part way, so many cases answer only for their own stretch.
            let own_side =
                hits.iter().rfind(|case| case.burst.side == first.burst.side).unwrap_or(last);
            let between = own_side.survivors.of(kind).saturating_sub(first.survivors.of(kind));
            let ever = self.damage.sides[first.burst.side as usize].survivors.of(kind);
            let is_stretch = hits.len() >= 10;
            if (if is_stretch { between } else { ever }) as usize > hits.len() / 10 {
                return None;
            }
        }
        // A repeat of the same damaged bytes is no second witness, unless repeating is the clue.
        let is_circumstantial = CIRCUMSTANTIAL.iter().any(|other| other.clue == telltale.clue);
        let counts = |case: &&&Case| {
            case.burst.is_repeat == (telltale.clue == Clue::WrongAgain)
                || telltale.clue == Clue::Stray
                || telltale.clue == Clue::LfAdded
        };
        let is_rival =
            |case: &&&Case| telltale.clue != Clue::TailSpoilt || !case.clues.has(Clue::Flipped);
        let witnesses = hits.iter().filter(counts).count();
        let trials = self
            .open
            .iter()
            .filter(is_rival)
            .filter(|case| counts(case) || telltale.clue == Clue::WrongAgain)
            .count();
        let is_steady = hits.len() >= witnesses * 2 && hits.len() >= 4 && self.is_most(hits.len());
        let confidence = match beyond_chance(witnesses, trials.max(witnesses), telltale.chance) {
            Some(confidence) => confidence,
            None if is_steady => Confidence::Likely,
            None if is_known || self.is_most(hits.len()) => Confidence::Ambiguous,
            None => return None,
        };
        Some(if is_circumstantial { confidence.min(Confidence::Likely) } else { confidence })
    }
}

/// ", always in 00-10", where the damage keeps to a few commands.
fn pattern_of_commands(group: &Group<'_>) -> String {
    let commands: Option<BTreeSet<_>> =
        group.cases.iter().map(|case| case.burst.frame?.command).collect();
    let is_choosy = group.count() * 2 < group.damage.messages(group.side());
    match commands.filter(|commands| {
        is_choosy && commands.len() <= 3 && group.cases.len() >= 4 * commands.len()
    }) {
        Some(commands) => format!(" (only in {})", list(commands.iter().map(ToString::to_string))),
        None => String::new(),
    }
}

impl Finding {
    /// Adds more evidence for the same cause.
    pub(super) fn merge(&mut self, other: Self) {
        self.confidence = self.confidence.max(other.confidence);
        self.count += other.count;
        self.evidence = format!("{} {}", self.evidence, other.evidence);
        self.examples.extend(other.examples.into_iter().take(1));
        let frames = [&self.frames[..], &other.frames].concat();
        *self = self.clone().shown_by(frames);
    }
}

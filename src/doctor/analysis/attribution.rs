//! The state of one link's diagnosis: what has been explained so far, and what is left. The
//! diagnosis runs in *steps*, each of which looks for some causes. A *case* is one damaged message.
//! A step *claims* the cases that its cause explains, so that no later step blames them on another
//! cause.

use std::collections::BTreeMap;

use super::group::CaseGroup;
use super::significance::Fraction;
use crate::doctor::evidence::{
    ByteTimes, DamageCase, DamageTracker, ExchangeTracker, LineErrors, LinkEvidence,
};
use crate::doctor::finding::{Cause, Finding};
use crate::protocol::{Families, Family};
use crate::wire::{Coverage, Direction, LineSettings, SourceCapabilities, Time};

/// The share that counts as "most of the damage": twice as much as all other causes together.
const MOST_OF_THE_DAMAGE: Fraction = Fraction(2, 3);

/// The evidence that each diagnosis step reads, and the findings that the steps have added.
pub(crate) struct Attribution<'a> {
    pub(crate) damage: &'a DamageTracker,
    pub(crate) exchanges: &'a ExchangeTracker,
    pub(crate) line: &'a LineErrors,
    pub(crate) byte_times: &'a ByteTimes,
    /// The timestamps of the first valid frames.
    pub(crate) traffic_times: &'a [Time],
    pub(crate) settings: Option<LineSettings>,
    pub(crate) families: Families,
    /// Whether the capture would include replies.
    pub(crate) coverage: Coverage,
    pub(crate) reports_line_errors: bool,
    /// The sampled damaged messages that no cause has claimed, in order.
    pub(crate) unclaimed: Vec<&'a DamageCase>,
    /// For each family, how many unanswered or refused requests a cause has claimed.
    pub(super) claimed_failures: BTreeMap<Family, u64>,
    /// False if the capture may not show replies at all. A missing reply then proves nothing.
    pub(crate) can_judge_replies: bool,
    /// The findings of the earlier steps. A root cause may remove those that are its symptoms.
    pub(crate) findings: Vec<Finding>,
    /// What is odd but harmless. Its confidence is not shown.
    pub(crate) notes: Vec<Finding>,
}

impl<'a> Attribution<'a> {
    pub(crate) fn new(evidence: &'a LinkEvidence, capabilities: &SourceCapabilities) -> Self {
        let LinkEvidence { damage, exchanges, line, byte_times, traffic_times, has_device_wire } =
            evidence;
        let coverage = match capabilities.coverage {
            Coverage::Unknown if *has_device_wire => Coverage::BothWays,
            stated => stated,
        };
        Self {
            damage,
            exchanges,
            line,
            byte_times,
            traffic_times,
            settings: line.settings.or(capabilities.settings),
            families: capabilities.families,
            coverage,
            reports_line_errors: capabilities.reports_line_errors,
            unclaimed: damage.sample.cases.iter().collect(),
            claimed_failures: BTreeMap::new(),
            can_judge_replies: coverage == Coverage::BothWays
                || exchanges.replies > 0
                || exchanges.echoes.count > 0,
            findings: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// Takes the damaged messages that a cause explains, so that later steps do not see them.
    pub(crate) fn claim(&mut self, is_explained: impl Fn(&DamageCase) -> bool) -> CaseGroup<'a> {
        let cases = self.unclaimed.extract_if(.., |case| is_explained(case)).collect();
        CaseGroup { damage: self.damage, cases }
    }

    /// The unclaimed cases that pass the test. They stay unclaimed.
    pub(crate) fn select(&self, test: impl Fn(&DamageCase) -> bool) -> CaseGroup<'a> {
        let cases = self.unclaimed.iter().copied().filter(|case| test(case)).collect();
        CaseGroup { damage: self.damage, cases }
    }

    /// Notes that a cause explains this many failed requests, so that later steps discount them.
    pub(crate) fn claim_failures(&mut self, family: Family, count: u64) {
        *self.claimed_failures.entry(family).or_default() += count;
    }

    pub(crate) fn count_unclaimed(&self, test: impl Fn(&DamageCase) -> bool) -> usize {
        self.unclaimed.iter().filter(|case| test(case)).count()
    }

    /// Whether this many cases are most of the link's damage.
    pub(crate) fn is_most_damage(&self, cases: usize) -> bool {
        MOST_OF_THE_DAMAGE.is_reached(cases, self.damage.sample.cases.len())
    }

    /// How many bit times this sender's bytes are apart, and how many the line's format needs.
    /// `None` unless the capture has a timestamp for each byte.
    pub(crate) fn bits_per_byte(&self, sender: Direction) -> Option<(f64, f64)> {
        let seconds = self.byte_times.seconds_per_byte(sender)?;
        let distance = |it: &LineSettings| (seconds / it.char_time().as_secs_f64()).ln().abs();
        let usual =
            LineSettings::USUAL_RATES.map(|baud| LineSettings { baud, ..Default::default() });
        let nearest = || usual.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let settings = self.settings.or_else(nearest)?;
        let baud = f64::from(settings.baud);
        Some((seconds * baud, (settings.char_time().as_secs_f64() * baud).round()))
    }

    pub(crate) fn has_found(&self, cause: Cause) -> bool {
        self.findings.iter().any(|finding| finding.cause == cause)
    }

    /// Adds a finding, or merges it into an earlier one with the same cause.
    pub(crate) fn report(&mut self, finding: Finding) {
        match self.findings.iter_mut().find(|earlier| earlier.cause == finding.cause) {
            Some(earlier) => {
                log_finding(&finding);
                earlier.merge(finding);
            }
            None => self.report_separately(finding),
        }
    }

    /// Adds a finding that needs its own fix, even if its cause was already reported.
    pub(crate) fn report_separately(&mut self, finding: Finding) {
        log_finding(&finding);
        self.findings.push(finding);
    }
}

fn log_finding(finding: &Finding) {
    log::debug!("chose {} ({}): {}", finding.cause(), finding.confidence(), finding.evidence);
}

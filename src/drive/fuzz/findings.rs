//! Decides whether a failure is a bug that has been found already.
//!
//! The display's code is not visible, so this is a guess. Two failures are one bug if they have the
//! same symptom, and their cases share a [`Feature`] that the first one needs.

use std::collections::{HashMap, HashSet};

use super::symptom::Symptom;
use super::target::Target;
use crate::protocol::Command;
use crate::protocol::fuzz::{Case, Defect};

/// After this many similar cases have stopped the display, the rest of them are skipped.
const MAX_SIMILAR_STOPS: usize = 2;
/// A request is long if it has this many bytes, and is over twice as long as the probe.
const MIN_LONG_LEN: usize = 16;
/// More steps than this are a sequence, and no longer one request with what prepares it.
const MAX_SIMPLE_STEPS: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Feature {
    Command(Command),
    Field(&'static str),
    Value(String),
    Tactic(&'static str),
    Long,
    Malformed,
    /// It needs earlier requests.
    History,
}

struct Finding {
    cause: Symptom,
    features: HashSet<Feature>,
}

pub(super) struct Findings {
    target: Target,
    long_len: usize,
    findings: Vec<Finding>,
    /// How often each kind of case has stopped the display.
    stops: HashMap<(&'static str, Feature), usize>,
}

impl Findings {
    pub(super) fn new(target: Target, probe_len: usize) -> Self {
        let long_len = MIN_LONG_LEN.max(2 * probe_len + 2);
        Self { target, long_len, findings: Vec::new(), stops: HashMap::new() }
    }

    pub(super) fn any(&self) -> bool {
        !self.findings.is_empty()
    }

    /// The index of the finding that explains why `case` failed.
    pub(super) fn find(&mut self, symptom: Symptom, case: &Case) -> Option<usize> {
        let features = [self.shape(case), self.content(case)].concat();
        let index = self.position(symptom, &features)?;
        let content = self.content(case);
        let known = &mut self.findings[index].features;
        // A bug in one command's field is often in the same field of the others.
        if known.iter().any(|it| matches!(it, Feature::Command(_))) && case.field.is_some() {
            known.extend(content);
        }
        Some(index)
    }

    /// The index of a finding with this symptom that needs earlier requests.
    pub(super) fn find_with_history(&self, symptom: Symptom) -> Option<usize> {
        self.position(symptom, &[Feature::History])
    }

    /// Adds a failure that `case` found and that has been shrunk to `shrunk`. Returns the index of
    /// an earlier finding if it is that one.
    pub(super) fn add(&mut self, symptom: Symptom, case: &Case, shrunk: &[Case]) -> Option<usize> {
        let features = match shrunk {
            [one] if one.steps.len() <= MAX_SIMPLE_STEPS => {
                let mut features = self.shape(one);
                if features.is_empty() {
                    features = self.content(case);
                    let commands = one.steps.iter().filter_map(|step| self.target.command(step));
                    features.extend(commands.map(Feature::Command));
                }
                features.extend((one.steps.len() > 1).then_some(Feature::History));
                features
            }
            _ => vec![Feature::History, Feature::Tactic(case.tactic)],
        };
        let earlier = self.position(symptom, &features);
        match earlier {
            Some(index) => self.findings[index].features.extend(features),
            None => {
                let features = features.into_iter().collect();
                self.findings.push(Finding { cause: symptom.cause(), features });
            }
        }
        earlier
    }

    pub(super) fn count_stop(&mut self, case: &Case) {
        for kind in self.kinds(case) {
            *self.stops.entry(kind).or_default() += 1;
        }
    }

    /// Whether `case` would probably only stop the display again.
    pub(super) fn should_skip(&self, case: &Case) -> bool {
        let has_stopped = |kind| self.stops.get(kind).is_some_and(|&it| it >= MAX_SIMILAR_STOPS);
        !self.stops.is_empty() && self.kinds(case).iter().any(has_stopped)
    }

    fn position(&self, symptom: Symptom, features: &[Feature]) -> Option<usize> {
        // The other symptoms name their own cause.
        let needs_feature = symptom.is_missing_reply() || symptom == Symptom::Refuses;
        self.findings.iter().position(|finding| {
            finding.cause == symptom.cause()
                && (!needs_feature || features.iter().any(|it| finding.features.contains(it)))
        })
    }

    /// What is wrong with the frames of a case, whatever their commands.
    fn shape(&self, case: &Case) -> Vec<Feature> {
        let is_block =
            |at: usize| at > 0 && self.target.profile().announces_block(&case.steps[at - 1].bytes);
        let requests = case.steps.iter().enumerate().filter(|&(at, _)| !is_block(at));
        let shape = requests.filter_map(|(_, step)| {
            let defect = self.target.defect(step);
            let is_malformed = matches!(defect, Some(Defect::Malformed | Defect::WrongChecksum))
                || self.target.command(step).is_none();
            let is_long = step.bytes.len() >= self.long_len;
            if is_long { Some(Feature::Long) } else { is_malformed.then_some(Feature::Malformed) }
        });
        let mut shape: Vec<_> = shape.collect();
        // The filler that follows an unfinished frame makes it a long one.
        let has_filler = !self.target.profile().unblock(&case.bytes()).bytes.is_empty();
        shape
            .extend((has_filler && !self.target.is_complete(&case.steps)).then_some(Feature::Long));
        shape
    }

    fn content(&self, case: &Case) -> Vec<Feature> {
        let aim =
            case.field.as_ref().map_or(Feature::Tactic(case.tactic), |it| Feature::Field(it.name));
        self.target.main_command(case).map(Feature::Command).into_iter().chain([aim]).collect()
    }

    /// The narrow kinds by which cases are skipped.
    fn kinds(&self, case: &Case) -> Vec<(&'static str, Feature)> {
        let mut features = self.shape(case);
        features.dedup();
        if features.is_empty() {
            features.extend(self.target.main_command(case).map(Feature::Command));
            features.extend(case.field.as_ref().map(|field| Feature::Value(field.value.clone())));
        }
        features.into_iter().map(|feature| (case.tactic, feature)).collect()
    }
}

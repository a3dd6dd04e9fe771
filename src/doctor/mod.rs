//! Statistics and findings, in one pass over the records and in constant memory.

mod accident;
mod burst;
mod case;
mod chance;
mod chart;
mod checks;
mod clue;
mod damage;
mod draft;
mod exchanges;
mod finding;
mod garbage;
mod line;
mod outcomes;
mod pace;
mod random;
mod rhythm;
mod signal;
mod undo;
mod verdict;
mod weigh;

use std::cmp::Reverse;

pub use finding::Finding;
pub(crate) use finding::{Cause, Confidence, Example};

use crate::decode::Record;
use crate::stats::{LinkStats, MAX_LINKS, Statistics};
use crate::wire::SourceCapabilities;
use chart::Chart;

/// Watches records go by, and says why the link is failing.
#[derive(Clone, Default)]
pub struct Doctor {
    /// As of the latest record.
    capabilities: SourceCapabilities,
    charts: Vec<Chart>,
    statistics: Statistics,
    /// Records of the links that there was no room for.
    unexamined: u64,
}

/// The doctor's conclusions so far.
#[derive(Clone, Debug, Default)]
pub struct Diagnosis {
    pub(crate) verdict: String,
    pub(crate) findings: Vec<Finding>,
    pub(crate) links: Vec<LinkStats>,
}

impl Doctor {
    /// A doctor that has seen nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the next record.
    pub fn observe(&mut self, record: &Record<'_>) {
        self.capabilities = *record.capabilities;
        self.statistics.observe(record);
        let known = self.charts.iter().position(|chart| chart.link == record.link());
        let at = known.unwrap_or(self.charts.len());
        if known.is_none() && at < MAX_LINKS {
            self.charts.push(Chart::new(record.link()));
        }
        match self.charts.get_mut(at) {
            Some(chart) => chart.observe(record, &self.capabilities),
            None => self.unexamined += 1,
        }
    }

    /// What the records so far show. More may be observed afterwards.
    pub fn diagnose(&self) -> Diagnosis {
        let charts = self.charts.iter().cloned().map(Chart::settled).collect::<Vec<_>>();
        let mut findings: Vec<_> =
            charts.iter().flat_map(|chart| chart.findings(&self.capabilities)).collect();
        findings.sort_by_key(|it| (it.confidence == Confidence::Ambiguous, Reverse(it.count)));
        Diagnosis {
            verdict: verdict::sum_up(&findings, &charts, self.unexamined),
            findings,
            links: self.statistics.links(),
        }
    }
}

impl Diagnosis {
    /// The conclusion in one sentence. The wording may change between releases.
    pub fn verdict(&self) -> &str {
        &self.verdict
    }

    /// What is wrong, the most important first. A healthy link has none.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }
}

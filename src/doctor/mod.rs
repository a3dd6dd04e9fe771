//! Statistics and findings, in one pass over the records and in constant memory.

mod finding;

pub use finding::Finding;
pub(crate) use finding::{Cause, Confidence, Example};

use crate::decode::Record;
use crate::wire::Fidelity;

/// Watches records go by, and says why the link is failing.
#[derive(Clone, Default)]
pub struct Doctor {
    fidelity: Fidelity,
}

/// The doctor's conclusions so far.
#[derive(Clone, Debug, Default)]
pub struct Diagnosis {
    pub(crate) verdict: String,
    pub(crate) findings: Vec<Finding>,
}

impl Doctor {
    /// A doctor that has seen nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Says what the source can show. It may be called at any time before `diagnose`.
    pub(crate) fn set_fidelity(&mut self, fidelity: Fidelity) {
        self.fidelity = fidelity;
    }

    /// Takes the next record.
    pub fn observe(&mut self, _record: &Record<'_>) {}

    /// What the records so far show. More may be observed afterwards.
    pub fn diagnose(&self) -> Diagnosis {
        Diagnosis::default()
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

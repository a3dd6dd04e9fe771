//! Finds out why a link fails, in one pass over the records and in constant memory.
//!
//! 1. **Gather** (`evidence/`). [`Doctor::observe`] sorts each record of a link. Damaged messages
//!    are tested against the known signatures, and a bounded sample of them is kept. Valid requests
//!    are followed to their outcome, and line errors are counted. All of this is numbers and bytes.
//! 2. **Attribute** (`causes/`). [`Doctor::diagnose`] runs the steps in `causes::STEPS` in order,
//!    on a copy of the evidence. A step claims the messages or failures that its cause explains, so
//!    later steps see only the rest. This is how a root cause hides its symptoms.
//! 3. **Report.** Each step words its own findings, and `verdict` sums them up in one sentence.
//!
//! `review/` takes the place of steps 2 and 3 for a few pasted strings.
//!
//! `analysis/` holds what several causes share: the state of step 2, significance tests and wording.
//! `causes/mod.rs` says how to add a cause.

mod analysis;
mod causes;
mod evidence;
mod finding;
mod link;
mod review;
mod verdict;

use std::cmp::Reverse;

pub use finding::Finding;
pub(crate) use finding::{Cause, Confidence, Example};
pub(crate) use review::StringReview;

use crate::decode::Record;
use crate::stats::{LinkStats, MAX_LINKS, Statistics};
use crate::wire::SourceCapabilities;
use link::LinkDoctor;
use review::Reviewer;

/// Observes records, and reports why the link is failing.
#[derive(Clone, Default)]
pub struct Doctor {
    /// As of the latest record.
    capabilities: SourceCapabilities,
    links: Vec<LinkDoctor>,
    statistics: Statistics,
    reviewer: Reviewer,
    /// The capture has more than [`MAX_LINKS`] links.
    has_skipped_links: bool,
}

/// The doctor's conclusions so far.
#[derive(Clone, Debug, Default)]
pub struct Diagnosis {
    pub(crate) verdict: String,
    pub(crate) findings: Vec<Finding>,
    pub(crate) notes: Vec<Finding>,
    /// One for each string, if the source is a few pasted strings.
    pub(crate) strings: Vec<StringReview>,
    /// What to check if those strings are valid, and still get no answer.
    pub(crate) checklist: Vec<String>,
    pub(crate) links: Vec<LinkStats>,
}

impl Doctor {
    /// Creates a doctor that has observed no records.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the next record.
    pub fn observe(&mut self, record: &Record<'_>) {
        self.capabilities = *record.capabilities;
        self.statistics.observe(record);
        if self.capabilities.is_pasted_strings {
            self.reviewer.observe(record);
        }
        let known = self.links.iter().position(|link| link.name == record.link());
        let index = known.unwrap_or(self.links.len());
        if known.is_none() && index < MAX_LINKS {
            self.links.push(LinkDoctor::new(record.link()));
        }
        match self.links.get_mut(index) {
            Some(link) => link.observe(record),
            None => self.has_skipped_links = true,
        }
    }

    /// Diagnoses the records so far. More may be observed afterwards.
    pub fn diagnose(&self) -> Diagnosis {
        let links: Vec<_> = self.links.iter().map(LinkDoctor::finished).collect();
        let mut diagnosis = Diagnosis { links: self.statistics.links(), ..Diagnosis::default() };
        links.iter().for_each(|link| link.diagnose(&self.capabilities, &mut diagnosis));
        let findings = &mut diagnosis.findings;
        findings.sort_by_key(|it| (it.confidence == Confidence::Ambiguous, Reverse(it.count)));
        diagnosis.verdict = verdict::verdict(findings, &links, self.has_skipped_links);
        if let [link] = &links[..] {
            self.reviewer.review(&link.evidence.damage.sample.cases, &mut diagnosis);
        }
        diagnosis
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

    /// What is odd but harmless. A healthy link may have notes.
    pub fn notes(&self) -> &[Finding] {
        &self.notes
    }
}

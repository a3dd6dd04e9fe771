//! Finds out why a link fails, in one pass over the records and in constant memory.
//!
//! 1. **Gather** (`evidence/`). [`Doctor::observe`] sorts each record of a link. Damaged messages
//!    are tested against the known signatures, and a bounded sample of them is kept. Valid requests
//!    are followed to their outcome, and line errors are counted. All of this is numbers and bytes.
//! 2. **Attribute** (`causes/`). [`Doctor::diagnose`] runs the steps in `causes::STEPS` in order,
//!    on a copy of the evidence. A step claims the messages or failures that its cause explains, so
//!    later steps see only the rest. This is how a root cause hides its symptoms.
//!    `symptoms` then removes the findings that only follow from another one.
//! 3. **Report.** Each step words its own findings, and `verdict` sums them up in a headline.
//!    `incidents/` says when things happened, and `limits` what the capture could not show.
//!
//! `review/` takes the place of steps 2 and 3 for a few pasted strings.
//!
//! `analysis/` holds what several causes share: the state of step 2, significance tests and wording.
//! `causes/mod.rs` says how to add a cause.

mod analysis;
mod causes;
mod evidence;
mod finding;
mod incidents;
mod limits;
mod link;
mod review;
mod symptoms;
mod verdict;

use std::cmp::Reverse;

pub use finding::Finding;
pub(crate) use finding::{Cause, Confidence, Example};
pub use incidents::Incident;
pub(crate) use incidents::{IncidentKind, MAX_INCIDENTS};
pub(crate) use review::StringReview;

use crate::decode::Record;
use crate::stats::{LinkStats, MAX_LINKS, Position, Statistics};
use crate::wire::{SourceCapabilities, Time, is_same_link};
use incidents::IncidentLog;
use link::LinkDoctor;
use review::Reviewer;
use verdict::Verdict;

/// Observes records, and reports why the link is failing.
#[derive(Clone, Default)]
pub struct Doctor {
    /// As of the latest record.
    capabilities: SourceCapabilities,
    links: Vec<LinkDoctor>,
    pub(crate) statistics: Statistics,
    reviewer: Reviewer,
    incidents: IncidentLog,
    /// The first and the last record, with the earliest and the latest time.
    start: Option<Position>,
    end: Position,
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
    /// In time order. Past [`MAX_INCIDENTS`] of a kind, the shorter ones are only counted.
    pub(crate) incidents: Vec<Incident>,
    pub(crate) omitted_incidents: u64,
    /// What the capture could not show.
    pub(crate) limits: Vec<String>,
    pub(crate) links: Vec<LinkStats>,
    /// Where the capture starts and ends.
    pub(crate) start: Position,
    pub(crate) end: Position,
}

const HEX_AS_DECIMAL: &str = "The array has hex digits written as decimal numbers, so the program sends other bytes. The frame that was meant is shown below.";

impl Doctor {
    /// Creates a doctor that has observed no records.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the next record.
    pub fn observe(&mut self, record: &Record<'_>) {
        self.statistics.observe(record);
        self.examine(record);
    }

    /// As [`observe`](Self::observe), for a caller that keeps the statistics on another thread.
    pub(crate) fn examine(&mut self, record: &Record<'_>) {
        self.capabilities = *record.capabilities;
        if self.capabilities.is_pasted_strings {
            self.reviewer.observe(record);
        }
        let start = self.start.get_or_insert(Position::of(record));
        if start.time.is_none() || record.time.is_some() && record.time < start.time {
            start.time = record.time;
        }
        self.end = Position { n: record.n, time: self.end.time.max(record.time) };
        let known = self.links.iter().position(|link| is_same_link(&link.name, record.link()));
        let index = known.unwrap_or(self.links.len());
        if known.is_none() && index < MAX_LINKS {
            self.links.push(LinkDoctor::new(record.link()));
        }
        match self.links.get_mut(index) {
            Some(link) => link.observe(record, &mut self.incidents),
            None => self.has_skipped_links = true,
        }
    }

    /// Diagnoses the records so far. More may be observed afterwards.
    pub fn diagnose(&self) -> Diagnosis {
        let mut log = self.incidents.clone();
        let links: Vec<_> = self.links.iter().map(|it| it.finished(self.end, &mut log)).collect();
        let (mut findings, mut notes) = (Vec::new(), Vec::new());
        for [its_findings, its_notes] in links.iter().map(|it| it.diagnose(&self.capabilities)) {
            findings.extend(its_findings);
            notes.extend(its_notes);
        }
        limits::discount(&mut findings, &self.capabilities);
        findings.sort_by_key(|it| (it.confidence == Confidence::Ambiguous, Reverse(it.count)));
        let ((incidents, omitted_incidents), statistics) =
            (log.into_list(), self.statistics.links());
        let mut verdict = Verdict {
            findings: &findings,
            has_notes: !notes.is_empty(),
            has_skipped_links: self.has_skipped_links,
            incidents: &incidents,
            links: &links,
            statistics: &statistics,
        }
        .text();
        if let Some(doubt) = limits::reading_doubt(&self.capabilities) {
            verdict = if findings.is_empty() || self.capabilities.is_fallback_format {
                doubt.into()
            } else {
                format!("{doubt} {verdict}")
            };
        }
        if self.has_skipped_links {
            verdict += &format!(
                " Only the first {MAX_LINKS} links were examined: choose another with --link."
            );
        }
        let mut diagnosis = Diagnosis {
            verdict,
            findings,
            notes,
            incidents,
            omitted_incidents,
            limits: limits::limits(&statistics, &self.capabilities),
            links: statistics,
            start: self.start.unwrap_or_default(),
            end: self.end,
            ..Diagnosis::default()
        };
        let Diagnosis { findings, notes, .. } = &mut diagnosis;
        if let [link] = &links[..]
            && let Some(review) =
                self.reviewer.review(&link.evidence.damage.sample.cases, findings, notes)
        {
            (diagnosis.strings, diagnosis.checklist) = (review.strings, review.checklist);
            diagnosis.verdict = review.verdict;
            if self.capabilities.has_hex_as_decimal {
                diagnosis.verdict = HEX_AS_DECIMAL.into();
            }
            // Pasted strings are no capture, so they have no times or wires to miss.
            (diagnosis.incidents, diagnosis.limits) = Default::default();
        }
        diagnosis
    }

    /// Notes that a live line was watched until `time`, though it may have been silent.
    pub(crate) fn listened_until(&mut self, time: Time) {
        self.end.time = self.end.time.map(|end| end.max(time));
    }
}

impl Diagnosis {
    /// The conclusion in a sentence or two. The wording may change between releases.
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

    /// What happened when, in time order. Of very many of one kind, only the longest are kept.
    pub fn incidents(&self) -> &[Incident] {
        &self.incidents
    }

    /// Says that a filter kept this many records from the doctor.
    pub(crate) fn add_filter(&mut self, filter: &str, hidden: u64) {
        self.verdict += " A filter hid part of the traffic.";
        let limit = format!(
            "The filter `{filter}` hid {hidden} records. Faults among them cannot show, and a hidden request or reply can look like a silence."
        );
        self.limits.insert(0, limit);
    }
}

//! Keeps the diagnosis up to date. It runs on its own thread, so it never delays a key press.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, TryRecvError};
use std::time::{Duration, Instant};

use super::App;
use crate::doctor::{Diagnosis, Finding, Incident, IncidentKind};
use crate::tui::diagnosis_job::{DiagnosisJob, SourcePosition, diagnose_range};
use crate::tui::focus::Page;
use crate::tui::source::Source;
use crate::wire::Notice;

/// The time between two diagnoses while traffic arrives: current enough, and slow enough to read.
const DIAGNOSIS_INTERVAL: Duration = Duration::from_millis(500);
/// How often the UI looks for the diagnosis of a range, which does not wake it.
const RANGE_POLL_INTERVAL: Duration = Duration::from_millis(50);

impl App {
    pub(crate) fn finding(&self) -> Option<&Finding> {
        self.findings().get(self.cursor.finding)
    }

    pub(crate) fn findings(&self) -> &[Finding] {
        self.diagnosis.as_ref().map_or(&[], Diagnosis::findings)
    }

    pub(crate) fn incident(&self) -> Option<&Incident> {
        let index = self.cursor.finding.checked_sub(self.findings().len())?;
        self.diagnosis.as_ref()?.incidents.get(index)
    }

    /// How many findings and incidents there are to choose from.
    pub(crate) fn entry_count(&self) -> usize {
        self.diagnosis.as_ref().map_or(0, |it| it.findings().len() + it.incidents.len())
    }

    /// The refusals among the findings' frames and the replies to them, in order.
    pub(super) fn refusals_behind_findings(&self) -> Arc<[u64]> {
        if self.store.totals.refusals == 0 {
            return Arc::default();
        }
        let refusal = |&n: &u64| {
            let record = self.store.record(n)?;
            let reply = if record.pairing.expects_reply { self.store.answer(n)? } else { record };
            reply.is_refusal().then_some(reply.n)
        };
        let frames = self.findings().iter().flat_map(Finding::frames);
        let mut refusals: Vec<_> = frames.filter_map(refusal).collect();
        refusals.sort_unstable();
        refusals.into()
    }

    pub(crate) fn is_diagnosing(&self) -> bool {
        self.diagnosis_job.running.is_some()
    }

    /// When to start the next diagnosis, or to look for the result of one.
    pub(crate) fn next_diagnosis_at(&self) -> Option<Instant> {
        if self.is_diagnosing() {
            return self.filters.range.numbers().map(|_| Instant::now() + RANGE_POLL_INTERVAL);
        }
        // The key for the next error needs to know which refusals are behind a finding.
        let has_live_refusals = !self.is_loading() && self.store.totals.refusals > 0;
        let is_wanted = self.page.is_doctor_view()
            || self.page == Page::Values
            || self.is_whole_file()
            || has_live_refusals;
        let is_stale = self.diagnosis_job.source_position != Some(self.source_position());
        let after_interval = self
            .diagnosis_job
            .finished_at
            .filter(|_| !self.state.has_ended)
            .map(|finished_at| finished_at + DIAGNOSIS_INTERVAL);
        (is_wanted && is_stale).then(|| after_interval.unwrap_or_else(Instant::now))
    }

    pub(super) fn update_diagnosis(&mut self) {
        let range = self.filters.range;
        if range != self.diagnosis_job.range {
            self.diagnosis = None;
            self.diagnosis_job = DiagnosisJob { range, ..DiagnosisJob::default() };
        }
        match self.diagnosis_job.running.as_ref().map(Receiver::try_recv) {
            Some(Ok(diagnosis)) => self.take_diagnosis(diagnosis),
            Some(Err(TryRecvError::Disconnected)) => self.diagnosis_job.running = None,
            Some(Err(TryRecvError::Empty)) | None => {}
        }
        if self.next_diagnosis_at().is_some_and(|due| due <= Instant::now()) {
            self.diagnosis_job.source_position = Some(self.source_position());
            let started = match range.numbers() {
                Some(numbers) => {
                    diagnose_range(self.store.clone(), numbers, self.state.capabilities)
                }
                None => self.feed.diagnose(),
            };
            match started {
                Ok(result) => self.diagnosis_job.running = Some(result),
                Err(error) => {
                    self.show_notice(Notice::Error(format!("cannot start the doctor: {error}")))
                }
            }
        }
    }

    /// Shows a new diagnosis. The selected entry stays selected, even if the order has changed.
    fn take_diagnosis(&mut self, diagnosis: Diagnosis) {
        let is_selected = |new: &Finding| {
            self.finding().is_some_and(|old| (old.cause, &old.link) == (new.cause, &new.link))
        };
        let is_same = |new: &Incident| {
            self.incident().is_some_and(|old| (old.kind, old.start) == (new.kind, new.start))
        };
        let incidents = &diagnosis.incidents;
        let incident = incidents.iter().position(is_same);
        // Several inputs can fail in one frame, so stay on the entry if it still fits.
        let current = self.cursor.finding.checked_sub(self.findings().len());
        let incident = current.filter(|&at| incidents.get(at).is_some_and(is_same)).or(incident);
        let finding = diagnosis.findings().iter().position(is_selected);
        self.cursor.finding =
            finding.or(incident.map(|index| diagnosis.findings().len() + index)).unwrap_or(0);
        let is_of_whole_file = self.is_whole_file() && self.filters.range.numbers().is_none();
        if is_of_whole_file && self.page == Page::Records {
            if !diagnosis.findings().is_empty() {
                self.note(format!("{} Press d for the evidence and the fix.", diagnosis.verdict()));
            } else if incidents.iter().any(|it| it.kind != IncidentKind::Marker) {
                self.note(format!("{} Press d for the list.", diagnosis.verdict()));
            }
        }
        self.diagnosis = Some(diagnosis);
        (self.diagnosis_job.running, self.diagnosis_job.finished_at) = (None, Some(Instant::now()));
    }

    fn is_whole_file(&self) -> bool {
        matches!(self.source, Source::File) && self.state.has_ended
    }

    fn source_position(&self) -> SourcePosition {
        SourcePosition { records: self.store.numbers().end, has_ended: self.state.has_ended }
    }
}

//! Keeps the diagnosis up to date. It runs on its own thread, so it never delays a key press.

use std::sync::mpsc::{Receiver, TryRecvError};
use std::time::{Duration, Instant};

use super::App;
use crate::doctor::{Diagnosis, Finding};
use crate::tui::diagnosis_job::SourcePosition;
use crate::tui::focus::Page;
use crate::tui::source::Source;
use crate::wire::Notice;

/// The time between two diagnoses while traffic arrives: current enough, and slow enough to read.
const DIAGNOSIS_INTERVAL: Duration = Duration::from_millis(500);

impl App {
    pub(crate) fn finding(&self) -> Option<&Finding> {
        self.findings().get(self.cursor.finding)
    }

    pub(crate) fn findings(&self) -> &[Finding] {
        self.diagnosis.as_ref().map_or(&[], Diagnosis::findings)
    }

    pub(crate) fn is_diagnosing(&self) -> bool {
        self.diagnosis_job.running.is_some()
    }

    /// When to start the next diagnosis, if one is needed.
    pub(crate) fn next_diagnosis_at(&self) -> Option<Instant> {
        let is_wanted = self.page.is_doctor_view() || self.is_whole_file();
        let is_stale = !self.is_diagnosing()
            && self.diagnosis_job.source_position != Some(self.source_position());
        let after_interval = self
            .diagnosis_job
            .finished_at
            .filter(|_| !self.state.has_ended)
            .map(|finished_at| finished_at + DIAGNOSIS_INTERVAL);
        (is_wanted && is_stale).then(|| after_interval.unwrap_or_else(Instant::now))
    }

    pub(super) fn update_diagnosis(&mut self) {
        match self.diagnosis_job.running.as_ref().map(Receiver::try_recv) {
            Some(Ok(diagnosis)) => self.take_diagnosis(diagnosis),
            Some(Err(TryRecvError::Disconnected)) => self.diagnosis_job.running = None,
            Some(Err(TryRecvError::Empty)) | None => {}
        }
        if self.next_diagnosis_at().is_some_and(|due| due <= Instant::now()) {
            self.diagnosis_job.source_position = Some(self.source_position());
            match self.feed.diagnose() {
                Ok(result) => self.diagnosis_job.running = Some(result),
                Err(error) => {
                    self.show_notice(Notice::Error(format!("cannot start the doctor: {error}")))
                }
            }
        }
    }

    /// Shows a new diagnosis. The selected finding stays selected, even if the order has changed.
    fn take_diagnosis(&mut self, diagnosis: Diagnosis) {
        let is_selected = |new: &Finding| {
            self.finding().is_some_and(|old| (old.cause, &old.link) == (new.cause, &new.link))
        };
        self.cursor.finding = diagnosis.findings().iter().position(is_selected).unwrap_or(0);
        if self.is_whole_file() && self.page == Page::Records && !diagnosis.findings().is_empty() {
            self.note(format!("{} Press d for the evidence and the fix.", diagnosis.verdict()));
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

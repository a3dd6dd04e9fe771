//! Keeping the diagnosis up to date. It is made on a thread of its own, so no key waits for it.

use std::sync::mpsc::{Receiver, TryRecvError};
use std::time::{Duration, Instant};

use super::{App, Page};
use crate::doctor::{Diagnosis, Finding};
use crate::tui::Source;

/// The rest between two diagnoses while traffic comes.
const REST: Duration = Duration::from_millis(500);

#[derive(Default)]
pub(super) struct DiagnosisJob {
    coming: Option<Receiver<Diagnosis>>,
    /// How the source stood when the last one was asked for, and when that one came.
    stage: Option<Stage>,
    came: Option<Instant>,
}

#[derive(Clone, Copy, PartialEq)]
struct Stage {
    records: u64,
    has_ended: bool,
}

impl App {
    pub(in crate::tui) fn finding(&self) -> Option<&Finding> {
        self.findings().get(self.cursor.finding)
    }

    pub(in crate::tui) fn findings(&self) -> &[Finding] {
        self.diagnosis.as_ref().map_or(&[], Diagnosis::findings)
    }

    pub(in crate::tui) fn is_diagnosing(&self) -> bool {
        self.rounds.coming.is_some()
    }

    /// When to ask for the next diagnosis, if one is wanted.
    pub(in crate::tui) fn next_round(&self) -> Option<Instant> {
        let is_wanted = self.page.is_doctors() || self.is_whole_file();
        let is_stale = !self.is_diagnosing() && self.rounds.stage != Some(self.stage());
        let rested = self.rounds.came.filter(|_| !self.state.has_ended).map(|came| came + REST);
        (is_wanted && is_stale).then(|| rested.unwrap_or_else(Instant::now))
    }

    pub(super) fn do_rounds(&mut self) {
        match self.rounds.coming.as_ref().map(Receiver::try_recv) {
            Some(Ok(diagnosis)) => self.take_diagnosis(diagnosis),
            Some(Err(TryRecvError::Disconnected)) => self.rounds.coming = None,
            Some(Err(TryRecvError::Empty)) | None => {}
        }
        if self.next_round().is_some_and(|due| due <= Instant::now()) {
            self.rounds.stage = Some(self.stage());
            self.rounds.coming = Some(self.feed.diagnose());
        }
    }

    /// The cursor stays on its finding, wherever that now ranks.
    fn take_diagnosis(&mut self, diagnosis: Diagnosis) {
        let is_chosen = |new: &Finding| {
            self.finding().is_some_and(|old| (old.cause, &old.link) == (new.cause, &new.link))
        };
        self.cursor.finding = diagnosis.findings().iter().position(is_chosen).unwrap_or(0);
        if self.is_whole_file() && self.page == Page::Records && !diagnosis.findings().is_empty() {
            self.note(format!("{} Press d for the evidence and the fix.", diagnosis.verdict()));
        }
        self.diagnosis = Some(diagnosis);
        (self.rounds.coming, self.rounds.came) = (None, Some(Instant::now()));
    }

    fn is_whole_file(&self) -> bool {
        matches!(self.source, Source::File) && self.state.has_ended
    }

    fn stage(&self) -> Stage {
        Stage { records: self.store.numbers().end, has_ended: self.state.has_ended }
    }
}

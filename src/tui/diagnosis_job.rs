//! The state of the diagnosis that runs in the background.

use std::sync::mpsc::Receiver;
use std::time::Instant;

use crate::doctor::Diagnosis;

#[derive(Default)]
pub(super) struct DiagnosisJob {
    /// Delivers the result of the diagnosis that is running.
    pub(super) running: Option<Receiver<Diagnosis>>,
    /// The source's position when the last diagnosis started.
    pub(super) source_position: Option<SourcePosition>,
    pub(super) finished_at: Option<Instant>,
}

/// How far the source has been read. A diagnosis is out of date once this changes.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct SourcePosition {
    pub(super) records: u64,
    pub(super) has_ended: bool,
}

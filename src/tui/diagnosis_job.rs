//! The state of the diagnosis that runs in the background.

use std::ops::Range;
use std::sync::mpsc::{self, Receiver};
use std::time::Instant;
use std::{io, thread};

use super::filters::RecordRange;
use super::store::Store;
use crate::decode::Record;
use crate::doctor::{Diagnosis, Doctor};
use crate::wire::SourceCapabilities;

#[derive(Default)]
pub(super) struct DiagnosisJob {
    /// Delivers the result of the diagnosis that is running.
    pub(super) running: Option<Receiver<Diagnosis>>,
    /// The source's position when the last diagnosis started.
    pub(super) source_position: Option<SourcePosition>,
    /// The records that the last diagnosis covers.
    pub(super) range: RecordRange,
    pub(super) finished_at: Option<Instant>,
}

/// How far the source has been read. A diagnosis is out of date once this changes.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct SourcePosition {
    pub(super) records: u64,
    pub(super) has_ended: bool,
}

/// Starts a diagnosis of only these records, on a new thread. The store does not keep their
/// `capabilities`.
pub(super) fn diagnose_range(
    store: Store,
    numbers: Range<u64>,
    capabilities: SourceCapabilities,
) -> io::Result<Receiver<Diagnosis>> {
    let (ready, diagnosis) = mpsc::channel();
    thread::Builder::new().name("ui-doctor".into()).spawn(move || {
        let mut doctor = Doctor::new();
        store
            .records(numbers)
            .for_each(|record| doctor.observe(&Record { capabilities: &capabilities, ..record }));
        // Sending fails only if the range has changed, or the UI has quit.
        let _ = ready.send(doctor.diagnose());
    })?;
    Ok(diagnosis)
}

//! The outputs of a command that transmits, and so reads and decodes on its own thread.

use std::time::Duration;

use super::config::OutputConfig;
use super::failure::Result;
use super::outputs::Outputs;
use super::shared::SourceKind;
use super::stop::StopConfig;
use super::threads::Worker;
use crate::decode::Record;
use crate::wire::{Chunks, Notice, SourceCapabilities};

/// Records, exports, and says when to stop. Any failure stops the run, and [`finish`](Self::finish)
/// returns the first one.
pub(crate) struct TransmitOutputs {
    outputs: Outputs,
    recorder: Option<Worker>,
}

impl TransmitOutputs {
    pub(crate) fn create(
        output: &OutputConfig,
        stop: StopConfig,
        capabilities: SourceCapabilities,
    ) -> Result<Self> {
        let outputs = Outputs::create(output, stop, SourceKind::Port, capabilities)?;
        Ok(Self { recorder: outputs.start_recorder(false), outputs })
    }

    /// Records what was sent or received. It waits for a slow disk, so nothing is dropped.
    pub(crate) fn traffic(&self, chunks: &Chunks) {
        self.outputs.shared.recording.put(chunks);
    }

    pub(crate) fn record(&mut self, record: &Record<'_>) {
        self.outputs.observe(record);
        let exported = self.outputs.record(record, true);
        self.stop_on_failure(exported);
    }

    pub(crate) fn take_notices(&self) -> Vec<Notice> {
        self.outputs.shared.take_notices()
    }

    pub(crate) fn stop_on_failure(&self, result: Result<()>) {
        if let Err(failure) = result {
            self.outputs.shared.fail(failure);
            self.outputs.shared.stop();
        }
    }

    pub(crate) fn stop_after(&self, delay: Duration) {
        self.outputs.shared.stop_after(delay);
    }

    pub(crate) fn is_stopping(&self) -> bool {
        self.outputs.shared.is_stopping()
    }

    /// Closes the recording and the export.
    pub(crate) fn finish(mut self) -> Result<()> {
        self.close_recording();
        let exported = self.outputs.close_export();
        self.take_notices().iter().for_each(Notice::print);
        self.outputs.shared.result().and(exported)
    }

    fn close_recording(&mut self) {
        self.outputs.shared.close_queues();
        drop(self.recorder.take());
    }
}

impl Drop for TransmitOutputs {
    /// An early return or a panic also leaves a complete recording.
    fn drop(&mut self) {
        self.close_recording();
    }
}

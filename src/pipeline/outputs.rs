//! The recording, the export and the stop conditions: what watching and transmitting have in common.

use std::sync::Arc;

use super::config::OutputConfig;
use super::failure::{Failure, Result};
use super::recording::{RecordStage, RecordingWriter};
use super::shared::{Shared, SourceKind};
use super::stop::{StopConditions, StopConfig};
use super::threads::Worker;
use super::trigger::Trigger;
use crate::decode::Record;
use crate::report::Export;
use crate::wire::{Notice, SourceCapabilities};

pub(super) struct Outputs {
    pub(super) shared: Arc<Shared>,
    pub(super) stop: StopConditions,
    pub(super) redacts: bool,
    export: Option<Export>,
    trigger: Option<Trigger>,
}

impl Outputs {
    /// Creates the files, and starts the timer of `stop.duration`.
    pub(super) fn create(
        output: &OutputConfig,
        stop: StopConfig,
        kind: SourceKind,
        capabilities: SourceCapabilities,
    ) -> Result<Self> {
        let export = output.create_export(capabilities)?;
        let writer = output.create_recording(capabilities)?;
        let ring = writer.as_ref().and_then(RecordingWriter::ring_files);
        let recording = RecordStage::new(writer);
        let shared = Arc::new(Shared::new(kind, recording));
        if output.redact && output.recording.is_some() {
            let warning =
                "--redact does not change the recording, which holds PINs as they were sent";
            shared.notify(Notice::Warning(warning.into()));
        }
        let trigger = output.trigger.clone().map(|config| Trigger::new(config, ring, &shared));
        Ok(Self {
            stop: StopConditions::start(stop, &shared),
            shared,
            redacts: output.redact,
            export,
            trigger,
        })
    }

    /// Starts the recorder thread, if there is anything to record. It runs until its queue is closed.
    ///
    /// A failed recording ends the run, with two exceptions. In the UI, the user can start another
    /// recording. In a bridge, ending the run would take the link down.
    pub(super) fn start_recorder(&self, is_bridge: bool) -> Option<Worker> {
        let record = move |shared: &Shared| {
            shared.recording.run(|failure| match failure {
                Failure::Error(error) if shared.recording.has_backlog() => {
                    shared.notify(Notice::Error(error));
                }
                failure if is_bridge => shared.fail_bridge_part("recording", failure),
                failure => {
                    shared.fail(failure);
                    shared.stop();
                }
            })
        };
        let spawn =
            || Worker::spawn("recorder", &self.shared, record, |it| it.recording.queue.close());
        self.shared.recording.is_enabled().then(spawn)
    }

    /// Tests a record against `--stop-on` and `--on`.
    #[inline]
    pub(super) fn observe(&mut self, record: &Record<'_>) {
        self.stop.observe(record, &self.shared);
        self.alert(record);
    }

    /// Tests a record against `--on` alone.
    #[inline]
    pub(super) fn alert(&mut self, record: &Record<'_>) {
        if let Some(trigger) = &mut self.trigger {
            trigger.observe(record, &self.shared);
        }
    }

    /// Counts and exports a record, if it passed the filter.
    #[inline]
    pub(super) fn record(&mut self, record: &Record<'_>, is_selected: bool) -> Result<()> {
        if is_selected {
            self.stop.count();
        }
        match &mut self.export {
            Some(export) if is_selected => Ok(export.write(record)?),
            Some(export) => Ok(export.skip(record)?),
            None => Ok(()),
        }
    }

    pub(super) fn flush_export(&mut self) -> Result<()> {
        Ok(self.export.as_mut().map_or(Ok(()), Export::flush)?)
    }

    /// Stops exporting after a failure. `--on` goes on.
    pub(super) fn abandon_export(&mut self) {
        self.export = None;
    }

    pub(super) fn close_export(&mut self) -> Result<()> {
        if let Some(notice) = self.export.as_ref().and_then(Export::secrets_notice) {
            self.shared.notify(notice);
        }
        let exported = self.export.take().map_or(Ok(()), Export::finish);
        // This waits briefly for the commands of `--run`.
        self.trigger = None;
        Ok(exported?)
    }
}

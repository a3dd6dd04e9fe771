//! What to do with a source's traffic, and which files to write.

use std::path::{self, Path, PathBuf};

use super::cut::CutConfig;
use super::failure::{Failure, Result};
use super::recording::RecordingWriter;
use super::stop::StopConfig;
use super::trigger::TriggerConfig;
use crate::capture::{IfExists, Ring, is_being_written, ring_files};
use crate::decode::DecoderSettings;
use crate::filter::Filter;
use crate::report::Export;
use crate::wire::SourceCapabilities;

#[derive(Default)]
pub(crate) struct PipelineConfig {
    pub(crate) decoding: DecoderSettings,
    pub(crate) cut: CutConfig,
    /// Selects the records for the export and the sink. The recording is never filtered.
    pub(crate) filter: Option<Filter>,
    pub(crate) output: OutputConfig,
    pub(crate) stop: StopConfig,
}

#[derive(Default)]
pub(crate) struct OutputConfig {
    /// Where to record; `-` is stdout.
    pub(crate) recording: Option<PathBuf>,
    pub(crate) ring: Option<Ring>,
    /// Continues the ring if it exists.
    pub(crate) append: bool,
    pub(crate) trigger: Option<TriggerConfig>,
    pub(crate) export: Option<PathBuf>,
    /// Adds each record's fields to the export, as `-v` does to rows.
    pub(crate) export_fields: bool,
    /// Replaces PINs and passwords in the export, and in the records for the sink.
    pub(crate) redact: bool,
    /// Overwrites files that exist.
    pub(crate) force: bool,
}

impl OutputConfig {
    /// Whether the recording goes to stdout, so that nothing else may.
    pub(crate) fn records_to_stdout(&self) -> bool {
        self.recording.as_deref() == Some(Path::new("-"))
    }

    /// Checks the output paths. Call it before a port is opened or a file is created.
    pub(crate) fn validate(&self, inputs: &[&Path]) -> Result<()> {
        if self.redact && self.recording.is_some() && self.export.is_none() {
            return Err(Failure::new(
                "--redact does not change a recording; use --export FILE.pcapng instead of --write",
            ));
        }
        self.validate_with(inputs, self.export.as_deref())
    }

    /// Checks the recording's path and one `other` output. They must differ, and neither may be
    /// an input, even with `force`.
    pub(crate) fn validate_with(&self, inputs: &[&Path], other: Option<&Path>) -> Result<()> {
        let recording = self.recording.as_deref().filter(|_| !self.records_to_stdout());
        if recording.zip(other).is_some_and(|(one, other)| is_same_file(one, other)) {
            return Err(Failure::new("both outputs are the same file; give them different names"));
        }
        let ring = recording.filter(|_| self.ring.is_some()).map(ring_files).unwrap_or_default();
        for output in recording.into_iter().chain(other).chain(ring.iter().map(PathBuf::as_path)) {
            let problem = if inputs.iter().any(|input| is_same_file(input, output)) {
                "is being read; write to another file"
            } else if is_being_written(output) {
                "is being written by another tapline; stop that one, or choose another name"
            } else if ring.iter().any(|file| file == output) && Some(output) != other {
                if self.append || self.force {
                    continue;
                }
                "exists; add --append to continue the ring, or --force to overwrite it"
            } else if output.is_file() && !self.force {
                "exists; choose another name, or add --force to overwrite it"
            } else if output.parent().is_some_and(|folder| !Path::new(".").join(folder).exists()) {
                "is in a folder that does not exist; create that first"
            } else {
                continue;
            };
            return Err(Failure::new(format!("{} {problem}", output.display())));
        }
        Ok(())
    }

    pub(super) fn create_recording(
        &self,
        capabilities: SourceCapabilities,
    ) -> Result<Option<RecordingWriter>> {
        let Some(path) = &self.recording else { return Ok(None) };
        match (self.records_to_stdout(), self.ring) {
            (true, Some(_)) => Err(Failure::new("--ring needs a file: --write site.pcapng")),
            (true, None) => RecordingWriter::stdout(capabilities).map(Some),
            (false, ring) => {
                RecordingWriter::file(path, capabilities, ring, self.if_exists()).map(Some)
            }
        }
    }

    fn if_exists(&self) -> IfExists {
        match self {
            Self { append: true, .. } => IfExists::Append,
            Self { force: true, .. } => IfExists::Overwrite,
            _ => IfExists::Refuse,
        }
    }

    pub(super) fn create_export(&self, capabilities: SourceCapabilities) -> Result<Option<Export>> {
        let Some(path) = &self.export else { return Ok(None) };
        let export = Export::create(path, capabilities, self.force)?;
        Ok(Some(export.verbose(self.export_fields).redacting(self.redact)))
    }
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    #[cfg(unix)]
    if let (Ok(one), Ok(other)) = (one.metadata(), other.metadata()) {
        use std::os::unix::fs::MetadataExt;
        return (one.dev(), one.ino()) == (other.dev(), other.ino());
    }
    let real = |file: &Path| file.canonicalize().or_else(|_| path::absolute(file)).ok();
    real(one) == real(other)
}

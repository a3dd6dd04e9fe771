//! Writes a recording to a file, a ring of files or stdout.

use std::io::{self, BufWriter, IsTerminal, Stdout};
use std::path::{Path, PathBuf};

use crate::capture::{IfExists, Recorder, Recording, Ring, RingFiles};
use crate::pipeline::failure::{Failure, Result};
use crate::wire::{Chunks, SourceCapabilities};

pub(crate) enum RecordingWriter {
    File(PathBuf, Box<Recording>),
    Stdout(Box<Recorder<BufWriter<Stdout>>>),
}

impl RecordingWriter {
    pub(crate) fn file(
        path: &Path,
        capabilities: SourceCapabilities,
        ring: Option<Ring>,
        if_exists: IfExists,
    ) -> Result<Self> {
        let recording = Recording::create(path, capabilities, ring, if_exists)?;
        Ok(Self::File(path.into(), Box::new(recording)))
    }

    pub(crate) fn ring_files(&self) -> Option<RingFiles> {
        match self {
            Self::File(_, recording) => recording.ring_files(),
            Self::Stdout(_) => None,
        }
    }

    pub(crate) fn stdout(capabilities: SourceCapabilities) -> Result<Self> {
        if io::stdout().is_terminal() {
            return Err(Failure::new(
                "`--write -` would send pcapng to the terminal; pipe it on, or name a file",
            ));
        }
        let recorder = Recorder::new(BufWriter::new(io::stdout()), capabilities);
        let mut writer = Self::Stdout(Box::new(recorder.map_err(Failure::output)?));
        // The header is sent at once, so that the receiving program starts even if the line is idle.
        writer.write(&Chunks::default())?;
        Ok(writer)
    }

    pub(crate) fn name(&self) -> String {
        match self {
            Self::File(path, _) => path.display().to_string(),
            Self::Stdout(_) => "stdout".into(),
        }
    }

    /// Writes and flushes, so that the batch survives `kill -9`.
    pub(crate) fn write(&mut self, batch: &Chunks) -> Result<()> {
        match self {
            Self::File(_, recording) => {
                batch.iter().try_for_each(|chunk| recording.write(chunk))?;
                Ok(recording.flush()?)
            }
            Self::Stdout(recorder) => batch
                .iter()
                .try_for_each(|chunk| recorder.write(chunk))
                .and_then(|()| recorder.flush())
                .map_err(Failure::output),
        }
    }

    pub(crate) fn finish(self) -> Result<()> {
        match self {
            Self::File(_, recording) => Ok(recording.finish()?),
            Self::Stdout(_) => Ok(()),
        }
    }
}

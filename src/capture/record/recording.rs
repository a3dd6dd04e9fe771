//! Writes a recording to disk. The file ends with a complete block even after a crash or a full
//! disk.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::ring::{self, Ring};
use super::{Recorder, ring_files};
use crate::capture::{create_file, why_unwritable};
use crate::wire::text::Visible;
use crate::wire::{Chunk, Content, LineEvent, SourceCapabilities};

/// Buffered blocks are flushed automatically at this many bytes.
const FLUSH_THRESHOLD: usize = 64 * 1024;

/// A recording that could not be started or continued.
#[derive(Debug, thiserror::Error)]
#[error("cannot record to {}: {}", Visible(&.path.to_string_lossy()), explain(.error))]
pub(crate) struct RecordingError {
    path: PathBuf,
    error: io::Error,
}

fn explain(error: &io::Error) -> String {
    use io::ErrorKind as Kind;
    match error.kind() {
        Kind::StorageFull | Kind::QuotaExceeded | Kind::FileTooLarge => format!(
            "the disk is full ({error}); what was recorded before is intact. \
             Free some space, or limit the size with --ring"
        ),
        _ => why_unwritable(error),
    }
}

fn error_at(path: &Path) -> impl FnOnce(io::Error) -> RecordingError {
    move |error| RecordingError { path: path.into(), error }
}

/// Records to a file or to a ring of files. Call `flush` after each batch of chunks.
pub(crate) struct Recording {
    base: PathBuf,
    ring: Option<Ring>,
    /// Follows changes of the line settings, so that each file of a ring can be read alone.
    capabilities: SourceCapabilities,
    number: u64,
    current: RecordingFile,
}

impl Recording {
    /// Starts a recording. Files that exist are replaced only with `force`.
    pub(crate) fn create(
        path: &Path,
        capabilities: SourceCapabilities,
        ring: Option<Ring>,
        force: bool,
    ) -> Result<Self, RecordingError> {
        let mut first = path.to_owned();
        if ring.is_some() {
            for old in ring_files(path) {
                let cleared = if force {
                    fs::remove_file(&old)
                } else {
                    Err(io::ErrorKind::AlreadyExists.into())
                };
                cleared.map_err(error_at(&old))?;
            }
            first = ring::file_path(path, 1);
        }
        let current = RecordingFile::create(first, capabilities, force)?;
        Ok(Self { base: path.into(), ring, capabilities, number: 1, current })
    }

    pub(crate) fn write(&mut self, chunk: Chunk<'_>) -> Result<(), RecordingError> {
        match (self.ring, chunk.content) {
            (None, _) => self.current.add(chunk)?,
            // Split long chunks. Half the file size always fits in a new file.
            (Some(ring), Content::Bytes(bytes)) => {
                for piece in bytes.chunks(usize::try_from(ring.size / 2).unwrap_or(usize::MAX)) {
                    self.add_to_ring(ring, Chunk { content: Content::Bytes(piece), ..chunk })?;
                }
            }
            (Some(ring), Content::Event(_)) => self.add_to_ring(ring, chunk)?,
        }
        if let Content::Event(LineEvent::Settings(settings)) = chunk.content {
            self.capabilities.settings = Some(*settings);
        }
        if self.current.unwritten().len() >= FLUSH_THRESHOLD { self.flush() } else { Ok(()) }
    }

    /// Writes buffered blocks to the operating system, so they survive a crash of this process.
    pub(crate) fn flush(&mut self) -> Result<(), RecordingError> {
        self.current.flush()
    }

    /// Waits until everything is on the disk.
    pub(crate) fn finish(mut self) -> Result<(), RecordingError> {
        self.current.flush()?;
        match self.current.file.sync_data() {
            // A pipe or a device cannot be synced, which is not an error.
            Err(error) if self.current.is_regular() => Err(error_at(&self.current.path)(error)),
            _ => Ok(()),
        }
    }

    fn add_to_ring(&mut self, ring: Ring, chunk: Chunk<'_>) -> Result<(), RecordingError> {
        let before = self.current.unwritten().len();
        self.current.add(chunk)?;
        if self.current.written + self.current.unwritten().len() as u64 <= ring.size {
            return Ok(());
        }
        self.current.unwritten().truncate(before);
        self.current.flush()?;
        self.number += 1;
        // Delete the oldest file first, so the ring never exceeds its size limit.
        if let Some(oldest @ 1..) = self.number.checked_sub(ring.count as u64) {
            let oldest = ring::file_path(&self.base, oldest);
            match fs::remove_file(&oldest) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => {
                    return Err(error_at(&oldest)(error));
                }
                _ => {}
            }
        }
        self.current = RecordingFile::create(
            ring::file_path(&self.base, self.number),
            self.capabilities,
            false,
        )?;
        self.current.add(chunk)
    }
}

/// One file of a recording. Complete blocks are buffered and then written together.
struct RecordingFile {
    path: PathBuf,
    file: File,
    recorder: Recorder<Vec<u8>>,
    written: u64,
    /// Set when a write fails. Nothing more is written, since later blocks may refer to lost ones.
    failure: Option<io::ErrorKind>,
}

impl RecordingFile {
    fn create(
        path: PathBuf,
        capabilities: SourceCapabilities,
        force: bool,
    ) -> Result<Self, RecordingError> {
        let file = create_file(&path, force).map_err(error_at(&path))?;
        let recorder = Recorder::new(Vec::new(), capabilities).map_err(error_at(&path))?;
        let mut current = Self { path, file, recorder, written: 0, failure: None };
        current.flush()?;
        Ok(current)
    }

    fn unwritten(&mut self) -> &mut Vec<u8> {
        self.recorder.get_mut()
    }

    fn is_regular(&self) -> bool {
        self.file.metadata().is_ok_and(|found| found.is_file())
    }

    fn add(&mut self, chunk: Chunk<'_>) -> Result<(), RecordingError> {
        self.recorder.write(chunk).map_err(error_at(&self.path))
    }

    fn flush(&mut self) -> Result<(), RecordingError> {
        let blocks = self.recorder.get_mut();
        let outcome = match self.failure {
            Some(kind) => Err(kind.into()),
            None => self.file.write_all(blocks),
        };
        match &outcome {
            Ok(()) => self.written += blocks.len() as u64,
            Err(error) if self.failure.is_none() => {
                self.failure = Some(error.kind());
                let arrived = self.file.metadata().map_or(0, |found| found.len());
                let whole = whole_blocks(blocks, arrived.saturating_sub(self.written));
                // If truncating fails too, readers stop at the partial block.
                self.file.set_len(self.written + whole).ok();
            }
            Err(_) => {}
        }
        blocks.clear();
        outcome.map_err(error_at(&self.path))
    }
}

impl Drop for RecordingFile {
    fn drop(&mut self) {
        self.flush().ok();
    }
}

/// The length of the blocks that lie wholly within the first `limit` bytes.
fn whole_blocks(blocks: &[u8], limit: u64) -> u64 {
    let end_of = |start: &usize| {
        let length = blocks.get(start + 4..)?.first_chunk()?;
        Some(start + u32::from_le_bytes(*length) as usize)
    };
    let ends = std::iter::successors(Some(0), end_of).map(|end| end as u64);
    ends.take_while(|&end| end <= limit).last().unwrap_or(0)
}

#[cfg(test)]
mod tests;

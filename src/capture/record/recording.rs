//! A recording on disk, which ends in a whole block whatever happens to the process or the disk.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::ring::{self, Ring};
use super::{Recorder, ring_files};
use crate::capture::{create_file, why_unwritable};
use crate::wire::text::Visible;
use crate::wire::{Chunk, Content, LineEvent, SourceCapabilities};

/// Blocks are written out unasked once they take this many bytes.
const BUFFER: usize = 64 * 1024;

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
             Free some space, or set a budget with --ring"
        ),
        _ => why_unwritable(error),
    }
}

fn at(path: &Path) -> impl FnOnce(io::Error) -> RecordingError {
    move |error| RecordingError { path: path.into(), error }
}

/// Records to a file or to a ring of files. Call `flush` after each batch of chunks.
pub(crate) struct Recording {
    base: PathBuf,
    ring: Option<Ring>,
    /// Kept up to date with the line's settings, so that each file of a ring stands alone.
    capabilities: SourceCapabilities,
    number: u64,
    part: Part,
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
                cleared.map_err(at(&old))?;
            }
            first = ring::member(path, 1);
        }
        let part = Part::create(first, capabilities, force)?;
        Ok(Self { base: path.into(), ring, capabilities, number: 1, part })
    }

    pub(crate) fn write(&mut self, chunk: Chunk<'_>) -> Result<(), RecordingError> {
        match (self.ring, chunk.content) {
            (None, _) => self.part.add(chunk)?,
            // Pieces of half a file fit in any new one.
            (Some(ring), Content::Bytes(bytes)) => {
                for piece in bytes.chunks(usize::try_from(ring.size / 2).unwrap_or(usize::MAX)) {
                    self.add_within(ring, Chunk { content: Content::Bytes(piece), ..chunk })?;
                }
            }
            (Some(ring), Content::Event(_)) => self.add_within(ring, chunk)?,
        }
        if let Content::Event(LineEvent::Settings(settings)) = chunk.content {
            self.capabilities.settings = Some(*settings);
        }
        if self.part.unwritten().len() >= BUFFER { self.flush() } else { Ok(()) }
    }

    /// Hands everything to the operating system, where it survives the death of this process.
    pub(crate) fn flush(&mut self) -> Result<(), RecordingError> {
        self.part.flush()
    }

    /// Waits until everything is on the disk.
    pub(crate) fn finish(mut self) -> Result<(), RecordingError> {
        self.part.flush()?;
        match self.part.file.sync_data() {
            // A pipe or a device has nothing to wait for.
            Err(error) if self.part.is_regular() => Err(at(&self.part.path)(error)),
            _ => Ok(()),
        }
    }

    fn add_within(&mut self, ring: Ring, chunk: Chunk<'_>) -> Result<(), RecordingError> {
        let before = self.part.unwritten().len();
        self.part.add(chunk)?;
        if self.part.written + self.part.unwritten().len() as u64 <= ring.size {
            return Ok(());
        }
        self.part.unwritten().truncate(before);
        self.part.flush()?;
        self.number += 1;
        // The oldest file goes first, so that the budget holds at every moment.
        if let Some(oldest @ 1..) = self.number.checked_sub(ring.count as u64) {
            let oldest = ring::member(&self.base, oldest);
            match fs::remove_file(&oldest) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => {
                    return Err(at(&oldest)(error));
                }
                _ => {}
            }
        }
        self.part = Part::create(ring::member(&self.base, self.number), self.capabilities, false)?;
        self.part.add(chunk)
    }
}

/// One file. Whole blocks gather in memory, and go out in one write.
struct Part {
    path: PathBuf,
    file: File,
    recorder: Recorder<Vec<u8>>,
    written: u64,
    /// Set by a failed write, whose blocks later ones may depend on.
    failure: Option<io::ErrorKind>,
}

impl Part {
    fn create(
        path: PathBuf,
        capabilities: SourceCapabilities,
        force: bool,
    ) -> Result<Self, RecordingError> {
        let file = create_file(&path, force).map_err(at(&path))?;
        let recorder = Recorder::new(Vec::new(), capabilities).map_err(at(&path))?;
        let mut part = Self { path, file, recorder, written: 0, failure: None };
        part.flush()?;
        Ok(part)
    }

    fn unwritten(&mut self) -> &mut Vec<u8> {
        self.recorder.get_mut()
    }

    fn is_regular(&self) -> bool {
        self.file.metadata().is_ok_and(|found| found.is_file())
    }

    fn add(&mut self, chunk: Chunk<'_>) -> Result<(), RecordingError> {
        self.recorder.write(chunk).map_err(at(&self.path))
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
                // If even this fails, readers stop at the torn block and keep the rest.
                self.file.set_len(self.written + whole).ok();
            }
            Err(_) => {}
        }
        blocks.clear();
        outcome.map_err(at(&self.path))
    }
}

impl Drop for Part {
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

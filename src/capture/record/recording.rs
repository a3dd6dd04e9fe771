//! Writes a recording to disk, as one file or as a ring of files.

use std::path::Path;
use std::{io, mem};

use super::disk_sync::DiskSync;
use super::error::{RecordingError, error_at};
use super::file::RecordingFile;
use super::ring::{self, Ring};
use super::{RingFiles, ring_files};
use crate::capture::is_being_written;
use crate::wire::{Chunk, Content, Direction, LineEvent, SourceCapabilities};

/// Buffered blocks are flushed automatically at this many bytes.
const FLUSH_THRESHOLD: usize = 64 * 1024;

/// What a new recording does with the files of an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum IfExists {
    Refuse,
    Overwrite,
    /// Only a ring can be continued.
    Append,
}

/// Records to a file or to a ring of files. Call `flush` after each batch of chunks.
pub(crate) struct Recording {
    ring: Option<(Ring, RingFiles)>,
    /// Follows changes of the line settings, so that each file of a ring can be read alone.
    capabilities: SourceCapabilities,
    /// The recording continues an earlier one, and has not marked the gap between them yet.
    follows_gap: bool,
    current: RecordingFile,
    disk_sync: DiskSync,
}

impl Recording {
    pub(crate) fn create(
        path: &Path,
        capabilities: SourceCapabilities,
        ring: Option<Ring>,
        if_exists: IfExists,
    ) -> Result<Self, RecordingError> {
        let follows_gap = ring.is_some() && prepare_ring(path, if_exists)?;
        let ring = ring.map(|ring| (ring, RingFiles::open(path, ring)));
        let current = match &ring {
            None => {
                RecordingFile::create(path.into(), capabilities, if_exists == IfExists::Overwrite)?
            }
            Some((ring, files)) => {
                // If each start took a new file, a service that keeps failing would empty its ring.
                let newest = files.lock().resumable_file();
                match newest.and_then(|it| RecordingFile::resume(&it, capabilities, ring.size)) {
                    Some(resumed) => resumed,
                    None => RecordingFile::create(files.lock().next_file()?, capabilities, false)?,
                }
            }
        };
        let mut disk_sync = DiskSync::start(ring::folder_of(path)).map_err(error_at(path))?;
        disk_sync.switch_to(&current.file).map_err(error_at(path))?;
        Ok(Self { ring, capabilities, follows_gap, current, disk_sync })
    }

    pub(crate) fn ring_files(&self) -> Option<RingFiles> {
        self.ring.as_ref().map(|(_, files)| files.clone())
    }

    pub(crate) fn write(&mut self, chunk: Chunk<'_>) -> Result<(), RecordingError> {
        if mem::take(&mut self.follows_gap) {
            let lost = Chunk::event(Direction::Unknown, chunk.time, &LineEvent::Lost(None));
            self.add(lost.on(chunk.link))?;
        }
        match (&self.ring, chunk.content) {
            // Split long chunks. Half the file size always fits in a new file.
            (Some((ring, _)), Content::Bytes(bytes)) => {
                for piece in bytes.chunks(usize::try_from(ring.size / 2).unwrap_or(usize::MAX)) {
                    self.add(Chunk { content: Content::Bytes(piece), ..chunk })?;
                }
            }
            _ => self.add(chunk)?,
        }
        if let Content::Event(LineEvent::Settings(settings)) = chunk.content {
            self.capabilities.settings = Some(*settings);
        }
        if self.current.unwritten().len() >= FLUSH_THRESHOLD { self.flush() } else { Ok(()) }
    }

    /// Writes buffered blocks to the operating system, so they survive a crash of this process.
    pub(crate) fn flush(&mut self) -> Result<(), RecordingError> {
        self.current.flush()?;
        self.disk_sync.check().map_err(error_at(&self.current.path))
    }

    /// Waits until everything is on the disk.
    pub(crate) fn finish(mut self) -> Result<(), RecordingError> {
        self.current.flush()?;
        self.disk_sync.finish().map_err(error_at(&self.current.path))
    }

    /// Adds a chunk to the current file, or to the ring's next file if it does not fit.
    fn add(&mut self, chunk: Chunk<'_>) -> Result<(), RecordingError> {
        let before = self.current.unwritten().len();
        self.current.add(chunk)?;
        let Some((ring, files)) = &self.ring else { return Ok(()) };
        if self.current.written + self.current.unwritten().len() as u64 > ring.size {
            self.current.unwritten().truncate(before);
            self.current.flush()?;
            files.wait_until_checked();
            self.current =
                RecordingFile::create(files.lock().next_file()?, self.capabilities, false)?;
            self.disk_sync.switch_to(&self.current.file).map_err(error_at(&self.current.path))?;
            self.current.add(chunk)?;
        }
        if let Some(time) = chunk.time {
            files.lock().note_written(time);
        }
        Ok(())
    }
}

/// Refuses, deletes or keeps the files of an earlier ring. Returns whether any are kept.
fn prepare_ring(base: &Path, if_exists: IfExists) -> Result<bool, RecordingError> {
    let old = ring_files(base);
    if let Some(busy) = old.iter().find(|path| is_being_written(path)) {
        return Err(error_at(busy)(io::ErrorKind::ResourceBusy.into()));
    }
    for path in &old {
        match if_exists {
            IfExists::Refuse => return Err(error_at(path)(io::ErrorKind::AlreadyExists.into())),
            IfExists::Overwrite => ring::remove_file(path).map_err(error_at(path))?,
            IfExists::Append => return Ok(true),
        }
    }
    Ok(false)
}

#[cfg(test)]
mod tests;

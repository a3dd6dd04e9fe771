//! One file of a recording. It ends with a complete block even after a crash or a full disk.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::iter;
use std::path::{Path, PathBuf};

use super::Recorder;
use super::error::{RecordingError, error_at};
use crate::capture::create::{create_file, open_locked};
use crate::wire::{Chunk, SourceCapabilities};

/// A file is continued only up to this size, because it must be read first, and a bridge does not
/// forward meanwhile.
const MAX_CONTINUED_SIZE: u64 = 16 << 20;

/// Complete blocks are buffered and then written together.
pub(super) struct RecordingFile {
    pub(super) path: PathBuf,
    pub(super) file: File,
    recorder: Recorder<Vec<u8>>,
    pub(super) written: u64,
    /// Set when a write fails. Nothing more is written, since later blocks may refer to lost ones.
    failure: Option<io::ErrorKind>,
}

impl RecordingFile {
    pub(super) fn create(
        path: PathBuf,
        capabilities: SourceCapabilities,
        force: bool,
    ) -> Result<Self, RecordingError> {
        let file = create_file(&path, force).map_err(error_at(&path))?;
        let recorder = Recorder::new(Vec::new(), capabilities).map_err(error_at(&path))?;
        let mut created = Self { path, file, recorder, written: 0, failure: None };
        created.flush()?;
        Ok(created)
    }

    /// Adds a section to an existing file, if that is intact, has the same header and has room.
    pub(super) fn resume(path: &Path, capabilities: SourceCapabilities, size: u64) -> Option<Self> {
        let mut recorder = Recorder::new(Vec::new(), capabilities).ok()?;
        let mut file = open_locked(path, File::options().write(true)).ok()?;
        let (header, written) = (recorder.get_mut(), file.seek(SeekFrom::End(0)).ok()?);
        if written + header.len() as u64 > size.min(MAX_CONTINUED_SIZE) {
            return None;
        }
        let blocks = fs::read(path).ok()?;
        (blocks.starts_with(header) && whole_blocks(&blocks, written) == written).then(|| Self {
            path: path.into(),
            file,
            recorder,
            written,
            failure: None,
        })
    }

    pub(super) fn unwritten(&mut self) -> &mut Vec<u8> {
        self.recorder.get_mut()
    }

    pub(super) fn add(&mut self, chunk: Chunk<'_>) -> Result<(), RecordingError> {
        self.recorder.write(chunk).map_err(error_at(&self.path))
    }

    pub(super) fn flush(&mut self) -> Result<(), RecordingError> {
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

/// The length of the intact blocks that lie wholly within the first `limit` bytes.
pub(super) fn whole_blocks(blocks: &[u8], limit: u64) -> u64 {
    // A block has its length after its type, and again as its last four bytes.
    let end_of = |&start: &usize| {
        let length = blocks.get(start + 4..)?.first_chunk()?;
        let block = blocks[start..].get(..u32::from_le_bytes(*length) as usize)?;
        block.get(8..)?.ends_with(length).then_some(start + block.len())
    };
    let ends = iter::successors(Some(0), end_of).map(|end| end as u64);
    ends.take_while(|&end| end <= limit).last().unwrap_or(0)
}

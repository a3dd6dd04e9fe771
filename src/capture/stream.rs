//! `Capture`: runs a format's reader, and returns its chunks one by one or in batches.

use std::mem;

use super::{CaptureError, Output, ReadStatus, Reader};
use crate::wire::{Chunk, Chunks, LineSettings, SourceCapabilities, Time};

/// Reads of a file per batch. Each batch wakes another thread. Against one read, four gave 40%
/// fewer context switches and about 6% less CPU time in `decode -f bad` of a 31 MB recording.
const STEPS_PER_BATCH: usize = 4;

/// A saved capture in any format that tapline reads, streamed as chunks.
pub struct Capture {
    pub(super) name: String,
    /// `None` after the input has ended or failed.
    reader: Option<Box<dyn Reader>>,
    out: Output,
    /// How many chunks of `out` have been returned to the caller.
    taken: usize,
    /// An error to return after the chunks that were read before it.
    failure: Option<CaptureError>,
}

impl Capture {
    /// The next read, write, packet or line event; `None` at the end.
    pub fn next_chunk(&mut self) -> Result<Option<Chunk<'_>>, CaptureError> {
        if !self.advance()? {
            return Ok(None);
        }
        self.taken += 1;
        Ok(self.out.chunks.get(self.taken - 1))
    }

    /// The chunk that `next_chunk` will return next.
    pub(super) fn peek(&mut self) -> Result<Option<Chunk<'_>>, CaptureError> {
        self.advance()?;
        Ok(self.buffered_chunk())
    }

    /// The next chunk, if it has been read already. Never blocks.
    pub(super) fn buffered_chunk(&self) -> Option<Chunk<'_>> {
        self.out.chunks.get(self.taken)
    }

    /// True if `link` is the one that `--link` selects, or the first in the file.
    pub(super) fn is_main_link(&self, link: &str) -> bool {
        self.out.options.selects_link(link) || self.links().first().is_some_and(|it| it == link)
    }

    /// True once the end of a packet file has turned out to be missing.
    pub(super) fn is_cut_short(&self) -> bool {
        self.out.is_cut_short
    }

    /// Replaces the contents of `batch` with the next chunks; false at the end.
    pub(crate) fn fill(&mut self, batch: &mut Chunks) -> Result<bool, CaptureError> {
        batch.clear();
        if !self.advance()? {
            return Ok(false);
        }
        // A read from a file does not block, so a batch can take several steps.
        for _ in 1..STEPS_PER_BATCH {
            if self.progress().is_some() {
                self.step();
            }
        }
        if self.taken == 0 {
            mem::swap(batch, &mut self.out.chunks);
        } else {
            self.out.chunks.iter().skip(self.taken).for_each(|chunk| batch.push(chunk));
            self.taken = self.out.chunks.len();
        }
        Ok(true)
    }

    /// Takes the warnings since the last call, such as that the file is cut short. Call it once
    /// more after the last chunk. The wording may change between releases.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.out.take_warnings(&self.name)
    }

    /// What this source can show, as far as it has been read.
    pub(crate) fn capabilities(&self) -> SourceCapabilities {
        self.out.capabilities()
    }

    /// Overrides the line settings that the file states, as `--baud` and `--line` do.
    pub(crate) fn override_line_settings(&mut self, settings: LineSettings) {
        self.out.settings_override = Some(settings);
        self.out.chunks.set_capabilities(self.taken, &self.out.capabilities());
    }

    /// The time of day at time zero, if this is a log whose timestamps have no date.
    pub(crate) fn clock_at_zero(&self) -> Option<Time> {
        self.out.clock_at_zero
    }

    /// How much has been read, from 0 to 1; `None` for a pipe.
    pub(crate) fn progress(&self) -> Option<f64> {
        self.reader.as_ref().map_or(Some(1.0), |reader| reader.progress())
    }

    /// The links seen so far, including those that `Options::link` excludes.
    pub(crate) fn links(&self) -> &[String] {
        self.out.links()
    }

    /// The `--format` name of the format that is being read.
    pub(crate) fn format_name(&self) -> &'static str {
        self.out.format
    }

    pub(super) fn new(name: String, reader: Box<dyn Reader>, out: Output) -> Self {
        Self { name, reader: Some(reader), out, taken: 0, failure: None }
    }

    /// Reads up to the first chunk, so that the capabilities are known. A pipe may block, so it
    /// gets only one step.
    pub(super) fn read_ahead(mut self, has_known_length: bool) -> Result<Self, CaptureError> {
        self.step();
        while has_known_length && self.out.chunks.is_empty() && self.reader.is_some() {
            self.step();
        }
        match self.failure.take_if(|_| self.out.chunks.is_empty()) {
            Some(failure) => Err(failure),
            None => Ok(self),
        }
    }

    /// Reads until there is a chunk that has not been taken; false at the end.
    fn advance(&mut self) -> Result<bool, CaptureError> {
        while self.taken >= self.out.chunks.len() {
            self.out.chunks.clear();
            self.taken = 0;
            if self.reader.is_none() {
                return self.failure.take().map_or(Ok(false), Err);
            }
            self.step();
        }
        Ok(true)
    }

    fn step(&mut self) {
        let Some(reader) = &mut self.reader else { return };
        let first_new = self.out.chunks.len();
        let status = reader.step(&mut self.out);
        self.out.chunks.set_capabilities(first_new, &self.out.capabilities());
        let outcome = match status {
            Ok(ReadStatus::More) => return,
            Ok(ReadStatus::End) => self.out.finish(),
            Err(cause) => Err(cause),
        };
        self.failure = outcome.err().map(|cause| cause.in_file(self.name.clone()));
        self.reader = None;
    }
}

impl std::fmt::Debug for Capture {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Capture").field("name", &self.name).finish_non_exhaustive()
    }
}

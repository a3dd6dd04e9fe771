//! A buffered input stream. Readers parse slices of its window, so no file is held whole in memory.

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::Output;

pub(super) const CUT_SHORT: &str = "it is cut short; everything before the cut was read";
const BAD_GZIP: &str =
    "its gzip data is damaged, so what was read may be wrong or incomplete; copy the file again";

/// Bytes per `read` call: the default capacity of a Linux pipe.
const READ_SIZE: usize = 64 * 1024;

pub(super) struct Input {
    source: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    /// The window is `buffer[start..end]`.
    start: usize,
    end: usize,
    consumed: u64,
    ended: bool,
    /// The warning to give if a compressed stream ended early or was corrupted.
    truncation: Option<&'static str>,
    /// Bytes read from the file before decompression, for progress.
    read: Arc<AtomicU64>,
    length: Option<u64>,
}

impl Input {
    /// `length` is known for a file or a text, and not for a pipe.
    pub(super) fn new(source: impl Read + Send + 'static, length: Option<u64>) -> Self {
        let read = Arc::default();
        Self::with_source(Box::new(CountingReader(source, Arc::clone(&read))), read, length)
    }

    pub(super) fn from_bytes(bytes: &[u8]) -> Self {
        Self::new(io::Cursor::new(bytes.to_vec()), Some(bytes.len() as u64))
    }

    pub(super) fn from_file(file: File) -> io::Result<Self> {
        let metadata = file.metadata()?;
        Ok(Self::new(file, metadata.is_file().then_some(metadata.len())))
    }

    /// Wraps the unread part of this input in a decoder, such as gzip.
    pub(super) fn decode_with<R: Read + Send + 'static>(
        self,
        decoder: impl FnOnce(Box<dyn Read + Send>) -> R,
    ) -> Self {
        let rest = io::Cursor::new(self.window().to_vec()).chain(self.source);
        let decoded = Self::with_source(Box::new(decoder(Box::new(rest))), self.read, self.length);
        Self { truncation: self.truncation, ..decoded }
    }

    fn with_source(
        source: Box<dyn Read + Send>,
        read: Arc<AtomicU64>,
        length: Option<u64>,
    ) -> Self {
        let (start, end, consumed, ended, truncation) = (0, 0, 0, false, None);
        Self { source, buffer: Vec::new(), start, end, consumed, ended, truncation, read, length }
    }

    /// The bytes that have been read and not yet consumed.
    pub(super) fn window(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    pub(super) fn consume(&mut self, count: usize) {
        self.start += count;
        self.consumed += count as u64;
    }

    /// The offset of the window in the stream.
    pub(super) fn position(&self) -> u64 {
        self.consumed
    }

    /// Appends one read to the window. Returns false at the end of the stream.
    pub(super) fn extend(&mut self) -> io::Result<bool> {
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        if self.buffer.len() < self.end + READ_SIZE {
            self.buffer.resize(self.end + READ_SIZE, 0);
        }
        while !self.ended {
            match self.source.read(&mut self.buffer[self.end..self.end + READ_SIZE]) {
                Ok(0) => self.ended = true,
                Ok(count) => {
                    self.end += count;
                    return Ok(true);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                    (self.ended, self.truncation) = (true, Some(CUT_SHORT));
                }
                // flate2 reports corrupted data as `InvalidInput`, with no OS error code.
                Err(error)
                    if error.kind() == io::ErrorKind::InvalidInput
                        && error.raw_os_error().is_none() =>
                {
                    (self.ended, self.truncation) = (true, Some(BAD_GZIP));
                }
                Err(error) => return Err(error),
            }
        }
        Ok(false)
    }

    /// Reads until the window has `count` bytes. Returns false if the stream ends first.
    pub(super) fn require(&mut self, count: usize) -> io::Result<bool> {
        while self.window().len() < count && self.extend()? {}
        Ok(self.window().len() >= count)
    }

    /// True for a file or pasted text, where a read never blocks. False for a pipe.
    pub(super) fn has_known_length(&self) -> bool {
        self.length.is_some()
    }

    /// True if the stream has ended, so the window holds all remaining bytes.
    pub(super) fn has_ended(&self) -> bool {
        self.ended
    }

    pub(super) fn is_truncated(&self) -> bool {
        self.truncation.is_some()
    }

    /// Warns if a compressed stream was truncated or corrupted.
    pub(super) fn warn_if_truncated(&self, out: &mut Output) {
        self.truncation.into_iter().for_each(|warning| out.warn_once(warning));
    }

    pub(super) fn progress(&self) -> Option<f64> {
        let read = self.read.load(Ordering::Relaxed);
        self.length.map(|length| (read as f64 / length.max(1) as f64).min(1.0))
    }
}

struct CountingReader<R>(R, Arc<AtomicU64>);

impl<R: Read> Read for CountingReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

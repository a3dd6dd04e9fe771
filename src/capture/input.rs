//! A window that slides over a stream, so that readers parse slices and hold no whole file.

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::Output;

pub(super) const CUT_SHORT: &str = "it is cut short; all that precedes the cut was read";
const BAD_GZIP: &str =
    "its gzip data is damaged, so what was read may be wrong or incomplete; copy the file again";

/// How much is asked of the source at once.
const READ_SIZE: usize = 64 * 1024;

pub(super) struct Input {
    source: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    /// The window is `buffer[start..end]`.
    start: usize,
    end: usize,
    consumed: u64,
    ended: bool,
    /// Why a compressed stream ended before its time.
    broken_off: Option<&'static str>,
    /// Counts the file's own bytes, beneath any decompression.
    read: Arc<AtomicU64>,
    length: Option<u64>,
}

impl Input {
    /// `length` is known for a file or a text, and not for a pipe.
    pub(super) fn new(source: impl Read + Send + 'static, length: Option<u64>) -> Self {
        let read = Arc::default();
        Self::over(Box::new(Counted(source, Arc::clone(&read))), read, length)
    }

    pub(super) fn from_bytes(bytes: &[u8]) -> Self {
        Self::new(io::Cursor::new(bytes.to_vec()), Some(bytes.len() as u64))
    }

    pub(super) fn from_file(file: File) -> io::Result<Self> {
        let metadata = file.metadata()?;
        Ok(Self::new(file, metadata.is_file().then_some(metadata.len())))
    }

    /// The rest of this input, seen through a decoder.
    pub(super) fn through<R: Read + Send + 'static>(
        self,
        decoder: impl FnOnce(Box<dyn Read + Send>) -> R,
    ) -> Self {
        let rest = io::Cursor::new(self.window().to_vec()).chain(self.source);
        let decoded = Self::over(Box::new(decoder(Box::new(rest))), self.read, self.length);
        Self { broken_off: self.broken_off, ..decoded }
    }

    fn over(source: Box<dyn Read + Send>, read: Arc<AtomicU64>, length: Option<u64>) -> Self {
        let (start, end, consumed, ended, broken_off) = (0, 0, 0, false, None);
        Self { source, buffer: Vec::new(), start, end, consumed, ended, broken_off, read, length }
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

    /// Widens the window by one read; false at the end of the stream.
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
                    (self.ended, self.broken_off) = (true, Some(CUT_SHORT));
                }
                // This comes from a decoder, and never from the system.
                Err(error)
                    if error.kind() == io::ErrorKind::InvalidInput
                        && error.raw_os_error().is_none() =>
                {
                    (self.ended, self.broken_off) = (true, Some(BAD_GZIP));
                }
                Err(error) => return Err(error),
            }
        }
        Ok(false)
    }

    /// Widens the window to at least `count` bytes; false if the stream ends first.
    pub(super) fn require(&mut self, count: usize) -> io::Result<bool> {
        while self.window().len() < count && self.extend()? {}
        Ok(self.window().len() >= count)
    }

    /// True if all of the input exists already, so that reading ahead never waits.
    pub(super) fn is_whole(&self) -> bool {
        self.length.is_some()
    }

    /// True if a read has met the end, so that the window is all that is left.
    pub(super) fn has_ended(&self) -> bool {
        self.ended
    }

    pub(super) fn is_broken_off(&self) -> bool {
        self.broken_off.is_some()
    }

    /// Warns if a compressed stream did not end as it should.
    pub(super) fn report_break(&self, out: &mut Output) {
        self.broken_off.into_iter().for_each(|warning| out.warn_once(warning));
    }

    pub(super) fn progress(&self) -> Option<f64> {
        let read = self.read.load(Ordering::Relaxed);
        self.length.map(|length| (read as f64 / length.max(1) as f64).min(1.0))
    }
}

struct Counted<R>(R, Arc<AtomicU64>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

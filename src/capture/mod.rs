//! Files in and out: whatever an engineer brings becomes chunks, and chunks become recordings.

mod combine;
mod create;
mod detect;
mod error;
mod input;
mod net;
mod options;
mod output;
mod packet_counts;
mod packets;
mod raw;
mod record;
mod settings;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod text;
mod usb;

use std::fs::File;
use std::io::{self, Read};
use std::mem;
use std::path::{Path, PathBuf};

pub(crate) use create::{create_file, why_unwritable};
pub use error::CaptureError;
pub(crate) use options::{Format, Options};
pub(crate) use record::{Recorder, Recording, Ring, ring_files};

use crate::wire::{Chunk, Chunks, LineSettings, SourceCapabilities};
use error::ReadError;
use input::Input;
use output::Output;

/// Each batch wakes another thread, which costs as much as a hundred frames do.
const STEPS_PER_BATCH: usize = 4;

/// Converts the input of one file format into chunks.
trait Reader: Send {
    /// Pushes every complete chunk to `out`. Blocks for input only if there was none, so that data
    /// from a pipe appears at once.
    fn step(&mut self, out: &mut Output) -> Result<ReadStatus, ReadError>;

    /// How much of the input has been read, from 0 to 1, where its length is known.
    fn progress(&self) -> Option<f64>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum ReadStatus {
    More,
    End,
}

/// A saved capture in any format that tapline reads, streamed as chunks.
pub struct Capture {
    name: String,
    /// `None` after the input has ended or failed.
    reader: Option<Box<dyn Reader>>,
    out: Output,
    /// How many chunks of `out` have been returned to the caller.
    taken: usize,
    /// An error to return after the chunks that were read before it.
    failure: Option<CaptureError>,
}

impl Capture {
    /// Opens a file. A ring's base name opens all files of the ring.
    pub(crate) fn open_with(
        path: impl AsRef<Path>,
        options: Options,
    ) -> Result<Self, CaptureError> {
        let path = path.as_ref();
        let name = path.display().to_string();
        match File::open(path).and_then(Input::from_file) {
            Ok(input) => Self::start(name, input, false, options),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                match record::ring_files(path) {
                    files if files.is_empty() => Err(ReadError::Io(error).in_file(name)),
                    files => Self::open_all(files, options),
                }
            }
            // Windows reports a folder as "permission denied".
            Err(_) if path.is_dir() => {
                Err(ReadError::Io(io::ErrorKind::IsADirectory.into()).in_file(name))
            }
            Err(error) => Err(ReadError::Io(error).in_file(name)),
        }
    }

    /// Opens several files as one capture, in the order given.
    pub(crate) fn open_all(paths: Vec<PathBuf>, options: Options) -> Result<Self, CaptureError> {
        match &paths[..] {
            [] => Err(ReadError::Empty.in_file("the list of files".into())),
            [path] => Self::open_with(path, options),
            [first, ..] => {
                let name = format!("{} and the files after it", first.display());
                let out = Output::new(Options { link: options.link.clone(), ..Options::default() });
                let chain = combine::FileSequence::new(paths, Options { link: None, ..options });
                Self::new(name, Box::new(chain), out).read_ahead(true)
            }
        }
    }

    /// Reads from a pipe or from memory. Blocks until there is enough to detect the format.
    pub(crate) fn from_reader(
        name: &str,
        reader: impl Read + Send + 'static,
        options: Options,
    ) -> Result<Self, CaptureError> {
        Self::start(name.into(), Input::new(reader, None), false, options)
    }

    /// Reads pasted text.
    pub(crate) fn from_text(text: &str, options: Options) -> Result<Self, CaptureError> {
        Self::start("the text".into(), Input::from_bytes(text.as_bytes()), true, options)
    }

    /// Reads bytes as the contents of a file.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn from_bytes(bytes: &[u8], options: Options) -> Result<Self, CaptureError> {
        Self::start("file".into(), Input::from_bytes(bytes), false, options)
    }

    /// Joins one capture of each wire in time order.
    pub(crate) fn merge(host: Self, device: Self) -> Self {
        let name = format!("{} and {}", host.name, device.name);
        let mut out = Output::new(Options::default());
        let merge = combine::WireMerge::new(host, device, &mut out);
        Self::new(name, Box::new(merge), out)
    }

    /// The next read, write, packet or line event; `None` at the end.
    pub fn next_chunk(&mut self) -> Result<Option<Chunk<'_>>, CaptureError> {
        if !self.advance()? {
            return Ok(None);
        }
        self.taken += 1;
        Ok(self.out.chunks.get(self.taken - 1))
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

    /// Takes the new warnings, each with its file's name. Call it once more after the last chunk.
    pub(crate) fn take_warnings(&mut self) -> Vec<String> {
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

    /// How much has been read, from 0 to 1; `None` for a pipe.
    pub(crate) fn progress(&self) -> Option<f64> {
        self.reader.as_ref().map_or(Some(1.0), |reader| reader.progress())
    }

    /// The links seen so far, including those that `Options::link` excludes.
    pub(crate) fn links(&self) -> &[String] {
        self.out.links()
    }

    /// The name of the format that is being read, as `--format` spells it.
    pub(crate) fn format_name(&self) -> &'static str {
        self.out.format
    }

    fn start(
        name: String,
        input: Input,
        is_pasted: bool,
        options: Options,
    ) -> Result<Self, CaptureError> {
        let has_known_length = input.has_known_length();
        let mut out = Output::new(options);
        match detect::reader(input, is_pasted, &mut out) {
            Ok(reader) => Self::new(name, reader, out).read_ahead(has_known_length),
            Err(cause) => Err(cause.in_file(name)),
        }
    }

    fn new(name: String, reader: Box<dyn Reader>, out: Output) -> Self {
        Self { name, reader: Some(reader), out, taken: 0, failure: None }
    }

    /// Reads up to the first chunk, so that the capabilities are known. A pipe may block, so it
    /// gets only one step.
    fn read_ahead(mut self, has_known_length: bool) -> Result<Self, CaptureError> {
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
        let flow = reader.step(&mut self.out);
        self.out.chunks.set_capabilities(first_new, &self.out.capabilities());
        let outcome = match flow {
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

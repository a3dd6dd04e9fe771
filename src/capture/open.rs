//! The ways to open a `Capture`: a file, a ring, several files, a pipe or pasted text.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::combine::{FileSequence, WireMerge};
use super::packets::{self, PcapNg};
use super::record::is_ring_file;
use super::{Capture, CaptureError, Input, Options, Output, ReadError, detect, ring_files};

impl Capture {
    /// Opens a file. A ring's base name opens all files of the ring.
    pub(crate) fn open_with(
        path: impl AsRef<Path>,
        options: Options,
    ) -> Result<Self, CaptureError> {
        let path = path.as_ref();
        let name = path.display().to_string();
        match File::open(path).and_then(Input::from_file) {
            Ok(mut input) => {
                if options.format.is_none() && has_zeroed_header(path, &mut input) {
                    return Self::start_zeroed(name, input, options);
                }
                Self::start(name, input, false, options)
            }
            Err(error) if error.kind() == io::ErrorKind::NotFound => match ring_files(path) {
                files if files.is_empty() => Err(ReadError::Io(error).in_file(name)),
                files => Self::open_sequence(files, true, options),
            },
            // Windows reports a folder as "permission denied".
            Err(_) if path.is_dir() => {
                Err(ReadError::Io(io::ErrorKind::IsADirectory.into()).in_file(name))
            }
            Err(error) => Err(ReadError::Io(error).in_file(name)),
        }
    }

    /// Opens several files as one capture, in the order given.
    pub(crate) fn open_all(paths: Vec<PathBuf>, options: Options) -> Result<Self, CaptureError> {
        let is_ring = paths.iter().any(|path| is_ring_file(path));
        Self::open_sequence(paths, is_ring, options)
    }

    fn open_sequence(
        paths: Vec<PathBuf>,
        is_ring: bool,
        options: Options,
    ) -> Result<Self, CaptureError> {
        match &paths[..] {
            [] => Err(ReadError::Empty.in_file("the list of files".into())),
            [path] => Self::open_with(path, options),
            [first, ..] => {
                let name = format!("{} and the files after it", first.display());
                let out = Output::new(Options { link: options.link.clone(), ..Options::default() });
                let options = Options { link: None, ..options };
                let open = move |path: &Path| Self::open_with(path, options.clone());
                Self::new(name, Box::new(FileSequence::new(paths, is_ring, open)), out)
                    .read_ahead(true)
            }
        }
    }

    /// Reads from a pipe or from memory. Blocks until there is enough to detect the format.
    pub(crate) fn from_reader_with(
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
        let merge = WireMerge::new(host, device, &mut out);
        Self::new(name, Box::new(merge), out)
    }

    /// Reads a file as pcapng although its header is lost, so that the zeros are reported as such.
    fn start_zeroed(name: String, input: Input, options: Options) -> Result<Self, CaptureError> {
        log::debug!("format pcapng: {name:?} is named like a recording, and starts with zeros");
        let mut out = Output::new(options);
        out.format = "pcapng";
        Self::new(name, packets::reader(PcapNg::new(), input), out).read_ahead(true)
    }

    fn start(
        name: String,
        input: Input,
        is_pasted: bool,
        options: Options,
    ) -> Result<Self, CaptureError> {
        log::debug!("opening {name:?}");
        let has_known_length = input.has_known_length();
        let mut out = Output::new(options);
        match detect::reader(input, is_pasted, &mut out) {
            Ok(reader) => Self::new(name, reader, out).read_ahead(has_known_length),
            Err(cause) => Err(cause.in_file(name)),
        }
    }
}

/// Whether a file is named like a recording, but has zeros from within its magic number on. Under
/// any other name, zeros may be raw bytes from a line that is held low.
fn has_zeroed_header(path: &Path, input: &mut Input) -> bool {
    const MAGIC_LENGTH: usize = 4;
    let is_recording = is_ring_file(path)
        || path.extension().is_some_and(|extension| extension == "pcapng" || extension == "pcap");
    is_recording
        && input.has_known_length()
        && input.require(MAGIC_LENGTH).unwrap_or(false)
        && input.window()[MAGIC_LENGTH - 1..].iter().all(|&byte| byte == 0)
}

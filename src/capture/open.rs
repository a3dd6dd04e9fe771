//! The ways to open a `Capture`: a file, a ring, several files, a pipe or pasted text.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::combine::{FileSequence, WireMerge};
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
            Ok(input) => Self::start(name, input, false, options),
            Err(error) if error.kind() == io::ErrorKind::NotFound => match ring_files(path) {
                files if files.is_empty() => Err(ReadError::Io(error).in_file(name)),
                files => Self::open_all(files, options),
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
        match &paths[..] {
            [] => Err(ReadError::Empty.in_file("the list of files".into())),
            [path] => Self::open_with(path, options),
            [first, ..] => {
                let name = format!("{} and the files after it", first.display());
                let out = Output::new(Options { link: options.link.clone(), ..Options::default() });
                let options = Options { link: None, ..options };
                let files =
                    paths.into_iter().map(move |path| Self::open_with(path, options.clone()));
                Self::new(name, Box::new(FileSequence::new(files)), out).read_ahead(true)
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
        let merge = WireMerge::new(host, device, &mut out);
        Self::new(name, Box::new(merge), out)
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

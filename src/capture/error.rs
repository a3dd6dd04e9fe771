//! Why a capture could not be read.

use std::io;

use crate::wire::text::Visible;

/// A capture that cannot be opened or read to its end. The message gives the cause and a fix.
#[derive(Debug, thiserror::Error)]
#[error("{}: {}", Visible(.name), Visible(&.cause.to_string()))]
pub struct CaptureError {
    name: String,
    cause: ReadError,
}

/// Why reading failed, without the name of the file.
#[derive(Debug, thiserror::Error)]
pub(super) enum ReadError {
    #[error("{}", explain(.0))]
    Io(#[from] io::Error),
    #[error("it is empty; give a capture, a log or some bytes")]
    Empty,
    #[error(
        "it is cut short or damaged inside its header, before any traffic; copy the file again"
    )]
    CutInHeader,
    #[error(
        "it is damaged at byte {at} ({what}); everything before that was read, and `pcapfix` may recover more"
    )]
    Damaged { at: u64, what: &'static str },
    #[error("{0}")]
    OverLimit(String),
    #[error("{0}")]
    NoSerialData(String),
    #[error("{what}, which tapline cannot read; {instead}")]
    Unsupported { what: &'static str, instead: &'static str },
    #[error("it is not in the format `{0}`; leave out --format to have the format detected")]
    NotInFormat(&'static str),
    #[error("it has no link named `{wanted}`; its links are: {}", .found.join(", "))]
    NoSuchLink { wanted: String, found: Vec<String> },
    /// One of several files failed. Its error already has the file's name.
    #[error(transparent)]
    Nested(Box<CaptureError>),
}

impl ReadError {
    pub(super) fn in_file(self, name: String) -> CaptureError {
        match self {
            Self::Nested(error) => *error,
            cause => CaptureError { name, cause },
        }
    }
}

impl From<CaptureError> for ReadError {
    fn from(error: CaptureError) -> Self {
        Self::Nested(Box::new(error))
    }
}

impl CaptureError {
    /// True if a packet file is damaged in the middle.
    pub(super) fn is_damage(&self) -> bool {
        matches!(self.cause, ReadError::Damaged { .. } | ReadError::OverLimit(_))
    }

    /// True if the file is empty or ends inside its header.
    pub(super) fn is_too_short(&self) -> bool {
        matches!(self.cause, ReadError::Empty | ReadError::CutInHeader)
    }
}

fn explain(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::NotFound => "no such file; check the path".into(),
        io::ErrorKind::PermissionDenied => "permission denied; get read access to it".into(),
        io::ErrorKind::IsADirectory => "it is a folder; name a file in it".into(),
        _ => format!("cannot be read: {error}"),
    }
}

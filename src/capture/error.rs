//! Why a capture could not be read.

use std::io;

use crate::wire::text::Visible;

/// A capture that cannot be read, or read further. Its text names the cause and the way out.
#[derive(Debug, thiserror::Error)]
#[error("{}: {}", Visible(.name), Visible(&.cause.to_string()))]
pub struct CaptureError {
    name: String,
    cause: Cause,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Cause {
    #[error("{}", explain(.0))]
    Io(#[from] io::Error),
    #[error("it is empty; give a capture, a log or some bytes")]
    Empty,
    #[error(
        "it is cut short or damaged inside its header, before any traffic; copy the file again"
    )]
    CutInHeader,
    #[error(
        "it is damaged at byte {at} ({what}); all before that was read, and `pcapfix` may recover more"
    )]
    Damaged { at: u64, what: &'static str },
    #[error("{0}")]
    OverLimit(String),
    #[error("{0}")]
    NoSerialData(String),
    #[error("{what}, and tapline does not read those; {instead}")]
    NotRead { what: &'static str, instead: &'static str },
    #[error("it is not in the format `{0}`; leave out --format to have the format detected")]
    NotInFormat(&'static str),
    #[error("it has no link named `{wanted}`; its links are: {}", .found.join(", "))]
    NoSuchLink { wanted: String, found: Vec<String> },
    /// One of several files failed, and has named itself.
    #[error(transparent)]
    Part(Box<CaptureError>),
}

impl Cause {
    pub(super) fn of(self, name: String) -> CaptureError {
        match self {
            Self::Part(error) => *error,
            cause => CaptureError { name, cause },
        }
    }
}

impl From<CaptureError> for Cause {
    fn from(error: CaptureError) -> Self {
        Self::Part(Box::new(error))
    }
}

impl CaptureError {
    /// True if the file holds too little to tell even its format.
    pub(super) fn is_stub(&self) -> bool {
        matches!(self.cause, Cause::Empty | Cause::CutInHeader)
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

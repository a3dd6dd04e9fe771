//! Why a recording could not be started or continued.

use std::io;
use std::path::{Path, PathBuf};

use crate::capture::why_unwritable;
use crate::wire::text::Visible;

#[derive(Debug, thiserror::Error)]
#[error("cannot record to {}: {}", Visible(&.path.to_string_lossy()), explain(.error))]
pub(crate) struct RecordingError {
    path: PathBuf,
    error: io::Error,
}

fn explain(error: &io::Error) -> String {
    use io::ErrorKind as Kind;
    match error.kind() {
        Kind::StorageFull | Kind::QuotaExceeded | Kind::FileTooLarge => format!(
            "the disk is full ({error}); what was recorded before is intact. \
             Free some space, or limit the size with --ring"
        ),
        _ => why_unwritable(error),
    }
}

pub(super) fn error_at(path: &Path) -> impl FnOnce(io::Error) -> RecordingError {
    move |error| RecordingError { path: path.into(), error }
}

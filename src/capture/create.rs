//! Makes the files that tapline writes, and overwrites none by accident.

use std::fs::File;
use std::io;
use std::path::Path;

/// A file that exists is replaced only with `force`. Writing to a pipe or a device overwrites
/// nothing.
pub(crate) fn create_file(path: &Path, force: bool) -> io::Result<File> {
    let is_stream = path.metadata().is_ok_and(|found| !found.is_file());
    if force || is_stream { File::create(path) } else { File::create_new(path) }
}

/// Why a file could not be made or written.
pub(crate) fn why_unwritable(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::AlreadyExists => {
            "it exists; choose another name, or add --force to overwrite it".into()
        }
        io::ErrorKind::NotFound => "its folder does not exist".into(),
        _ => error.to_string(),
    }
}

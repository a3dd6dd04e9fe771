//! Creates output files without overwriting existing ones.

use std::fs::File;
use std::io;
use std::path::Path;

/// Creates a file. An existing regular file is replaced only with `force`. A pipe or a device is
/// always opened.
pub(crate) fn create_file(path: &Path, force: bool) -> io::Result<File> {
    let is_stream = path.metadata().is_ok_and(|found| !found.is_file());
    if force || is_stream { File::create(path) } else { File::create_new(path) }
}

/// Explains a failure to create or write a file.
pub(crate) fn why_unwritable(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::AlreadyExists => {
            "it exists; choose another name, or add --force to overwrite it".into()
        }
        io::ErrorKind::NotFound => "its folder does not exist".into(),
        _ => error.to_string(),
    }
}

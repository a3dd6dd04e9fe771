//! Creates output files. It overwrites none without `force`, and never one that is being written.

use std::fs::{File, OpenOptions};
use std::io;
use std::path::Path;

/// Creates a file, and locks it until it is closed. An existing regular file is replaced only with
/// `force`. A pipe or a device is always opened.
pub(crate) fn create_file(path: &Path, force: bool) -> io::Result<File> {
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return File::create(path);
    }
    let file = open_locked(path, File::options().write(true).create(true).create_new(!force))?;
    file.set_len(0)?;
    Ok(file)
}

/// Whether a running tapline has created this file and not yet closed it.
pub(crate) fn is_being_written(path: &Path) -> bool {
    path.is_file()
        && open_locked(path, File::options().read(true))
            .is_err_and(|error| error.kind() == io::ErrorKind::ResourceBusy)
}

/// Fails with `ResourceBusy` if the file is locked. A file system without locks is not an error.
#[cfg(not(windows))]
pub(super) fn open_locked(path: &Path, options: &mut OpenOptions) -> io::Result<File> {
    let file = options.open(path)?;
    match file.try_lock() {
        Err(std::fs::TryLockError::WouldBlock) => Err(io::ErrorKind::ResourceBusy.into()),
        _ => Ok(file),
    }
}

/// On Windows a lock would keep readers out too, so the file's sharing mode is used instead.
#[cfg(windows)]
pub(super) fn open_locked(path: &Path, options: &mut OpenOptions) -> io::Result<File> {
    use std::os::windows::fs::OpenOptionsExt;
    const FILE_SHARE_READ: u32 = 1;
    const FILE_SHARE_DELETE: u32 = 4;
    const ERROR_SHARING_VIOLATION: i32 = 32;
    options.share_mode(FILE_SHARE_READ | FILE_SHARE_DELETE).open(path).map_err(|error| {
        let is_busy = error.raw_os_error() == Some(ERROR_SHARING_VIOLATION);
        if is_busy { io::ErrorKind::ResourceBusy.into() } else { error }
    })
}

/// Explains a failure to create or write a file.
pub(crate) fn why_unwritable(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::AlreadyExists => {
            "it exists; choose another name, or add --force to overwrite it".into()
        }
        io::ErrorKind::ResourceBusy => {
            "it is being written by another tapline; stop that one, or choose another name".into()
        }
        io::ErrorKind::NotFound => "its folder does not exist".into(),
        _ => error.to_string(),
    }
}

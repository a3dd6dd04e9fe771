//! Finds another program that has a serial port open.
//!
//! Most programs take no lock, so opening their port succeeds. The two programs would then share
//! out the received bytes, and each would lose some.

use std::fmt;
use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

/// A lock file holds a process ID as ten characters. Some programs add their name.
const MAX_LOCK_FILE_LEN: u64 = 256;

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Holder {
    pid: u32,
    program: String,
}

impl Holder {
    /// Looks for a holder of `device`, which must not be a link. Only Linux shows them, and it
    /// shows another user's programs only to root, or through a lock file.
    pub(super) fn of(device: &str) -> Option<Self> {
        Self::find(Path::new(device), Path::new("/proc"), Path::new("/var/lock"))
    }

    fn find(device: &Path, processes: &Path, locks: &Path) -> Option<Self> {
        let locked_by = read_lock_file(device, locks);
        fs::read_dir(processes).ok()?.flatten().find_map(|process| {
            let pid = process.file_name().to_str()?.parse().ok()?;
            let is_holder = pid != std::process::id()
                && (locked_by == Some(pid) || has_open(&process.path(), device));
            let name = is_holder.then(|| fs::read_to_string(process.path().join("comm")))?;
            Some(Self { pid, program: name.as_deref().unwrap_or("a program").trim_end().into() })
        })
    }
}

fn has_open(process: &Path, device: &Path) -> bool {
    let mut descriptors = fs::read_dir(process.join("fd")).into_iter().flatten().flatten();
    descriptors.any(|fd| fs::read_link(fd.path()).is_ok_and(|target| target == device))
}

/// The process ID in the UUCP lock file of `device`, as minicom writes it.
fn read_lock_file(device: &Path, locks: &Path) -> Option<u32> {
    let path = locks.join(format!("LCK..{}", device.file_name()?.to_str()?));
    // Anyone may write to that folder, and opening a FIFO would block.
    let file = path.is_file().then(|| File::open(path))?.ok()?;
    let text = std::io::read_to_string(file.take(MAX_LOCK_FILE_LEN)).ok()?;
    text.split_whitespace().next()?.parse().ok()
}

impl fmt::Display for Holder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (process {})", self.program, self.pid)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lock_file_counts_only_while_its_process_runs() {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path();
        let find = || Holder::find(Path::new("/dev/ttyUSB0"), root, root);
        fs::write(root.join("LCK..ttyUSB0"), "  99999999 minicom root\n").unwrap();
        assert_eq!(find(), None);
        fs::create_dir(root.join("99999999")).unwrap();
        fs::write(root.join("99999999/comm"), "minicom\n").unwrap();
        assert_eq!(find().unwrap().to_string(), "minicom (process 99999999)");
    }
}

//! `pty:LINK`: a pseudo-terminal that another program opens as if it were a serial port.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::event::PollFlags;
use rustix::fs::{Mode, OFlags};
use rustix::io::FdFlags;
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};

use super::line::{Heard, Line};
use super::ready;

/// Like a cable, it stays when the program at its far end closes the port: that is no event.
pub(super) struct Pty {
    master: File,
    doorbell: PeerWatcher,
    terminal: PathBuf,
    link: PathBuf,
}

impl Pty {
    pub(super) fn create(link: &Path) -> io::Result<Self> {
        // Before the new terminal exists: it may well get the name that a stale link points to.
        if is_left_over(link) {
            fs::remove_file(link)?;
        }
        let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
        rustix::io::fcntl_setfd(&master, FdFlags::CLOEXEC)?;
        grantpt(&master)?;
        unlockpt(&master)?;
        let terminal = PathBuf::from(OsString::from_vec(ptsname(&master, [])?.into_bytes()));
        make_raw(&terminal)?;
        rustix::io::ioctl_fionbio(&master, true)?;
        let doorbell = PeerWatcher::on(&master)?;
        symlink(&terminal, link)?;
        Ok(Self { master: master.into(), doorbell, terminal, link: link.into() })
    }
}

/// Whether `link` points to a pseudo-terminal that is gone, as after `kill -9`. Terminals' names
/// are reused, so one that is younger than the link is not the one it was made for.
fn is_left_over(link: &Path) -> bool {
    let Ok(target) = fs::read_link(link) else { return false };
    let made = |file: fs::Metadata| (file.ctime(), file.ctime_nsec());
    let is_pty = target.to_str().is_some_and(super::serial::is_pty_name);
    is_pty
        && match (fs::metadata(&target), fs::symlink_metadata(link)) {
            (Ok(terminal), Ok(link)) => made(terminal) > made(link),
            _ => true,
        }
}

/// A fresh terminal echoes, and turns CR into LF.
fn make_raw(terminal: &Path) -> io::Result<()> {
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let terminal = rustix::fs::open(terminal, flags, Mode::empty())?;
    let mut modes = tcgetattr(&terminal)?;
    modes.make_raw();
    Ok(tcsetattr(&terminal, OptionalActions::Now, &modes)?)
}

impl Line for Pty {
    fn read(&self, timeout: Duration, heard: Heard<'_>) -> io::Result<()> {
        if ready::read(&self.master, timeout, heard).is_err() {
            self.doorbell.wait(timeout);
        }
        Ok(())
    }

    /// Bytes for nobody are refused, or the next program would get them stale.
    fn write(&self, bytes: &[u8], timeout: Duration) -> io::Result<usize> {
        if !self.has_peer() {
            return Err(ErrorKind::NotConnected.into());
        }
        ready::write(&self.master, bytes, timeout)
    }

    fn has_peer(&self) -> bool {
        ready::wait(&self.master, PollFlags::IN, Duration::ZERO)
            .is_ok_and(|state| !state.contains(PollFlags::HUP))
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        if fs::read_link(&self.link).is_ok_and(|target| target == self.terminal) {
            let _ = fs::remove_file(&self.link);
        }
    }
}

/// Waits for the next program to write. Until one has the terminal open, `poll` cannot wait: it
/// reports the hang-up at once. An edge-triggered epoll reports it only the first time.
#[cfg(target_os = "linux")]
struct PeerWatcher(OwnedFd);

#[cfg(target_os = "linux")]
impl PeerWatcher {
    fn on(master: &OwnedFd) -> io::Result<Self> {
        use rustix::event::epoll::{self, CreateFlags, EventData, EventFlags};

        let epoll = epoll::create(CreateFlags::CLOEXEC)?;
        epoll::add(&epoll, master, EventData::new_u64(0), EventFlags::IN | EventFlags::ET)?;
        Ok(Self(epoll))
    }

    fn wait(&self, timeout: Duration) {
        // The wait is a `poll` for its finer timeout. Collecting the event then clears it.
        let _ = ready::wait(&self.0, PollFlags::IN, timeout);
        let mut event = [std::mem::MaybeUninit::uninit()];
        let _ = rustix::event::epoll::wait(&self.0, &mut event, Some(&Default::default()));
    }
}

/// Elsewhere there is nothing for it but to look again soon.
#[cfg(not(target_os = "linux"))]
struct PeerWatcher;

#[cfg(not(target_os = "linux"))]
impl PeerWatcher {
    fn on(_: &OwnedFd) -> io::Result<Self> {
        Ok(Self)
    }

    fn wait(&self, timeout: Duration) {
        std::thread::sleep(timeout.min(Duration::from_millis(20)));
    }
}

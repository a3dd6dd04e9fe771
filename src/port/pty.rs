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

use super::connection::{Connection, ContentSink};
use super::poll;

/// The master side of a pseudo-terminal. Like a serial port, it stays open and reports no event
/// when the program at the other end exits.
pub(super) struct Pty {
    master: File,
    peer_watcher: PeerWatcher,
    terminal: PathBuf,
    link: PathBuf,
}

impl Pty {
    pub(super) fn create(link: &Path) -> io::Result<Self> {
        // Check this first: the new terminal may get the name that a stale link points to.
        if is_stale_link(link) {
            fs::remove_file(link)?;
        }
        let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
        rustix::io::fcntl_setfd(&master, FdFlags::CLOEXEC)?;
        grantpt(&master)?;
        unlockpt(&master)?;
        let terminal = PathBuf::from(OsString::from_vec(ptsname(&master, [])?.into_bytes()));
        make_raw(&terminal)?;
        rustix::io::ioctl_fionbio(&master, true)?;
        let peer_watcher = PeerWatcher::new(&master)?;
        symlink(&terminal, link)?;
        Ok(Self { master: master.into(), peer_watcher, terminal, link: link.into() })
    }
}

/// Whether `link` points to a pseudo-terminal that no longer exists, as after `kill -9`. Terminal
/// names are reused, so a terminal that is newer than the link belongs to someone else.
fn is_stale_link(link: &Path) -> bool {
    let Ok(target) = fs::read_link(link) else { return false };
    let created = |file: fs::Metadata| (file.ctime(), file.ctime_nsec());
    let is_pty = target.to_str().is_some_and(super::serial::is_pty_name);
    is_pty
        && match (fs::metadata(&target), fs::symlink_metadata(link)) {
            (Ok(terminal), Ok(link)) => created(terminal) > created(link),
            _ => true,
        }
}

/// Sets raw mode. By default a terminal echoes its input and turns CR into LF.
fn make_raw(terminal: &Path) -> io::Result<()> {
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let terminal = rustix::fs::open(terminal, flags, Mode::empty())?;
    let mut modes = tcgetattr(&terminal)?;
    modes.make_raw();
    Ok(tcsetattr(&terminal, OptionalActions::Now, &modes)?)
}

impl Connection for Pty {
    fn read(&self, timeout: Duration, sink: ContentSink<'_>) -> io::Result<()> {
        if poll::read(&self.master, timeout, sink).is_err() {
            self.peer_watcher.wait(timeout);
        }
        Ok(())
    }

    /// Fails while no program has the terminal open. Otherwise the bytes would be queued, and the
    /// next program would read stale data.
    fn write(&self, bytes: &[u8], timeout: Duration) -> io::Result<usize> {
        if !self.has_peer() {
            return Err(ErrorKind::NotConnected.into());
        }
        poll::write(&self.master, bytes, timeout)
    }

    fn has_peer(&self) -> bool {
        poll::wait(&self.master, PollFlags::IN, Duration::ZERO)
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

/// Waits for the next program to write. While no program has the terminal open, `poll` returns a
/// hang-up at once and so cannot wait. An edge-triggered epoll reports the hang-up only once.
#[cfg(target_os = "linux")]
struct PeerWatcher(OwnedFd);

#[cfg(target_os = "linux")]
impl PeerWatcher {
    fn new(master: &OwnedFd) -> io::Result<Self> {
        use rustix::event::epoll::{self, CreateFlags, EventData, EventFlags};

        let epoll = epoll::create(CreateFlags::CLOEXEC)?;
        epoll::add(&epoll, master, EventData::new_u64(0), EventFlags::IN | EventFlags::ET)?;
        Ok(Self(epoll))
    }

    fn wait(&self, timeout: Duration) {
        // Wait with `poll`, whose timeout is finer than epoll's. Then fetch the event to clear it.
        let _ = poll::wait(&self.0, PollFlags::IN, timeout);
        let mut event = [std::mem::MaybeUninit::uninit()];
        let _ = rustix::event::epoll::wait(&self.0, &mut event, Some(&Default::default()));
    }
}

/// Without epoll, sleeps for a short time so that the caller can try again.
#[cfg(not(target_os = "linux"))]
struct PeerWatcher;

#[cfg(not(target_os = "linux"))]
impl PeerWatcher {
    fn new(_: &OwnedFd) -> io::Result<Self> {
        Ok(Self)
    }

    fn wait(&self, timeout: Duration) {
        /// Limits the delay of a new program's first bytes, and costs little processor time.
        const POLL_INTERVAL: Duration = Duration::from_millis(20);
        std::thread::sleep(timeout.min(POLL_INTERVAL));
    }
}

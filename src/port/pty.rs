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
use rustix::termios::{ControlModes, OptionalActions, tcgetattr, tcsetattr};

use super::connection::{Connection, ContentSink};
use super::{poll, termios};
use crate::wire::{LineSettings, Parity, StopBits};

/// The master side of a pseudo-terminal. Like a serial port, it stays open and reports no event
/// when the program at the other end exits.
pub(super) struct Pty {
    master: File,
    peer_watcher: PeerWatcher,
    terminal: PathBuf,
    link: PathBuf,
    /// macOS resets a terminal's modes at each first open, so there it is never closed.
    _kept_open: Option<OwnedFd>,
}

impl Pty {
    pub(super) fn create(link: &Path, settings: LineSettings) -> io::Result<Self> {
        // Check this first: the new terminal may get the name that a stale link points to.
        if is_stale_link(link) {
            fs::remove_file(link)?;
        }
        let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
        rustix::io::fcntl_setfd(&master, FdFlags::CLOEXEC)?;
        grantpt(&master)?;
        unlockpt(&master)?;
        let terminal = PathBuf::from(OsString::from_vec(ptsname(&master, [])?.into_bytes()));
        let _kept_open = Some(set_up(&terminal, settings)?).filter(|_| cfg!(target_os = "macos"));
        rustix::io::ioctl_fionbio(&master, true)?;
        let peer_watcher = PeerWatcher::new(&master)?;
        symlink(&terminal, link)?;
        Ok(Self { master: master.into(), peer_watcher, terminal, link: link.into(), _kept_open })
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

/// Opens the terminal and sets raw mode: by default it echoes its input and turns CR into LF. It
/// also gets the rate and the stop bits, so that a program that sets neither changes nothing.
fn set_up(terminal: &Path, settings: LineSettings) -> io::Result<OwnedFd> {
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let terminal = rustix::fs::open(terminal, flags, Mode::empty())?;
    let mut modes = tcgetattr(&terminal)?;
    modes.make_raw();
    modes.set_output_speed(settings.baud)?;
    modes.control_modes.set(ControlModes::CSTOPB, settings.format.stop_bits != StopBits::One);
    tcsetattr(&terminal, OptionalActions::Now, &modes)?;
    Ok(terminal)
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

    /// Linux forces a pty to 8 bits without parity, but keeps the flags for odd, mark and space.
    /// So even parity looks like none, and neither replaces the given parity.
    fn peer_settings(&self, given: LineSettings) -> Option<LineSettings> {
        let modes = tcgetattr(&self.master).ok()?;
        let mut settings = termios::settings(&modes);
        let format = &mut settings.format;
        if (format.data_bits, format.parity) == (8, Parity::None) {
            format.data_bits = given.format.data_bits;
            format.parity = match termios::parity(&modes) {
                Parity::Even => given.format.parity,
                visible => visible,
            };
        }
        // A rate of 0 means "hang up".
        Some(settings).filter(|settings| settings.baud > 0)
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

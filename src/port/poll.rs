//! Reads and writes with a precise timeout on a non-blocking descriptor or socket.

use std::io::{self, ErrorKind, Read, Write};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fd::AsFd;
use rustix::io::Errno;

use super::connection::{ContentSink, READ_SIZE};
use crate::wire::Content;

/// Longer timeouts overflow `poll` on some systems. Every caller handles an early return.
const MAX_WAIT: Duration = Duration::from_secs(3600);

/// Waits until `source` is ready. The flags are empty after a timeout or a signal.
pub(super) fn wait(
    source: &impl AsFd,
    wanted: PollFlags,
    timeout: Duration,
) -> io::Result<PollFlags> {
    let timeout = Timespec::try_from(timeout.min(MAX_WAIT)).map_err(io::Error::other)?;
    let mut watched = [PollFd::new(source, wanted)];
    match poll(&mut watched, Some(&timeout)) {
        Ok(_) | Err(Errno::INTR) => Ok(watched[0].revents()),
        Err(error) => Err(error.into()),
    }
}

/// Waits up to `timeout` and reads once. It also reads after a hang-up, so that the peer's last
/// bytes are not lost.
pub(super) fn read(
    mut source: impl AsFd + Read,
    timeout: Duration,
    sink: ContentSink<'_>,
) -> io::Result<()> {
    if wait(&source, PollFlags::IN, timeout)?.is_empty() {
        return Ok(());
    }
    let mut buffer = [0; READ_SIZE];
    match source.read(&mut buffer) {
        Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
        Ok(count) => sink(Content::Bytes(&buffer[..count])),
        Err(error) if is_transient(&error) => {}
        Err(error) => return Err(error),
    }
    Ok(())
}

/// Writes as much as fits. If nothing fits, waits up to `timeout` for room and returns 0.
pub(super) fn write(
    mut destination: impl AsFd + Write,
    bytes: &[u8],
    timeout: Duration,
) -> io::Result<usize> {
    match destination.write(bytes) {
        Err(error) if is_transient(&error) => {
            wait(&destination, PollFlags::OUT, timeout).map(|_| 0)
        }
        result => result,
    }
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

//! Reads and writes with a precise timeout, on a descriptor or socket that does not block.

use std::io::{self, ErrorKind, Read, Write};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fd::AsFd;
use rustix::io::Errno;

use super::line::{Heard, READ_SIZE};
use crate::wire::Content;

/// Longer waits overflow some systems' `poll`. Every caller is ready to wake early.
const MAX_WAIT: Duration = Duration::from_secs(3600);

/// What `source` became ready for; nothing if the time ran out or a signal came.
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

/// Reads even after a hang-up, so that a peer's last bytes are not lost.
pub(super) fn read(
    mut source: impl AsFd + Read,
    timeout: Duration,
    heard: Heard<'_>,
) -> io::Result<()> {
    if wait(&source, PollFlags::IN, timeout)?.is_empty() {
        return Ok(());
    }
    let mut buffer = [0; READ_SIZE];
    match source.read(&mut buffer) {
        Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
        Ok(count) => heard(Content::Bytes(&buffer[..count])),
        Err(error) if is_passing(&error) => {}
        Err(error) => return Err(error),
    }
    Ok(())
}

pub(super) fn write(
    mut sink: impl AsFd + Write,
    bytes: &[u8],
    timeout: Duration,
) -> io::Result<usize> {
    match sink.write(bytes) {
        Err(error) if is_passing(&error) => wait(&sink, PollFlags::OUT, timeout).map(|_| 0),
        result => result,
    }
}

fn is_passing(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

//! What each kind of port implements.

use std::io;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use crate::wire::{Content, LineSettings};

/// The most that one read returns. It is also the size of a terminal's input queue.
pub(super) const READ_SIZE: usize = 4096;

/// Takes bytes and events in the order of the line.
pub(super) type Heard<'a> = &'a mut dyn FnMut(Content<'_>);

/// One open connection. One thread may read it while another writes.
pub(super) trait Line: Send + Sync {
    /// Waits up to `timeout` for something to be heard. An error means that the line is gone.
    fn read(&self, timeout: Duration, heard: Heard<'_>) -> io::Result<()>;

    /// Waits up to `timeout` for room, and says how many bytes went out.
    fn write(&self, bytes: &[u8], timeout: Duration) -> io::Result<usize>;

    fn configure(&self, _settings: LineSettings) -> io::Result<()> {
        Ok(())
    }

    /// False where it is known that nobody is at the other end.
    fn has_peer(&self) -> bool {
        true
    }

    fn reports_line_errors(&self) -> bool {
        false
    }
}

/// Gets the next connection when there is none.
pub(super) trait Dialer: Send {
    /// Tries for about `timeout`.
    fn dial(&mut self, settings: LineSettings, timeout: Duration) -> Option<Arc<dyn Line>>;

    /// How long a connection that has stopped sending may still be written to.
    fn grace(&self) -> Duration {
        Duration::ZERO
    }
}

/// Spaces attempts out, so that a peer that refuses at once is not hammered.
#[derive(Default)]
pub(super) struct Retry {
    last: Option<Instant>,
}

impl Retry {
    const INTERVAL: Duration = Duration::from_millis(250);

    /// Waits for the next attempt, or for `timeout` if that is sooner; true in the first case.
    pub(super) fn is_due_within(&mut self, timeout: Duration) -> bool {
        let wait =
            self.last.map_or(Duration::ZERO, |at| Self::INTERVAL.saturating_sub(at.elapsed()));
        thread::sleep(wait.min(timeout));
        if wait <= timeout {
            self.last = Some(Instant::now());
        }
        wait <= timeout
    }
}

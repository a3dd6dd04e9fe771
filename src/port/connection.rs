//! The traits that each kind of port implements, and the types that they share.

use std::io;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use crate::wire::{Content, LineSettings};

/// The most bytes that one read returns. It equals the size of a terminal's input queue.
pub(super) const READ_SIZE: usize = 4096;

/// Receives bytes and line events in the order in which they arrived.
pub(super) type ContentSink<'a> = &'a mut dyn FnMut(Content<'_>);

/// What a port is opened for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// DTR and RTS are dropped, and every write is refused.
    Listen,
    /// DTR and RTS are raised, as a controller raises them.
    Transmit,
}

/// How to open a serial port.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PortOptions {
    /// Open it even if another program has it open.
    pub(crate) take_port: bool,
    /// Leave DTR up while listening. Many USB CDC devices send nothing without it.
    pub(crate) keep_dtr: bool,
}

/// One open connection. One thread may read it while another writes.
pub(super) trait Connection: Send + Sync {
    /// Waits up to `timeout` for data, and passes it to `sink`. An error means that the connection
    /// is lost.
    fn read(&self, timeout: Duration, sink: ContentSink<'_>) -> io::Result<()>;

    /// Waits up to `timeout` for buffer space, and returns the number of bytes written.
    fn write(&self, bytes: &[u8], timeout: Duration) -> io::Result<usize>;

    fn configure(&self, _settings: LineSettings) -> io::Result<()> {
        Ok(())
    }

    /// The settings that the driver has in force, which may differ from those asked for.
    fn actual_settings(&self) -> Option<LineSettings> {
        None
    }

    /// For `pty:`, the settings that the other program has set. What a pty cannot show is taken
    /// from `given`.
    fn peer_settings(&self, _given: LineSettings) -> Option<LineSettings> {
        None
    }

    /// False only if it is known that no peer is connected.
    fn has_peer(&self) -> bool {
        true
    }

    /// Whether the driver can be trusted to report parity and framing errors.
    fn reports_line_errors(&self) -> bool {
        false
    }
}

/// Makes a new connection: reopens an adapter, connects again, or accepts the next peer.
pub(super) trait Connector: Send {
    /// Tries to connect for about `timeout`.
    fn connect(&mut self, settings: LineSettings, timeout: Duration)
    -> Option<Arc<dyn Connection>>;

    /// How long a peer that has closed its sending half may still be written to.
    fn half_close_time(&self) -> Duration {
        Duration::ZERO
    }
}

/// Limits the rate of connection attempts, since a peer may refuse each one at once.
#[derive(Default)]
pub(super) struct RetryTimer {
    last: Option<Instant>,
}

impl RetryTimer {
    /// Short enough that little traffic is lost after a peer comes back.
    const INTERVAL: Duration = Duration::from_millis(250);

    /// Sleeps until the next attempt is due, but no longer than `timeout`. Returns whether it is
    /// due.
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

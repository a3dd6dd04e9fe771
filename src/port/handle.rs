//! [`Port`]: timestamps what is read, reconnects, and reports a lost connection as an event.

use std::io::{self, ErrorKind};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use super::connection::{Connection, Connector, PortOptions, READ_SIZE, Role};
use super::serial::Holder;
use super::{Address, PortError, now, serial, tcp};
use crate::sync::lock;
use crate::wire::{Chunk, Chunks, Content, Direction, LineEvent, LineSettings, Notice, StopBits};

/// A write fails if the peer accepts no bytes for this long, plus the time to send a full queue.
const WRITE_TIMEOUT: Duration = Duration::from_secs(5);
/// Time for a program that has just opened a pty to configure and flush it. Bytes written earlier
/// would be lost.
const PEER_SETUP_TIME: Duration = Duration::from_millis(50);
/// A driver may read back the rate that its divisor gives. A UART tolerates this much difference.
const RATE_TOLERANCE_PERCENT: u32 = 2;

/// An open port. One thread may read it while another writes.
///
/// The port must be read regularly: a read is what reopens a lost adapter or accepts the next peer.
pub(crate) struct Port {
    address: Address,
    role: Role,
    /// The other program that had the port open at the start.
    holder: Option<Holder>,
    connector: Option<Mutex<Box<dyn Connector>>>,
    state: Mutex<PortState>,
}

struct PortState {
    settings: LineSettings,
    status: ConnectionState,
}

#[derive(Clone)]
enum ConnectionState {
    /// No peer has connected yet, so the first connection is not reported as a reconnection.
    NeverConnected,
    Open(Arc<dyn Connection>),
    /// The peer has stopped sending, but may be written to until the given time.
    HalfClosed(Arc<dyn Connection>, Instant),
    Lost,
}

impl Port {
    /// Opens a serial port or connects, or starts to wait for a peer (`listen://`, `pty:`).
    pub(crate) fn open(
        address: &Address,
        settings: LineSettings,
        role: Role,
        options: PortOptions,
    ) -> Result<Self, PortError> {
        let holder = Self::other_holder(address, options)?;
        match Self::try_open(address.clone(), settings, role, options) {
            Ok(port) => Ok(Self { holder, ..port }),
            Err(cause) => {
                let holder = holder.filter(|_| cause.kind() == ErrorKind::ResourceBusy);
                Err(PortError { address: address.clone(), cause, holder })
            }
        }
    }

    /// The other program that has a serial port open. It fails if the port must be left to it.
    pub(crate) fn other_holder(
        address: &Address,
        options: PortOptions,
    ) -> Result<Option<Holder>, PortError> {
        let Address::Serial(name) = address else { return Ok(None) };
        serial::other_holder(name, options).map_err(|holder| PortError::in_use(address, holder))
    }

    fn try_open(
        mut address: Address,
        settings: LineSettings,
        role: Role,
        options: PortOptions,
    ) -> io::Result<Self> {
        let (connector, connection): (Option<Box<dyn Connector>>, _) = match &mut address {
            Address::Serial(name) => {
                let (adapter, connection) = serial::Adapter::open(name, settings, role, options)?;
                (Some(Box::new(adapter)), Some(connection))
            }
            Address::Tcp(peer) => {
                let (client, connection) = tcp::Client::connect(peer)?;
                (Some(Box::new(client)), Some(connection))
            }
            Address::Listen(local) => {
                let (server, bound) = tcp::Server::bind(local)?;
                *local = bound.to_string();
                (Some(Box::new(server)), None)
            }
            #[cfg(unix)]
            Address::Pty(link) => {
                (None, Some(Arc::new(super::pty::Pty::create(link, settings)?) as _))
            }
            #[cfg(not(unix))]
            Address::Pty(_) => {
                let message = "this system has no ptys; use listen://, or a virtual COM port pair";
                return Err(io::Error::new(ErrorKind::Unsupported, message));
            }
        };
        Ok(Self::from_parts(address, settings, role, connector, connection))
    }

    pub(super) fn from_parts(
        address: Address,
        settings: LineSettings,
        role: Role,
        connector: Option<Box<dyn Connector>>,
        connection: Option<Arc<dyn Connection>>,
    ) -> Self {
        let status = connection.map_or(ConnectionState::NeverConnected, ConnectionState::Open);
        let state = Mutex::new(PortState { settings, status });
        Self { address, role, holder: None, connector: connector.map(Mutex::new), state }
    }

    /// The address. For `listen://0` it has the port number that the system chose.
    pub(crate) fn address(&self) -> &Address {
        &self.address
    }

    pub(crate) fn settings(&self) -> LineSettings {
        lock(&self.state).settings
    }

    /// The settings in force. They differ from [`settings`](Self::settings) where the driver has
    /// silently dropped one.
    pub(crate) fn actual_settings(&self) -> LineSettings {
        let asked = self.settings();
        let read_back = self.connection().and_then(|connection| connection.actual_settings());
        let mut actual = read_back.unwrap_or(asked);
        if actual.baud.abs_diff(asked.baud) <= asked.baud / 100 * RATE_TOLERANCE_PERCENT {
            actual.baud = asked.baud;
        }
        // Unix has one flag for 1.5 and 2 stop bits.
        if (asked.format.stop_bits, actual.format.stop_bits)
            == (StopBits::OneAndHalf, StopBits::Two)
        {
            actual.format.stop_bits = StopBits::OneAndHalf;
        }
        actual
    }

    /// A warning if the driver has dropped a setting.
    pub(crate) fn settings_warning(&self) -> Option<Notice> {
        let (address, asked, actual) = (&self.address, self.settings(), self.actual_settings());
        let warning = format!("{address} did not accept {asked}, and runs at {actual}");
        (actual != asked).then_some(Notice::Warning(warning))
    }

    /// What the user should know about a port that has just been opened.
    pub(crate) fn warnings(&self) -> impl Iterator<Item = Notice> {
        let shared = self.holder.as_ref().map(|holder| {
            let address = &self.address;
            format!("{holder} also has {address} open; if both read it, each loses bytes")
        });
        shared.map(Notice::Warning).into_iter().chain(self.settings_warning())
    }

    /// For `pty:`, the settings that the program at the other end has set.
    pub(crate) fn peer_settings(&self) -> Option<LineSettings> {
        self.connection()?.peer_settings(self.settings())
    }

    /// Changes the settings, for later connections too.
    pub(crate) fn configure(&self, settings: LineSettings) -> io::Result<()> {
        self.connection().map_or(Ok(()), |connection| connection.configure(settings))?;
        lock(&self.state).settings = settings;
        Ok(())
    }

    /// Whether the driver can be trusted to report parity and framing errors.
    pub(crate) fn reports_line_errors(&self) -> bool {
        self.connection().is_some_and(|connection| connection.reports_line_errors())
    }

    /// Whether a peer is connected, as far as that can be known.
    pub(crate) fn has_peer(&self) -> bool {
        self.connection().is_some_and(|connection| connection.has_peer())
    }

    /// Waits up to `timeout` for a peer to connect. Reads nothing.
    pub(crate) fn wait_for_peer(&self, timeout: Duration) -> bool {
        let start = Instant::now();
        while !self.has_peer() {
            let Some(left) = timeout.checked_sub(start.elapsed()) else { return false };
            if self.connection().is_some() {
                thread::sleep(left.min(PEER_SETUP_TIME));
                if self.has_peer() {
                    thread::sleep(PEER_SETUP_TIME);
                }
            } else {
                self.reconnect(left);
            }
        }
        true
    }

    /// Waits up to `timeout` for one read, and adds its bytes and events to `received`, with
    /// `direction` and a timestamp from [`now`]. It may return early with nothing.
    ///
    /// It cannot fail: disconnection and reconnection are reported as events.
    pub(crate) fn read(&self, timeout: Duration, direction: Direction, received: &mut Chunks) {
        let mut time = None;
        let mut push = |content: Content<'_>| {
            let time = Some(*time.get_or_insert_with(now));
            received.push(Chunk::with_content(direction, time, content));
        };
        match self.connection() {
            Some(connection) => {
                if connection.read(timeout, &mut push).is_err() {
                    self.disconnect(connection);
                    push(Content::Event(&LineEvent::Disconnected));
                }
            }
            None => {
                if self.reconnect(timeout) {
                    push(Content::Event(&LineEvent::Reconnected));
                }
            }
        }
    }

    /// Writes all of `bytes`. Fails with `NotConnected` while there is no peer, and with `TimedOut`
    /// if the peer stops accepting bytes.
    pub(crate) fn write(&self, mut bytes: &[u8]) -> io::Result<()> {
        let write_timeout = WRITE_TIMEOUT + self.settings().char_time() * READ_SIZE as u32;
        let mut last_progress = Instant::now();
        while !bytes.is_empty() {
            let left =
                write_timeout.checked_sub(last_progress.elapsed()).ok_or(ErrorKind::TimedOut)?;
            let written = self.write_some(bytes, left)?;
            if written > 0 {
                bytes = &bytes[written..];
                last_progress = Instant::now();
            }
        }
        Ok(())
    }

    /// Writes what there is room for, or else waits up to `timeout` for room and returns 0.
    pub(crate) fn write_some(&self, bytes: &[u8], timeout: Duration) -> io::Result<usize> {
        if self.role == Role::Listen {
            return Err(io::Error::new(ErrorKind::PermissionDenied, "the port only listens"));
        }
        let status = lock(&self.state).status.clone();
        match status {
            ConnectionState::Open(connection) | ConnectionState::HalfClosed(connection, _) => {
                connection.write(bytes, timeout)
            }
            ConnectionState::NeverConnected | ConnectionState::Lost => {
                Err(ErrorKind::NotConnected.into())
            }
        }
    }

    fn connection(&self) -> Option<Arc<dyn Connection>> {
        match &lock(&self.state).status {
            ConnectionState::Open(connection) => Some(Arc::clone(connection)),
            _ => None,
        }
    }

    fn disconnect(&self, connection: Arc<dyn Connection>) {
        let half_close_time = self
            .connector
            .as_ref()
            .map_or(Duration::ZERO, |connector| lock(connector).half_close_time());
        lock(&self.state).status = if half_close_time.is_zero() {
            ConnectionState::Lost
        } else {
            ConnectionState::HalfClosed(connection, Instant::now() + half_close_time)
        };
    }

    /// Tries to get a new connection. Returns true if it replaces one that was lost.
    fn reconnect(&self, timeout: Duration) -> bool {
        let connection =
            self.connector.as_ref().and_then(|d| lock(d).connect(self.settings(), timeout));
        let status = &mut lock(&self.state).status;
        let was_lost = !matches!(status, ConnectionState::NeverConnected);
        match (connection, &*status) {
            (Some(connection), _) => {
                *status = ConnectionState::Open(connection);
                return was_lost;
            }
            (None, ConnectionState::HalfClosed(_, until)) if *until <= Instant::now() => {
                *status = ConnectionState::Lost;
            }
            (None, _) => {}
        }
        false
    }
}

#[cfg(test)]
mod tests;

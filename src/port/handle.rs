//! The handle on a port: stamps what is read, and turns a lost line into events.

use std::io::{self, ErrorKind};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use super::line::{Dialer, Line, READ_SIZE};
use super::{Address, PortError, now, serial, tcp};
use crate::sync::lock;
use crate::wire::{Chunk, Chunks, Content, Direction, LineEvent, LineSettings};

/// How long a peer may refuse bytes before a write fails, beyond the time that a full queue takes.
const REPLY_TIMEOUT: Duration = Duration::from_secs(5);
/// A program that has just opened a port sets it up and then empties it.
const PEER_SETUP: Duration = Duration::from_millis(50);

/// What a port is opened for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// DTR and RTS are dropped, and every write is refused.
    Listen,
    /// DTR and RTS are raised, as a controller raises them.
    Talk,
}

/// An open port. One thread may read it while another writes.
///
/// Reading keeps it alive: that is when a lost adapter is reopened and the next peer accepted.
pub(crate) struct Port {
    address: Address,
    role: Role,
    dialer: Option<Mutex<Box<dyn Dialer>>>,
    state: Mutex<State>,
}

struct State {
    settings: LineSettings,
    connection: Connection,
}

#[derive(Clone)]
enum Connection {
    /// No peer has come yet, so the first one is no reconnection.
    Awaited,
    Open(Arc<dyn Line>),
    /// It sends no more, but may be listening until the given time.
    Parting(Arc<dyn Line>, Instant),
    Lost,
}

impl Port {
    /// Opens a serial port or connects, or starts to wait for a peer (`listen://`, `pty:`).
    pub(crate) fn open(
        address: &Address,
        settings: LineSettings,
        role: Role,
    ) -> Result<Self, PortError> {
        Self::connect(address.clone(), settings, role)
            .map_err(|cause| PortError { address: address.clone(), cause })
    }

    fn connect(mut address: Address, settings: LineSettings, role: Role) -> io::Result<Self> {
        let (dialer, line): (Option<Box<dyn Dialer>>, _) = match &mut address {
            Address::Serial(name) => {
                let (adapter, line) = serial::Adapter::open(name, settings, role)?;
                (Some(Box::new(adapter)), Some(line))
            }
            Address::Tcp(peer) => {
                let (client, line) = tcp::Client::connect(peer)?;
                (Some(Box::new(client)), Some(line))
            }
            Address::Listen(local) => {
                let (server, bound) = tcp::Server::bind(local)?;
                *local = bound.to_string();
                (Some(Box::new(server)), None)
            }
            #[cfg(unix)]
            Address::Pty(link) => (None, Some(Arc::new(super::pty::Pty::create(link)?) as _)),
            #[cfg(not(unix))]
            Address::Pty(_) => {
                let way_out = "this system has no ptys; use listen://, or a virtual COM port pair";
                return Err(io::Error::new(ErrorKind::Unsupported, way_out));
            }
        };
        Ok(Self::assemble(address, settings, role, dialer, line))
    }

    pub(super) fn assemble(
        address: Address,
        settings: LineSettings,
        role: Role,
        dialer: Option<Box<dyn Dialer>>,
        line: Option<Arc<dyn Line>>,
    ) -> Self {
        let connection = line.map_or(Connection::Awaited, Connection::Open);
        let state = Mutex::new(State { settings, connection });
        Self { address, role, dialer: dialer.map(Mutex::new), state }
    }

    /// Where it is. For `listen://0` this names the port number that the system chose.
    pub(crate) fn address(&self) -> &Address {
        &self.address
    }

    pub(crate) fn settings(&self) -> LineSettings {
        lock(&self.state).settings
    }

    /// Changes the settings, for later connections too.
    pub(crate) fn configure(&self, settings: LineSettings) -> io::Result<()> {
        self.line().map_or(Ok(()), |line| line.configure(settings))?;
        lock(&self.state).settings = settings;
        Ok(())
    }

    /// Whether the absence of parity and framing events means that there were none.
    pub(crate) fn reports_line_errors(&self) -> bool {
        self.line().is_some_and(|line| line.reports_line_errors())
    }

    /// Whether a write could reach anyone.
    pub(crate) fn has_peer(&self) -> bool {
        self.line().is_some_and(|line| line.has_peer())
    }

    /// Waits up to `timeout` for someone to talk to, without reading anything.
    pub(crate) fn wait_for_peer(&self, timeout: Duration) -> bool {
        let start = Instant::now();
        while !self.has_peer() {
            let Some(left) = timeout.checked_sub(start.elapsed()) else { return false };
            if self.line().is_some() {
                thread::sleep(left.min(PEER_SETUP));
                if self.has_peer() {
                    thread::sleep(PEER_SETUP);
                }
            } else {
                self.redial(left);
            }
        }
        true
    }

    /// Waits up to `timeout` for one read, and adds its bytes and events to `heard`, stamped by
    /// [`now`] and labelled `direction`. It may return early with nothing.
    ///
    /// It cannot fail: losing the line and getting it back are events.
    pub(crate) fn read(&self, timeout: Duration, direction: Direction, heard: &mut Chunks) {
        let mut time = None;
        let mut push = |content: Content<'_>| {
            let time = Some(*time.get_or_insert_with(now));
            heard.push(Chunk::with_content(direction, time, content));
        };
        match self.line() {
            Some(line) => {
                if line.read(timeout, &mut push).is_err() {
                    self.part_from(line);
                    push(Content::Event(&LineEvent::Disconnected));
                }
            }
            None => {
                if self.redial(timeout) {
                    push(Content::Event(&LineEvent::Reconnected));
                }
            }
        }
    }

    /// Hands all of `bytes` to the system. Fails with `NotConnected` while there is no peer, and
    /// with `TimedOut` if the peer stops taking bytes.
    pub(crate) fn write(&self, mut bytes: &[u8]) -> io::Result<()> {
        let reply_timeout = REPLY_TIMEOUT + self.settings().char_time() * READ_SIZE as u32;
        let mut progress = Instant::now();
        while !bytes.is_empty() {
            let left = reply_timeout.checked_sub(progress.elapsed()).ok_or(ErrorKind::TimedOut)?;
            let written = self.write_some(bytes, left)?;
            if written > 0 {
                bytes = &bytes[written..];
                progress = Instant::now();
            }
        }
        Ok(())
    }

    /// Writes what there is room for, or else waits up to `timeout` for room and returns 0.
    pub(crate) fn write_some(&self, bytes: &[u8], timeout: Duration) -> io::Result<usize> {
        if self.role == Role::Listen {
            return Err(io::Error::new(ErrorKind::PermissionDenied, "the port only listens"));
        }
        let connection = lock(&self.state).connection.clone();
        match connection {
            Connection::Open(line) | Connection::Parting(line, _) => line.write(bytes, timeout),
            Connection::Awaited | Connection::Lost => Err(ErrorKind::NotConnected.into()),
        }
    }

    fn line(&self) -> Option<Arc<dyn Line>> {
        match &lock(&self.state).connection {
            Connection::Open(line) => Some(Arc::clone(line)),
            _ => None,
        }
    }

    fn part_from(&self, line: Arc<dyn Line>) {
        let grace = self.dialer.as_ref().map_or(Duration::ZERO, |dialer| lock(dialer).grace());
        lock(&self.state).connection = if grace.is_zero() {
            Connection::Lost
        } else {
            Connection::Parting(line, Instant::now() + grace)
        };
    }

    /// Tries for the next connection; true if that mends a loss.
    fn redial(&self, timeout: Duration) -> bool {
        let line = self.dialer.as_ref().and_then(|d| lock(d).dial(self.settings(), timeout));
        let connection = &mut lock(&self.state).connection;
        let was_lost = !matches!(connection, Connection::Awaited);
        match (line, &*connection) {
            (Some(line), _) => {
                *connection = Connection::Open(line);
                return was_lost;
            }
            (None, Connection::Parting(_, until)) if *until <= Instant::now() => {
                *connection = Connection::Lost;
            }
            (None, _) => {}
        }
        false
    }
}

#[cfg(test)]
mod tests;

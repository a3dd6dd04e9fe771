//! `tcp://` and `listen://`.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use rustix::event::PollFlags;
use rustix::net::sockopt;

use super::line::{Dialer, Heard, Line, Retry};
use super::ready;
use crate::wire::LineSettings;

const FIRST_CONNECT: Duration = Duration::from_secs(5);
/// Shorter, because an attempt under way holds up the end of a run.
const RECONNECT: Duration = Duration::from_secs(1);
/// A display that loses power sends no FIN. Probes at this interval find that out.
const KEEPALIVE: Duration = Duration::from_secs(5);

struct Socket(TcpStream);

impl Socket {
    fn adopt(stream: TcpStream) -> io::Result<Arc<dyn Line>> {
        stream.set_nodelay(true)?;
        stream.set_nonblocking(true)?;
        // Older systems lack some of these, and the connection is of use without them.
        let _ = sockopt::set_socket_keepalive(&stream, true)
            .and_then(|()| sockopt::set_tcp_keepidle(&stream, KEEPALIVE))
            .and_then(|()| sockopt::set_tcp_keepintvl(&stream, KEEPALIVE));
        Ok(Arc::new(Self(stream)))
    }
}

impl Line for Socket {
    fn read(&self, timeout: Duration, heard: Heard<'_>) -> io::Result<()> {
        ready::read(&self.0, timeout, heard)
    }

    fn write(&self, bytes: &[u8], timeout: Duration) -> io::Result<usize> {
        ready::write(&self.0, bytes, timeout)
    }
}

pub(super) struct Client {
    peer: String,
    retry: Retry,
}

impl Client {
    pub(super) fn connect(peer: &str) -> io::Result<(Self, Arc<dyn Line>)> {
        let client = Self { peer: peer.into(), retry: Retry::default() };
        let line = client.attempt(FIRST_CONNECT)?;
        Ok((client, line))
    }

    fn attempt(&self, timeout: Duration) -> io::Result<Arc<dyn Line>> {
        let mut failure = ErrorKind::NotFound.into();
        for address in self.peer.to_socket_addrs()? {
            match TcpStream::connect_timeout(&address, timeout) {
                // Retrying a closed local port can end with the socket connected to itself.
                Ok(stream) if stream.local_addr()? == address => {
                    failure = ErrorKind::ConnectionRefused.into();
                }
                Ok(stream) => return Socket::adopt(stream),
                Err(error) => failure = error,
            }
        }
        Err(failure)
    }
}

impl Dialer for Client {
    fn dial(&mut self, _: LineSettings, timeout: Duration) -> Option<Arc<dyn Line>> {
        self.retry.is_due_within(timeout).then(|| self.attempt(RECONNECT).ok())?
    }
}

/// Serves one peer at a time, as a serial line does. The next one waits its turn.
pub(super) struct Server(TcpListener);

impl Server {
    pub(super) fn bind(local: &str) -> io::Result<(Self, SocketAddr)> {
        let listener = TcpListener::bind(local)?;
        listener.set_nonblocking(true)?;
        let bound = listener.local_addr()?;
        Ok((Self(listener), bound))
    }
}

impl Dialer for Server {
    fn dial(&mut self, _: LineSettings, timeout: Duration) -> Option<Arc<dyn Line>> {
        match ready::wait(&self.0, PollFlags::IN, timeout).and_then(|_| self.0.accept()) {
            Ok((stream, _)) => Socket::adopt(stream).ok(),
            Err(error) if error.kind() == ErrorKind::WouldBlock => None,
            Err(_) => {
                thread::sleep(timeout.min(RECONNECT));
                None
            }
        }
    }

    /// A client such as `nc -N` closes its sending half and then waits for the reply.
    fn grace(&self) -> Duration {
        Duration::from_secs(1)
    }
}

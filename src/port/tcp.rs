//! TCP ports: the client for `tcp://` and the server for `listen://`.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use rustix::event::PollFlags;
use rustix::net::sockopt;

use super::connection::{Connection, Connector, ContentSink, RetryTimer};
use super::poll;
use crate::wire::LineSettings;

/// Long enough for TCP to resend a lost SYN twice.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// Shorter than the first timeout, because the program cannot stop during an attempt.
const RECONNECT_TIMEOUT: Duration = Duration::from_secs(1);
/// A display that loses power sends no FIN. Keepalive probes at this interval detect that.
const KEEPALIVE_INTERVAL: Duration = Duration::from_secs(5);

struct Socket(TcpStream);

impl Socket {
    fn from_stream(stream: TcpStream) -> io::Result<Arc<dyn Connection>> {
        stream.set_nodelay(true)?;
        stream.set_nonblocking(true)?;
        // Older systems lack some of these options. The connection works without them.
        let _ = sockopt::set_socket_keepalive(&stream, true)
            .and_then(|()| sockopt::set_tcp_keepidle(&stream, KEEPALIVE_INTERVAL))
            .and_then(|()| sockopt::set_tcp_keepintvl(&stream, KEEPALIVE_INTERVAL));
        Ok(Arc::new(Self(stream)))
    }
}

impl Connection for Socket {
    fn read(&self, timeout: Duration, sink: ContentSink<'_>) -> io::Result<()> {
        poll::read(&self.0, timeout, sink)
    }

    fn write(&self, bytes: &[u8], timeout: Duration) -> io::Result<usize> {
        poll::write(&self.0, bytes, timeout)
    }
}

pub(super) struct Client {
    peer: String,
    retry: RetryTimer,
}

impl Client {
    pub(super) fn connect(peer: &str) -> io::Result<(Self, Arc<dyn Connection>)> {
        let client = Self { peer: peer.into(), retry: RetryTimer::default() };
        let connection = client.try_connect(CONNECT_TIMEOUT)?;
        Ok((client, connection))
    }

    fn try_connect(&self, timeout: Duration) -> io::Result<Arc<dyn Connection>> {
        let mut failure = ErrorKind::NotFound.into();
        for address in self.peer.to_socket_addrs()? {
            match TcpStream::connect_timeout(&address, timeout) {
                // Retrying a closed local port can end with the socket connected to itself.
                Ok(stream) if stream.local_addr()? == address => {
                    failure = ErrorKind::ConnectionRefused.into();
                }
                Ok(stream) => return Socket::from_stream(stream),
                Err(error) => failure = error,
            }
        }
        Err(failure)
    }
}

impl Connector for Client {
    fn connect(&mut self, _: LineSettings, timeout: Duration) -> Option<Arc<dyn Connection>> {
        self.retry.is_due_within(timeout).then(|| self.try_connect(RECONNECT_TIMEOUT).ok())?
    }
}

/// Serves one peer at a time, as a serial line does. Other peers wait in the accept queue.
pub(super) struct Server(TcpListener);

impl Server {
    pub(super) fn bind(local: &str) -> io::Result<(Self, SocketAddr)> {
        let listener = TcpListener::bind(local)?;
        listener.set_nonblocking(true)?;
        let bound = listener.local_addr()?;
        Ok((Self(listener), bound))
    }
}

impl Connector for Server {
    fn connect(&mut self, _: LineSettings, timeout: Duration) -> Option<Arc<dyn Connection>> {
        match poll::wait(&self.0, PollFlags::IN, timeout).and_then(|_| self.0.accept()) {
            Ok((stream, _)) => Socket::from_stream(stream).ok(),
            Err(error) if error.kind() == ErrorKind::WouldBlock => None,
            Err(_) => {
                thread::sleep(timeout.min(RECONNECT_TIMEOUT));
                None
            }
        }
    }

    /// A client such as `nc -N` closes its sending half and then waits for the reply.
    fn half_close_time(&self) -> Duration {
        Duration::from_secs(1)
    }
}

//! `--bridge`: forwards the bytes that one port receives to the other port.

use std::io::ErrorKind;
use std::time::{Duration, Instant};

use crate::pipeline::sender::ChunkSender;
use crate::port::Port;
use crate::wire::Notice;

/// How long one write waits, and so how soon a blocked bridge notices that the run is stopping.
const WRITE_TIMEOUT: Duration = Duration::from_millis(100);
/// How long a peer may accept no byte. Linux buffers this many seconds of data at 115200 baud.
const STALL_TIMEOUT: Duration = Duration::from_secs(5);

/// One direction of a bridge.
pub(super) struct Forwarder<'a> {
    to: &'a Port,
    /// The bytes that were discarded since the last successful write.
    undelivered: usize,
}

impl<'a> Forwarder<'a> {
    pub(super) fn to(to: &'a Port) -> Self {
        Self { to, undelivered: 0 }
    }

    /// Waits for a slow peer, as flow control would, but not for one that has stopped reading:
    /// many control programs never read their replies. Bytes for an absent peer are not kept,
    /// because a command that arrives minutes late does more harm than one that is lost.
    pub(super) fn send(&mut self, mut bytes: &[u8], sender: &ChunkSender) {
        let mut last_write = Instant::now();
        while !bytes.is_empty() {
            let may_wait = self.undelivered == 0
                && last_write.elapsed() < STALL_TIMEOUT
                && !sender.is_stopping();
            match self.to.write_some(bytes, if may_wait { WRITE_TIMEOUT } else { Duration::ZERO }) {
                Ok(0) if may_wait => {}
                Ok(0) => return self.discard(bytes, "it is not reading", sender),
                Ok(written) => {
                    (bytes, last_write) = (&bytes[written..], Instant::now());
                    self.report_undelivered(sender);
                }
                Err(error) if error.kind() == ErrorKind::NotConnected => {
                    return self.discard(bytes, "nothing is connected", sender);
                }
                Err(error) => return self.discard(bytes, &error.to_string(), sender),
            }
        }
    }

    fn discard(&mut self, bytes: &[u8], cause: &str, sender: &ChunkSender) {
        if self.undelivered == 0 {
            let to = self.to.address();
            sender.notify(Notice::Warning(format!(
                "cannot forward to {to}: {cause}; the bytes are still shown and recorded"
            )));
        }
        self.undelivered += bytes.len();
    }

    /// Warns of the bytes that were discarded, if any, and resets the count.
    pub(super) fn report_undelivered(&mut self, sender: &ChunkSender) {
        if self.undelivered > 0 {
            let (count, to) = (std::mem::take(&mut self.undelivered), self.to.address());
            sender.notify(Notice::Warning(format!("{count} bytes did not reach {to}")));
        }
    }
}

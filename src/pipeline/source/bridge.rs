//! `--bridge`: forwards the bytes that one port receives to the other port.

use std::io::ErrorKind;
use std::time::{Duration, Instant};

use crate::pipeline::sender::ChunkSender;
use crate::port::{Port, now};
use crate::wire::{Chunks, LineSettings, Notice, SourceCapabilities};

/// How long one write waits, and so how soon a blocked bridge notices that the run is stopping.
const WRITE_TIMEOUT: Duration = Duration::from_millis(100);
/// How long a peer may accept no byte. Linux buffers this many seconds of data at 115200 baud.
const STALL_TIMEOUT: Duration = Duration::from_secs(5);

/// One direction of a bridge.
pub(super) struct Forwarder<'a> {
    from: &'a Port,
    to: &'a Port,
    capabilities: SourceCapabilities,
    /// If `from` is a `pty:` and `to` a serial port: the pty's settings when they were last read.
    followed: Option<LineSettings>,
    /// The bytes that were discarded since the last successful write.
    undelivered: usize,
}

impl<'a> Forwarder<'a> {
    pub(super) fn new(from: &'a Port, to: &'a Port, capabilities: SourceCapabilities) -> Self {
        let follows = from.peer_settings().is_some() && to.address().is_serial();
        let followed = follows.then(|| from.settings());
        Self { from, to, capabilities, followed, undelivered: 0 }
    }

    /// Gives the serial port the settings that a program has set on the pty. Call it after each
    /// read, so that the bytes in `received` are sent with those settings.
    pub(super) fn follow_settings(&mut self, received: &Chunks, sender: &ChunkSender) {
        let Some(followed) = &mut self.followed else { return };
        let Some(wanted) = self.from.peer_settings().filter(|it| it != followed) else { return };
        *followed = wanted;
        let (from, to) = (self.from.address(), self.to.address());
        let change = format!("the program on {from} set {wanted}");
        if let Err(error) = self.to.configure(wanted) {
            return sender.notify(Notice::Warning(format!("{change}, but {to} cannot: {error}")));
        }
        sender.notify(Notice::Note(format!("{change}; {to} follows")));
        self.to.settings_warning().into_iter().for_each(|warning| sender.notify(warning));
        let time = received.get(0).and_then(|chunk| chunk.time).unwrap_or_else(now);
        sender.offer_settings(self.to.actual_settings(), self.capabilities, time);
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

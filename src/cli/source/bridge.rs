//! `--bridge`: passing what one port hears on to the other.

use std::io::ErrorKind;
use std::time::{Duration, Instant};

use super::tap::TICK;
use crate::cli::Notice;
use crate::cli::pipeline::ChunkSender;
use crate::port::Port;

/// How long a bridge waits for a peer to take a byte. Linux buffers this much at 115200 baud.
const STALL: Duration = Duration::from_secs(5);

/// One direction of a bridge.
pub(super) struct Forwarder<'a> {
    to: &'a Port,
    /// The bytes that found nobody there since the last that got through.
    undelivered: usize,
}

impl<'a> Forwarder<'a> {
    pub(super) fn to(to: &'a Port) -> Self {
        Self { to, undelivered: 0 }
    }

    /// Waits for a slow peer, as flow control would, but not for one that has stopped reading:
    /// many control programs never read their replies. Bytes for an absent peer are not kept,
    /// because a command that arrives minutes late does more harm than one that is lost.
    pub(super) fn send(&mut self, mut bytes: &[u8], inlet: &ChunkSender) {
        let mut progress = Instant::now();
        while !bytes.is_empty() {
            let may_wait =
                self.undelivered == 0 && progress.elapsed() < STALL && !inlet.is_stopping();
            match self.to.write_some(bytes, if may_wait { TICK } else { Duration::ZERO }) {
                Ok(0) if may_wait => {}
                Ok(0) => return self.give_up(bytes, "it is not reading", inlet),
                Ok(written) => {
                    (bytes, progress) = (&bytes[written..], Instant::now());
                    self.account(inlet);
                }
                Err(error) if error.kind() == ErrorKind::NotConnected => {
                    return self.give_up(bytes, "nothing is connected", inlet);
                }
                Err(error) => return self.give_up(bytes, &error.to_string(), inlet),
            }
        }
    }

    fn give_up(&mut self, bytes: &[u8], cause: &str, inlet: &ChunkSender) {
        if self.undelivered == 0 {
            let to = self.to.address();
            inlet.say(Notice::Warning(format!(
                "cannot forward to {to}: {cause}; the bytes are still shown and recorded"
            )));
        }
        self.undelivered += bytes.len();
    }

    pub(super) fn account(&mut self, inlet: &ChunkSender) {
        if self.undelivered > 0 {
            let (count, to) = (std::mem::take(&mut self.undelivered), self.to.address());
            inlet.say(Notice::Warning(format!("{count} bytes did not reach {to}")));
        }
    }
}

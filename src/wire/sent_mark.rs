//! The mark on bytes that tapline itself sent into a link that it watches.
//!
//! It is a marker event just before the bytes, with the same timestamp. The decoder turns it into a
//! flag on their records. Wireshark and release 0.1.0 show it as the marker that it is.

use super::{Chunk, Direction, LineEvent};

/// Recordings hold this text, so it must never change.
const NOTE: &str = "tapline itself sent the next bytes";

impl LineEvent {
    pub(crate) fn is_sent_mark(&self) -> bool {
        matches!(self, Self::Marker(note) if note == NOTE)
    }
}

impl Chunk<'_> {
    /// Calls `write` with the mark that must come before this chunk if tapline sent it.
    pub(crate) fn with_sent_mark<T>(&self, write: impl FnOnce(Chunk<'_>) -> T) -> T {
        let mark = LineEvent::Marker(NOTE.into());
        write(Chunk::event(Direction::Unknown, self.time, &mark).on(self.link))
    }
}

//! Chunks in, records out. The decoder owns no clock and does no I/O: it is handed bytes and time.

mod event;
mod explain;
mod record;

pub(crate) use event::Event;
pub use record::Record;
pub(crate) use record::{Attempt, Body, Ties};

use crate::protocol::{Families, Pins};
use crate::wire::{Chunk, Direction, Fidelity, Time};

/// What the decoder is told before it starts.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Settings {
    pub(crate) families: Families,
    pub(crate) pins: Pins,
    pub(crate) fidelity: Fidelity,
}

/// Bytes that are held until more bytes, or a silence, show what they are.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pending<'a> {
    pub(crate) link: &'a str,
    pub(crate) wire: Direction,
    pub(crate) time: Option<Time>,
    pub(crate) bytes: &'a [u8],
}

/// Turns chunks, cut anywhere, into records.
#[derive(Default)]
pub struct Decoder {
    count: u64,
}

impl Decoder {
    /// A decoder for every family, which learns each link's habits from its traffic.
    pub fn new() -> Self {
        Self::default()
    }

    pub(crate) fn with(_settings: Settings) -> Self {
        Self::default()
    }

    /// Takes one chunk, and hands `sink` each record that is now certain.
    pub fn feed(&mut self, chunk: Chunk<'_>, mut sink: impl FnMut(&Record<'_>)) {
        self.count += 1;
        sink(&Record {
            n: self.count,
            link: chunk.link,
            wire: chunk.direction,
            time: chunk.time,
            gap: None,
            bytes: chunk.bytes(),
            body: Body::Noise { excused: false },
            ties: Ties::default(),
            attempt: None,
        });
    }

    /// Says that the line has been silent until `now`, which may settle bytes or requests.
    pub fn advance(&mut self, _now: Time, _sink: impl FnMut(&Record<'_>)) {}

    /// Ends the input, and hands `sink` all that was held.
    pub fn finish(&mut self, _sink: impl FnMut(&Record<'_>)) {}

    /// When [`advance`](Self::advance) may next have something to report.
    pub(crate) fn deadline(&self) -> Option<Time> {
        None
    }

    pub(crate) fn pending(&self) -> impl Iterator<Item = Pending<'_>> {
        std::iter::empty()
    }
}

/// How strongly these bytes look like traffic of a known family: the number of bytes in sound
/// frames, counted twice where a check holds. Zero for anything that chance could give.
pub(crate) fn score(_bytes: &[u8]) -> u32 {
    0
}

//! Tests whether a network stream, a USB device or a file descriptor carries frames.

use std::fmt;

use super::Options;
use crate::wire::{Chunk, Direction};

/// Serial data scores at least one point per this many bytes. Chance matches score less.
const MAX_BYTES_PER_POINT: usize = 2;

/// The frame score and the number of bytes in each direction.
pub(super) struct FrameScore([(u32, usize); Direction::ALL.len()]);

impl FrameScore {
    pub(super) fn new<'a>(chunks: impl Iterator<Item = Chunk<'a>>, options: &Options) -> Self {
        let mut sides: [Vec<u8>; Direction::ALL.len()] = Default::default();
        chunks.for_each(|chunk| sides[chunk.direction as usize].extend(chunk.bytes()));
        Self(sides.map(|bytes| (options.score(&bytes), bytes.len())))
    }

    /// True if any one direction has enough frames.
    pub(super) fn is_serial(&self) -> bool {
        self.0
            .iter()
            .any(|&(score, length)| length > 0 && score as usize * MAX_BYTES_PER_POINT >= length)
    }
}

impl fmt::Display for FrameScore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (direction, (score, length)) in Direction::ALL.into_iter().zip(self.0) {
            if length > 0 {
                write!(f, "{direction:?} scores {score} in {length} bytes; ")?;
            }
        }
        write!(f, "serial needs 1 per {MAX_BYTES_PER_POINT} bytes")
    }
}

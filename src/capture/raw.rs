//! Reads plain bytes, which have no timestamps and no direction.

use super::{Input, Output, ReadError, ReadStatus, Reader};
use crate::wire::{Chunk, Direction};

pub(super) struct RawReader(pub(super) Input);

impl Reader for RawReader {
    fn step(&mut self, out: &mut Output) -> Result<ReadStatus, ReadError> {
        let Self(input) = self;
        if !input.require(1)? {
            input.warn_if_truncated(out);
            return Ok(ReadStatus::End);
        }
        let skipped = (out.options.skip as u64).saturating_sub(input.position());
        let bytes = input.window().get(skipped as usize..).unwrap_or_default();
        out.push(Chunk::new(Direction::Unknown, None, bytes));
        input.consume(input.window().len());
        Ok(ReadStatus::More)
    }

    fn progress(&self) -> Option<f64> {
        self.0.progress()
    }
}

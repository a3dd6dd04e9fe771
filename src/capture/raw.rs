//! Plain bytes, with neither time nor direction.

use super::{Cause, Flow, Input, Output, Reader};
use crate::wire::{Chunk, Direction};

pub(super) struct Raw(pub(super) Input);

impl Reader for Raw {
    fn step(&mut self, out: &mut Output) -> Result<Flow, Cause> {
        let Self(input) = self;
        if !input.require(1)? {
            input.report_break(out);
            return Ok(Flow::End);
        }
        let skipped = (out.options.skip as u64).saturating_sub(input.position());
        let bytes = input.window().get(skipped as usize..).unwrap_or_default();
        out.push(Chunk::new(Direction::Unknown, None, bytes));
        input.consume(input.window().len());
        Ok(Flow::More)
    }

    fn progress(&self) -> Option<f64> {
        self.0.progress()
    }
}

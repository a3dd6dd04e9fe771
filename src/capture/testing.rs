//! What the readers' tests share.

use std::io::Cursor;

use super::{Capture, CaptureError, Options};
use crate::wire::{Chunks, Direction, Fidelity};

/// Everything that a capture gave.
#[derive(Debug, Default)]
pub(super) struct Read {
    pub(super) chunks: Chunks,
    pub(super) warnings: Vec<String>,
    pub(super) error: Option<String>,
    pub(super) fidelity: Fidelity,
}

impl Read {
    pub(super) fn all(opened: Result<Capture, CaptureError>) -> Self {
        let mut read = Self::default();
        let outcome = opened.and_then(|mut capture| {
            let outcome = read.drain(&mut capture);
            (read.warnings, read.fidelity) = (capture.take_warnings(), capture.fidelity());
            outcome
        });
        Self { error: outcome.err().map(|error| error.to_string()), ..read }
    }

    fn drain(&mut self, capture: &mut Capture) -> Result<(), CaptureError> {
        while let Some(chunk) = capture.next_chunk()? {
            self.chunks.push(chunk);
        }
        Ok(())
    }

    pub(super) fn sent_by(&self, direction: Direction) -> Vec<u8> {
        let chunks = self.chunks.iter().filter(|chunk| chunk.direction == direction);
        chunks.flat_map(|chunk| chunk.bytes()).copied().collect()
    }

    pub(super) fn host(&self) -> Vec<u8> {
        self.sent_by(Direction::Host)
    }

    pub(super) fn warned(&self, text: &str) -> bool {
        self.warnings.iter().any(|warning| warning.contains(text))
    }
}

pub(super) fn read(file: &[u8]) -> Read {
    Read::all(Capture::from_reader("file", Cursor::new(file.to_vec()), Options::default()))
}

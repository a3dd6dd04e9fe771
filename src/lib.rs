//! A serial protocol analyzer for display-control links.

mod capture;
mod cli;
mod decode;
mod doctor;
mod drive;
mod filter;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;
mod port;
mod protocol;
mod report;
#[cfg(test)]
mod trials;
mod tui;
mod wire;

pub use capture::{Capture, CaptureError};
#[doc(hidden)]
pub use cli::main;
pub use decode::{Decoder, Record};
pub use doctor::{Diagnosis, Doctor, Finding};
pub use drive::compose::build_frame;
pub use filter::{Filter, FilterError};
pub use protocol::bench::BuildError;
pub use protocol::{Check, Family, Field, Meaning, Rule, Status};
pub use wire::{Chunk, Direction, Time};

// Here, because `capture` knows no protocol and must be told what frames look like.
impl Capture {
    /// Opens a file, and tells its format from its content.
    pub fn open(path: impl AsRef<std::path::Path>) -> Result<Self, CaptureError> {
        Self::open_with(path, capture::Options { score: decode::score, ..Default::default() })
    }
}

//! A serial protocol analyzer for display-control links: NEC monitors, Pioneer plasmas and BEKA
//! text displays.
//!
//! A [`Capture`] reads chunks from a file, a [`Decoder`] turns them into records, a [`Filter`]
//! selects records, and a [`Doctor`] finds why the link is failing. The results are the same as
//! the `tapline` command's. [`build_frame`] builds a frame to send.
//!
//! ```
//! use tapline::{Capture, Decoder, Doctor, Filter, Record};
//!
//! let mut capture = Capture::open("captures/demo.pcapng")?;
//! let (mut decoder, mut doctor) = (Decoder::new(), Doctor::new());
//! let filter = Filter::parse("nec and bad")?;
//! let mut take = |record: &Record<'_>| {
//!     doctor.observe(record);
//!     if let Some(check) = record.check().filter(|_| filter.matches(record)) {
//!         assert_ne!(check.received, check.computed);
//!         println!("{}: {}", record.n(), record.meaning().summary());
//!     }
//! };
//! while let Some(chunk) = capture.next_chunk()? {
//!     decoder.feed(chunk, &mut take);
//! }
//! decoder.finish(take);
//!
//! let diagnosis = doctor.diagnose();
//! println!("{}", diagnosis.verdict());
//! assert!(diagnosis.findings().iter().any(|finding| finding.cause() == "flow-control"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod capture;
mod cli;
mod compose;
mod decode;
mod doctor;
mod drive;
mod filter;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;
mod pipeline;
mod port;
mod protocol;
mod report;
mod sim;
mod stats;
mod sync;
#[cfg(test)]
mod trials;
mod tui;
mod wire;

pub use capture::{Capture, CaptureError};
#[doc(hidden)]
pub use cli::main;
pub use compose::build_frame;
pub use decode::{Decoder, Record};
pub use doctor::{Diagnosis, Doctor, Finding};
pub use filter::{Filter, FilterError};
pub use protocol::encoder::BuildError;
pub use protocol::{Check, Family, Field, Meaning, Rule, Status};
pub use wire::{Chunk, Direction, Time};

// Here, because `capture` knows no protocol and must be told what frames look like.
impl Capture {
    /// Opens a file, and tells its format from its content.
    pub fn open(path: impl AsRef<std::path::Path>) -> Result<Self, CaptureError> {
        Self::open_with(path, capture::Options { score: decode::score, ..Default::default() })
    }
}

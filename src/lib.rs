//! A serial protocol analyzer for display-control links: NEC monitors, Pioneer plasmas and BEKA
//! text displays.
//!
//! A [`Capture`] reads chunks from a file, a [`Decoder`] turns them into records, a [`Filter`]
//! selects records, and a [`Doctor`] finds why the link is failing. The results are the same as
//! the `tapline` command's. [`build_frame`] builds a frame to send. For any other protocol, see
//! [`Family::from_description`].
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
//!
//! # Testing a controller
//!
//! This test reads the bytes of one exchange, with a retry, and checks what the controller did. To
//! check latencies too, read a recording, or give the decoder a [`Chunk`] with its time for each
//! read and write.
//!
//! ```
//! use std::io::Cursor;
//! use tapline::{Capture, Decoder, OwnedRecord, Record, build_frame};
//!
//! // The monitor is busy at first, and answers with the null message.
//! let request = build_frame("nec 1 set brightness 100")?;
//! let busy = build_frame("01 30 30 41 42 30 34 02 42 45 03 ?? 0D")?;
//! let traffic = [&request[..], &busy, &request].concat();
//!
//! let mut capture = Capture::from_reader(Cursor::new(traffic))?;
//! let (mut decoder, mut records) = (Decoder::new(), Vec::new());
//! let mut keep = |record: &Record<'_>| records.push(OwnedRecord::from(record));
//! while let Some(chunk) = capture.next_chunk()? {
//!     decoder.feed(chunk, &mut keep);
//! }
//! decoder.finish(keep);
//! assert!(capture.take_warnings().is_empty());
//!
//! let [first, reply, second] = [0, 1, 2].map(|index| records[index].as_record());
//! assert_eq!(first.address().as_deref(), Some("1"));
//! assert_eq!(first.command().as_deref(), Some("00-10"));
//! assert!(reply.is_refusal());
//! assert_eq!(second.retry_of(), Some(first.n()), "the controller must try again");
//! assert!(records.iter().all(|record| record.as_record().event() != Some("unanswered")));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Features
//!
//! The default `cli` feature builds the program. With `default-features = false`, the library has
//! the same items and does not depend on clap, ratatui or serialport.

// Some internal items serve only the program. The default build still reports unused code. A fuzz
// build leaves out the program too, and is faster for it.
#![cfg_attr(any(fuzzing, not(feature = "cli")), allow(dead_code, unused_imports))]

mod capture;
#[cfg(feature = "cli")]
mod cli;
mod compose;
mod decode;
mod doctor;
#[cfg(feature = "cli")]
mod drive;
mod filter;
#[cfg(all(any(test, fuzzing), feature = "cli"))]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(feature = "cli")]
mod learn;
#[cfg(feature = "cli")]
mod pipeline;
#[cfg(feature = "cli")]
mod port;
mod protocol;
#[cfg(feature = "cli")]
mod report;
#[cfg(feature = "cli")]
mod sim;
mod stats;
#[cfg(feature = "cli")]
mod sync;
#[cfg(all(test, feature = "cli"))]
mod trials;
#[cfg(feature = "cli")]
mod tui;
mod wire;

pub use capture::{Capture, CaptureError};
#[cfg(all(feature = "cli", not(fuzzing)))]
#[doc(hidden)]
pub use cli::main;
pub use compose::{build_frame, build_frame_with_families};
pub use decode::{Decoder, OwnedRecord, Record};
pub use doctor::{Diagnosis, Doctor, Finding, Incident};
pub use filter::{Filter, FilterError};
pub use protocol::described::DescriptionError;
pub use protocol::encoder::BuildError;
pub use protocol::{Check, Family, Field, Meaning, Rule, Status};
pub use wire::{Chunk, Direction, Time};

use protocol::Families;

// Here, because `capture` knows no protocol and must be told what frames look like.
impl Capture {
    /// Opens a file, and tells its format from its content.
    pub fn open(path: impl AsRef<std::path::Path>) -> Result<Self, CaptureError> {
        Self::open_with_families(path, &[])
    }

    /// As [`open`](Self::open). The frames of these described families help to tell the format too.
    pub fn open_with_families(
        path: impl AsRef<std::path::Path>,
        families: &[Family],
    ) -> Result<Self, CaptureError> {
        let families = Families::built_in_and(families.iter().copied());
        Self::open_with(path, capture::Options::for_families(families))
    }

    /// Reads a pipe, a socket or a `Cursor` over bytes, as `tapline decode -` does. It blocks until
    /// there is enough to tell the format.
    pub fn from_reader(reader: impl std::io::Read + Send + 'static) -> Result<Self, CaptureError> {
        Self::from_reader_with(
            "the input",
            reader,
            capture::Options::for_families(Families::BUILT_IN),
        )
    }
}

impl capture::Options {
    fn for_families(families: Families) -> Self {
        Self {
            families,
            score: decode::score,
            only_sender: decode::only_sender,
            is_checked_line: decode::is_checked_line,
            checksum: compose::checksum,
            ..Self::default()
        }
    }
}

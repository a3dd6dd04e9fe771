//! Turns chunks into records. The decoder has no clock and does no I/O: the caller gives it bytes
//! and timestamps.
//!
//! A byte passes through these stages, and each link has its own:
//!
//! 1. `link` puts it in the `buffer` for its direction, and decides which buffer goes next.
//! 2. `scanner` asks each protocol family whether a frame starts there.
//! 3. `pairing` matches the frame with the request that it answers or repeats.
//! 4. `builder` makes the [`Record`], which `sink` numbers and hands to the caller.
//!
//! That is the first pass. The second, `explain`, writes a record's summary, notes and fields. It
//! runs only on demand.
//!
//! The saving noted beside each fast path is from callgrind, on `decode -f bad` with 40,000 frames
//! from `benches/traffic.py`, built at `opt-level = 2` without LTO.

mod buffer;
mod builder;
mod decoder;
mod event;
mod explain;
mod link;
mod owned;
mod pairing;
mod record;
mod redact;
mod renumber;
#[cfg(test)]
pub(crate) mod sample;
mod scanner;
mod score;
mod settings;
mod silence;
mod sink;
#[cfg(test)]
mod tests;
mod traffic_sample;

pub use decoder::Decoder;
pub(crate) use event::Event;
pub(crate) use link::BufferedBytes;
pub use owned::OwnedRecord;
pub(crate) use owned::RecordBatch;
pub use record::Record;
pub(crate) use record::{Attempt, Body, Pairing};
pub(crate) use redact::Redactor;
pub(crate) use renumber::Renumbering;
pub(crate) use score::{decode_whole, is_checked_line, only_sender, score};
pub(crate) use settings::DecoderSettings;
pub(crate) use traffic_sample::TrafficSample;

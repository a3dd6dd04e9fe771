//! Reads capture files into chunks, and writes chunks as recordings.
//!
//! To read a file, `detect` chooses a `Reader` from its first bytes. The reader parses an `Input`
//! and pushes chunks and warnings to an `Output`. `Capture` runs it and returns the chunks.
//!
//! - `packets` reads pcap and pcapng, with `net` for TCP and UDP and `usb` for serial adapters.
//! - `text` reads logs, dumps and pasted bytes.
//! - `record` writes recordings.

mod combine;
mod create;
mod detect;
mod error;
mod frame_score;
mod input;
mod net;
mod open;
mod options;
mod output;
mod packet_counts;
mod packets;
mod raw;
mod reader;
mod record;
mod settings;
mod stream;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod text;
mod usb;

pub(crate) use create::{create_file, is_being_written, why_unwritable};
pub use error::CaptureError;
pub(crate) use options::{Format, Options};
pub(crate) use record::{IfExists, Recorder, Recording, Ring, RingFiles, ring_files};
pub use stream::Capture;

use error::ReadError;
use input::Input;
use output::Output;
use reader::{ReadStatus, Reader};

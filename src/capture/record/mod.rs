//! Recordings: chunks written as pcapng that Wireshark opens and tapline reads back exactly.

mod disk_sync;
mod error;
mod file;
pub(super) mod layout;
mod recorder;
mod recording;
mod ring;
mod rotation;

pub(crate) use recorder::Recorder;
pub(crate) use recording::{IfExists, Recording};
pub(crate) use ring::{Ring, ring_files};
pub(super) use ring::{is_ring_file, missing_between};
pub(crate) use rotation::RingFiles;

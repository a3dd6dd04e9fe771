//! Recordings: chunks written as pcapng that Wireshark opens and tapline reads back exactly.

pub(super) mod layout;
mod recorder;
mod recording;
mod ring;

pub(crate) use recorder::Recorder;
pub(crate) use recording::Recording;
pub(crate) use ring::{Ring, ring_files};

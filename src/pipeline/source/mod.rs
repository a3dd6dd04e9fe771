//! Opens files, pipes and ports as a [`Source`] of chunks.

mod baud_search;
mod bridge;
mod capture;
mod config;
mod control;
mod exchanges;
mod gate;
mod open;
mod opened;
mod selection;
mod tap;
#[cfg(test)]
mod tests;
mod writer;

pub(crate) use capture::open_capture;
pub(crate) use config::{Baud, LineConfig, SourceConfig};
pub(crate) use control::{LineControl, LineRole};
pub(crate) use opened::Source;
pub(crate) use tap::open_console;

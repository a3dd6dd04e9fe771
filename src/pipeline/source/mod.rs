//! Opens files, pipes and ports as a [`Source`] of chunks.

mod baud_search;
mod bridge;
mod capture;
mod config;
mod open;
mod opened;
mod tap;
#[cfg(test)]
mod tests;

pub(crate) use capture::open_capture;
pub(crate) use config::{Baud, LineConfig, SourceConfig};
pub(crate) use opened::Source;

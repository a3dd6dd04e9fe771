//! Follows each value of each display over time, in bounded memory.
//!
//! `parse` finds the named values in one frame, for any family. `reader` adds what earlier frames
//! said, such as the register that was asked for. `log` keeps a [`Series`] (`readings`) for each
//! value, and `history` the few points from which it is charted.

mod history;
mod log;
mod parse;
mod reader;
mod readings;
#[cfg(test)]
mod tests;
mod value;

pub(crate) use history::{Column, Point};
pub(crate) use log::{MAX_SERIES, ValueLog};
pub(crate) use readings::Series;
pub(crate) use value::Value;

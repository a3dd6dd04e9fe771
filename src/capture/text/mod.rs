//! Reads captures that are text: pasted bytes, logs, dumps and exports.
//!
//! `encoding` converts the file to UTF-8. `detect` asks each of the `dialects` how well the start
//! of the file fits it. `lines` then passes every line to the chosen dialect.

// First, so that the modules below can use `pattern!`.
#[macro_use]
mod pattern;

mod csv_table;
mod detect;
mod dialect;
mod dialects;
mod encoding;
mod head;
mod hex_row;
mod ioctl;
mod lines;
mod notation_detector;
#[cfg(test)]
mod tests;
mod timestamp;
mod wire_names;

pub(super) use detect::{format_names, reader};

use dialect::{Constructor, Dialect, DialectInfo, Fit, SkipReason};
use head::FileHead;
use pattern::groups;

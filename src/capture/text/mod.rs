//! Reads captures that are text: pasted bytes, logs, dumps and exports.
//!
//! `encoding` converts the file to UTF-8. `detect` asks each of the `dialects` how well the start
//! of the file fits it. `lines` then passes every line to the chosen dialect. Text that
//! no known program wrote goes to the general reader, `dialects::log`.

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
mod skipped;
#[cfg(test)]
mod tests;
mod time_order;
mod time_unit;
mod timestamp;
mod wire_names;

pub(super) use detect::{format_names, reader};

use dialect::{Block, BlockDialect, Constructor, Dialect, DialectInfo, Fit};
use head::FileHead;
use pattern::groups;
use skipped::{SkipReason, SkippedLines};

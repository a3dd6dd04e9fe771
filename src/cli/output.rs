//! Prints a command's result.

use std::io::{self, Write};

use super::{Failure, Result};
use crate::report::font;

/// A closed pipe, as with `| head -1`, must not change the exit status.
pub(super) fn print(text: &str) -> Result<()> {
    match io::stdout().write_all(text.as_bytes()).map_err(Failure::output) {
        Err(Failure::ClosedPipe) => Ok(()),
        written => written,
    }
}

/// Prints text with bar charts, whose symbols the old Windows console cannot draw.
pub(super) fn print_charts(text: &str) -> Result<()> {
    if font::is_basic() { print(&font::to_basic(text)) } else { print(text) }
}

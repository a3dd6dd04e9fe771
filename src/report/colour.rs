//! Colour for text output. Colour never carries information that the text does not.

use std::env;
use std::io::IsTerminal;

/// Whether to colour what goes to this stream.
pub(crate) fn wants_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal()
        && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && env::var_os("TERM").is_none_or(|name| name != "dumb")
        && supports_ansi()
}

#[cfg(windows)]
fn supports_ansi() -> bool {
    crossterm::ansi_support::supports_ansi()
}

#[cfg(not(windows))]
fn supports_ansi() -> bool {
    true
}

/// Colours from the terminal's own palette, which its theme keeps readable on light or dark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Paint {
    Plain,
    Faint,
    Strong,
    Good,
    Odd,
    Fault,
}

impl Paint {
    /// What to write before and after the text.
    pub(super) fn escapes(self, is_coloured: bool) -> (&'static str, &'static str) {
        let start = match self {
            _ if !is_coloured => return ("", ""),
            Self::Plain => return ("", ""),
            Self::Faint => "\x1B[2m",
            Self::Strong => "\x1B[1m",
            Self::Good => "\x1B[32m",
            Self::Odd => "\x1B[35m",
            Self::Fault => "\x1B[1;31m",
        };
        (start, "\x1B[0m")
    }
}

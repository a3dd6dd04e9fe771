//! Colour for text output. Colour never carries information that the text does not.

use std::env;
use std::io::IsTerminal;

use anstyle::{AnsiColor, Style};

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

// Only the terminal's own palette is used, because its theme keeps that readable.
pub(super) const PLAIN: Style = Style::new();
pub(super) const FAINT: Style = Style::new().dimmed();
pub(super) const STRONG: Style = Style::new().bold();
pub(super) const GOOD: Style = AnsiColor::Green.on_default();
pub(super) const WARNING: Style = AnsiColor::Magenta.on_default();
pub(super) const ERROR: Style = AnsiColor::Red.on_default().bold();

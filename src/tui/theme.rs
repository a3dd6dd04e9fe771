//! The UI's styles. Colour never carries information that the text does not. No background is set,
//! and every colour is readable on both white and black.

use ratatui::style::{Color, Style};

use crate::decode::Record;
use crate::protocol::Status;

pub(super) const PLAIN: Style = Style::new();
pub(super) const STRONG: Style = Style::new().bold();
pub(super) const FAINT: Style = Style::new().dim();
pub(super) const SELECTED: Style = Style::new().reversed().not_dim();
pub(super) const GOOD: Style = Style::new().fg(Color::Green);
pub(super) const BAD: Style = Style::new().fg(Color::Red);
pub(super) const ERROR_BOLD: Style = BAD.bold();
/// Unusual, but not a line error.
pub(super) const WARNING: Style = Style::new().fg(Color::Magenta);

pub(super) fn of(record: &Record<'_>) -> Style {
    match record.status() {
        _ if record.is_error() => BAD,
        _ if record.is_refusal() => WARNING,
        Status::Event => WARNING,
        _ => PLAIN,
    }
}

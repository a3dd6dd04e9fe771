//! Styles. Colour only repeats what a word or a sign says. No background is set, and only the
//! colours that read on both white and black are used.

use ratatui::style::{Color, Style};

use crate::decode::Record;
use crate::protocol::Status;

pub(super) const PLAIN: Style = Style::new();
pub(super) const STRONG: Style = Style::new().bold();
pub(super) const FAINT: Style = Style::new().dim();
pub(super) const CHOSEN: Style = Style::new().reversed().not_dim();
pub(super) const GOOD: Style = Style::new().fg(Color::Green);
pub(super) const BAD: Style = Style::new().fg(Color::Red);
pub(super) const ALARM: Style = BAD.bold();
/// Worth a look, but no fault of the line.
pub(super) const ODD: Style = Style::new().fg(Color::Magenta);

pub(super) fn of(record: &Record<'_>) -> Style {
    match record.status() {
        _ if record.is_error() => BAD,
        _ if record.is_refusal() => ODD,
        Status::Event => ODD,
        _ => PLAIN,
    }
}

//! Formats percentages and paragraphs for the panes.

use ratatui::style::Style;
use ratatui::text::{Line, Span};
use textwrap::Options;

pub(super) fn percent(share: f64) -> String {
    format!("{:.0}%", (share * 100.0).floor())
}

/// Wraps `lead` and `text` to `width` columns. Later lines are indented by the width of `lead`.
pub(crate) fn wrap(lead: &str, text: &str, width: u16, style: Style) -> Vec<Line<'static>> {
    let hang = " ".repeat(Span::raw(lead).width());
    let options = Options::new(width.saturating_sub(1).into());
    let lines = textwrap::wrap(text, options.initial_indent(lead).subsequent_indent(&hang));
    lines.into_iter().map(|line| Span::styled(line.into_owned(), style).into()).collect()
}

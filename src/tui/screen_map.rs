//! What drawing reports back to input handling.

use ratatui::layout::Rect;

use super::keys::Action;

/// What the last draw put where. Key and mouse handling depend on it.
#[derive(Default)]
pub(super) struct ScreenMap {
    pub(super) targets: Vec<(Rect, Action)>,
    /// The number of the record in the list's first row on screen.
    pub(super) top: Option<u64>,
    pub(super) scroll: Option<usize>,
    /// The number of visible lines in the focused pane.
    pub(super) height: usize,
    pub(super) bytes_per_row: usize,
    /// The number of columns in the chart of a value.
    pub(super) chart_width: usize,
}

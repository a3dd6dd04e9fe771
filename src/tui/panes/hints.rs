//! The key hints in the bottom line. Each one can also be clicked.

use ratatui::layout::Rect;
use ratatui::text::Span;

use super::Canvas;
use super::area::part;
use crate::tui::app::App;
use crate::tui::focus::{Page, Pane};
use crate::tui::{keys, theme};

/// A key, and what it does here.
type Hint = (&'static str, &'static str);

impl Canvas<'_, '_> {
    /// Draws the hints that fit. The last two, such as help and quit, are never dropped.
    pub(crate) fn hints(&mut self, row: Rect, hints: &[Hint]) {
        let width = |(key, what): &Hint| key.chars().count() + what.len() + 3;
        let mut hints = hints.to_vec();
        while hints.len() > 2 && hints.iter().map(width).sum::<usize>() > row.width.into() {
            hints.remove(hints.len() - 3);
        }
        let mut offset = 0;
        for hint @ (key, what) in hints {
            let mut place = part(row, offset, width(&hint));
            if let Some(action) = keys::named(key) {
                self.on_click(place, action);
            }
            let key = Span::styled(format!(" {key} "), theme::STRONG);
            self.line(&mut place, vec![key, Span::styled(what, theme::FAINT)]);
            offset += width(&hint);
        }
    }
}

/// The hints for the current state, the most useful first.
pub(super) fn of(app: &App) -> Vec<Hint> {
    let is_running = !app.state.has_ended;
    let (is_live, is_played) = (app.recording().is_some(), app.feed.player.is_some() && is_running);
    let is_unrecorded = app.recording().is_some_and(|recording| recording.name().is_none());
    let mut hints = match app.page {
        Page::Help => vec![(true, "Esc", "back"), (true, "↑↓", "scroll")],
        Page::Findings => vec![
            (app.finding().is_some(), "Enter", "show its frames"),
            (app.incident().is_some(), "Enter", "go there"),
            (app.entry_count() > 1, "↑↓", "choose"),
            (true, "Tab", "statistics"),
            (true, "x", "save"),
            (true, "Esc", "back"),
        ],
        Page::Values => vec![
            (true, "Enter", "go to frame"),
            (true, "↑↓", "value"),
            (true, "←→", "time"),
            (true, "e", "incident"),
            (true, "Esc", "back"),
        ],
        Page::Statistics => {
            vec![
                (true, "↑↓", "scroll"),
                (true, "Tab", "findings"),
                (true, "x", "save"),
                (true, "Esc", "back"),
            ]
        }
        Page::Records => vec![
            (app.focus != Pane::List || app.is_enlarged, "Esc", "back"),
            (
                is_played || is_live && is_running,
                "Space",
                if app.is_paused() { "resume" } else { "pause" },
            ),
            (app.can_send(), "i", "send"),
            (app.can_send(), "I", "resend"),
            (is_played, ".", "step"),
            (is_played, "+ -", "speed"),
            (!is_played, "e", "next error"),
            (true, "d", "doctor"),
            (true, "/", "filter"),
            (is_unrecorded, "w", "record"),
            (is_live && is_running, "m", "marker"),
            (true, "r", "reply"),
            (true, "Tab", "pane"),
            (true, "c", "checksum"),
            (true, "v", "values"),
            (true, "f", "find"),
            (true, "!", "only errors"),
            (true, "y", "copy"),
            (true, "t", "time"),
            (true, "x", "export"),
        ],
    };
    hints.extend([(app.page != Page::Help, "?", "help"), (true, "q", "quit")]);
    hints.into_iter().filter_map(|(applies, key, what)| applies.then_some((key, what))).collect()
}

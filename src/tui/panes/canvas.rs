//! Drawing helpers for the panes. They clip to an area, and record what each click would do.

use ratatui::Frame;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};

use super::area::{cut_bottom, cut_left, cut_top, part};
use crate::tui::keys::Action;
use crate::tui::screen_map::ScreenMap;
use crate::tui::theme;

pub(crate) struct Canvas<'a, 'b> {
    frame: &'a mut Frame<'b>,
    pub(crate) screen_map: ScreenMap,
}

impl<'a, 'b> Canvas<'a, 'b> {
    pub(crate) fn new(frame: &'a mut Frame<'b>) -> Self {
        Self { frame, screen_map: ScreenMap::default() }
    }

    /// Draws a line at the top of `area`, takes that row off it, and returns the row.
    /// A line that does not fit ends in `…`.
    pub(crate) fn line<'l>(&mut self, area: &mut Rect, line: impl Into<Line<'l>>) -> Rect {
        let (row, line) = (cut_top(area, 1), line.into());
        self.frame.render_widget(&line, row);
        if line.width() > row.width.into() {
            self.frame.render_widget(Line::raw("…").right_aligned(), row);
        }
        row
    }

    /// Draws lines at the bottom of `area`, in at most half of it, and takes their rows off it.
    pub(crate) fn footer(&mut self, area: &mut Rect, lines: Vec<Line<'_>>) {
        let height = lines.len().min(area.height.div_ceil(2).into());
        let mut rows = cut_bottom(area, height as u16);
        for line in lines {
            self.line(&mut rows, line);
        }
    }

    /// Draws over the right end of `row`.
    pub(super) fn right<'l>(&mut self, row: Rect, line: impl Into<Line<'l>>) {
        self.frame.render_widget(line.into().right_aligned(), row);
    }

    /// Draws a rule with a title across the top of `area`, and takes that row off it.
    pub(crate) fn rule(&mut self, area: &mut Rect, title: &str, has_focus: bool) -> Rect {
        let row = cut_top(area, 1);
        self.frame.render_widget(rule(title, has_focus, row.width.into()), row);
        row
    }

    /// Draws the line between two panes down the left of `area`, and takes that column off it.
    pub(super) fn divide(&mut self, area: &mut Rect) {
        for (index, cell) in cut_left(area, 1).rows().enumerate() {
            let stroke = if index == 0 { "┬" } else { "│" };
            self.frame.render_widget(Span::styled(stroke, theme::FAINT), cell);
        }
    }

    /// Draws `count` lines starting at `first`, with an arrow if there are more above or below.
    /// `first` is reduced if the area would not be filled. Returns each line's index and row.
    pub(super) fn scroll(
        &mut self,
        mut area: Rect,
        count: usize,
        first: usize,
        mut line: impl FnMut(usize) -> Line<'static>,
    ) -> Vec<(usize, Rect)> {
        let first = first.min(count.saturating_sub(area.height.into()));
        let shown = first..count.min(first + usize::from(area.height));
        let rows: Vec<_> = shown.map(|index| (index, self.line(&mut area, line(index)))).collect();
        if let (Some(&(first, top)), Some(&(last, bottom))) = (rows.first(), rows.last()) {
            for (is_more, row, sign) in [(first > 0, top, "↑"), (last + 1 < count, bottom, "↓")]
            {
                if is_more {
                    self.right(row, Span::styled(sign, theme::STRONG));
                }
            }
        }
        rows
    }

    /// Records the position and height of the rows that the keys scroll.
    pub(super) fn scrolled(&mut self, rows: &[(usize, Rect)]) {
        self.screen_map.scroll = Some(rows.first().map_or(0, |&(first, _)| first));
        self.screen_map.height = rows.len();
    }

    pub(crate) fn on_click(&mut self, area: Rect, action: Action) {
        self.screen_map.targets.push((area, action));
    }

    pub(super) fn show_cursor(&mut self, row: Rect, column: usize) {
        let cell = part(row, column, 1);
        if !cell.is_empty() {
            self.frame.set_cursor_position(Position::from(cell));
        }
    }
}

pub(super) fn rule(title: &str, has_focus: bool, width: usize) -> Line<'static> {
    let style = if has_focus { theme::SELECTED } else { theme::STRONG };
    let title = Span::styled(format!(" {title} "), style);
    let rest = "─".repeat(width.saturating_sub(title.width() + 1));
    Line::from(vec![Span::styled("─", theme::FAINT), title, Span::styled(rest, theme::FAINT)])
}

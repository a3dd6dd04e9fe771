//! The fields of the selected record.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::Canvas;
use super::area::around;
use super::text::wrap;
use crate::protocol::Meaning;
use crate::tui::app::App;
use crate::tui::focus::Pane;
use crate::tui::keys::Action;
use crate::tui::theme;

pub(super) fn draw(app: &App, canvas: &mut Canvas<'_, '_>, mut area: Rect, meaning: &Meaning) {
    canvas.rule(&mut area, "Fields", app.focus == Pane::Fields);
    if app.focus == Pane::Fields {
        canvas.screen_map.height = area.height.into();
    }
    let fields = meaning.fields();
    if fields.is_empty() {
        canvas.line(&mut area, Span::styled(" none", theme::FAINT));
    }
    let longest = fields.iter().map(|field| field.name.len()).max().unwrap_or(0);
    let names = longest.min(usize::from(area.width) * 2 / 5);

    // Each line with the index of its field. Only the selected field is wrapped.
    let mut lines: Vec<(usize, Line<'static>)> = Vec::new();
    let mut first = 0;
    for (index, field) in fields.iter().enumerate() {
        if app.cursor.field == Some(index) {
            let name = format!("▶{:names$}  ", field.name);
            let wrapped = wrap(&name, &field.value, area.width, theme::SELECTED);
            first = around(lines.len() + wrapped.len().saturating_sub(1), area).min(lines.len());
            lines.extend(wrapped.into_iter().map(|line| (index, line)));
        } else {
            let name = Span::styled(format!(" {:names$}  ", field.name), theme::FAINT);
            lines.push((index, Line::from(vec![name, field.value.clone().into()])));
        }
    }
    for (line, row) in canvas.scroll(area, lines.len(), first, |line| lines[line].1.clone()) {
        canvas.on_click(row, Action::Field(lines[line].0));
    }
}

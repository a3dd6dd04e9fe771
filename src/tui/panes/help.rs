//! The help page: every key, and how to read the list.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::Canvas;
use crate::protocol::Family;
use crate::tui::app::App;
use crate::tui::keys::{Binding, GROUPS};
use crate::tui::theme;

/// The width of one column of the page, and of the key names in it. Two columns fit in 80.
const COLUMN_WIDTH: usize = 40;
const KEYS_WIDTH: usize = 12;

const LEGEND: [(&str, &str); 10] = [
    ("→ ←", "from the host, the device"),
    ("»", "sent by tapline"),
    ("ok BAD", "checksum valid, wrong"),
    ("-", "a frame with no checksum"),
    ("MALF", "cut short or malformed"),
    ("NOISE", "bytes in no frame"),
    ("recv calc", "checksum received/computed"),
    ("reply", "time since the request"),
    ("× m ▲", "errors, marker, cursor"),
    ("mouse", "click or scroll anything"),
];

pub(super) fn draw(app: &App, canvas: &mut Canvas<'_, '_>, area: Rect) {
    let families: Vec<_> = Family::all().map(|family| family.info().title).collect();
    let families = format!("only {}", families.join(", "));
    let describe = |binding: &Binding| {
        let keys: Vec<_> = binding.keys().map(|(key, _)| key).collect();
        entry(&keys.join(" "), if keys[0] == "1" { &families } else { binding.2 })
    };
    let mut groups: Vec<Vec<_>> = Vec::new();
    for (title, bindings) in GROUPS {
        groups.push([heading(title)].into_iter().chain(bindings.iter().map(describe)).collect());
    }
    let legend = LEGEND.iter().map(|(sign, meaning)| entry(sign, meaning));
    groups.push([heading("The list")].into_iter().chain(legend).collect());

    // Groups stay whole and in order, in as many columns as fit.
    let per_column = groups.len().div_ceil((usize::from(area.width) / COLUMN_WIDTH).clamp(1, 3));
    let columns: Vec<_> =
        groups.chunks(per_column).map(|groups| groups.join(&Line::default())).collect();
    let count = columns.iter().map(Vec::len).max().unwrap_or(0);
    let rows = canvas.scroll(area, count, app.cursor.scroll, |index| {
        let mut row = Line::default();
        for (column, lines) in columns.iter().enumerate() {
            row.push_span(" ".repeat((column * COLUMN_WIDTH).saturating_sub(row.width())));
            row.extend(lines.get(index).cloned().unwrap_or_default());
        }
        row
    });
    canvas.scrolled(&rows);
}

fn heading(title: &str) -> Line<'static> {
    super::canvas::rule(title, false, COLUMN_WIDTH - 1)
}

fn entry(keys: &str, what: &str) -> Line<'static> {
    vec![Span::styled(format!(" {keys:KEYS_WIDTH$} "), theme::STRONG), what.to_owned().into()]
        .into()
}

//! The checksum calculation, step by step: each covered byte, above the running value after it.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::Canvas;
use super::text::wrap;
use crate::decode::Record;
use crate::protocol::Check;
use crate::tui::app::App;
use crate::tui::focus::Pane;
use crate::tui::theme;

/// The columns before the first step.
const LABEL_WIDTH: usize = 5;

pub(super) fn draw(app: &App, canvas: &mut Canvas<'_, '_>, mut area: Rect, record: &Record<'_>) {
    let has_focus = app.focus == Pane::Checksum;
    canvas.rule(&mut area, "Checksum, step by step", has_focus);
    let Some(check) = record.check() else {
        canvas.line(&mut area, Span::styled(" no checksum was found in these bytes", theme::FAINT));
        return;
    };
    let steps: Vec<_> = check.steps(record.bytes).collect();
    // A sum keeps its carries, so it can have more digits than the checksum.
    let largest = steps.iter().map(|&(_, running)| running).max().unwrap_or(0);
    let (operation, digits) = (check.operation(), check.show(largest).len());
    let per_row = (usize::from(area.width).saturating_sub(LABEL_WIDTH + 1) / (digits + 1)).max(1);
    let bands: Vec<_> = steps.chunks(per_row).collect();

    let start = format!("starting from {}", check.show(check.start()));
    let opening =
        if check.start() == 0 { Vec::new() } else { wrap(" ", &start, area.width, theme::FAINT) };
    let mut closing = wrap(" ", &check.calculation(record.bytes), area.width, theme::PLAIN);
    let style = if check.is_valid() { theme::GOOD } else { theme::ERROR_BOLD };
    closing.extend(wrap(" ", &verdict(check), area.width, style));

    let end = opening.len() + bands.len() * 2;
    let first = if has_focus { app.cursor.scroll } else { 0 };
    let rows = canvas.scroll(area, end + closing.len(), first, |line| {
        let Some(step) = line.checked_sub(opening.len()) else { return opening[line].clone() };
        let Some(band) = bands.get(step / 2) else { return closing[line - end].clone() };
        let is_bytes = step % 2 == 0;
        let values = band.iter().map(|&(byte, running)| {
            let value =
                if is_bytes { format!("{byte:02X}") } else { check.show(running).to_string() };
            format!(" {value:>digits$}")
        });
        let (label, style) =
            if is_bytes { ("byte", theme::FAINT) } else { (operation, theme::PLAIN) };
        Line::styled(format!("{label:>LABEL_WIDTH$}{}", values.collect::<String>()), style)
    });
    if has_focus {
        canvas.scrolled(&rows);
    }
}

pub(super) fn verdict(check: Check) -> String {
    let (received, computed) = (check.show_received(), check.show_computed());
    let outcome = if check.is_valid() { "Valid checksum" } else { "Bad checksum" };
    format!("{outcome}: received {received}, computed {computed}")
}

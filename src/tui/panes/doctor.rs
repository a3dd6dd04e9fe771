//! The doctor's view: the findings, beside or above the statistics.

use ratatui::layout::Rect;

use super::area::cut_left;
use super::{Canvas, findings, statistics};
use crate::tui::app::App;
use crate::tui::focus::Page;

/// From this width on, the statistics are beside the findings.
const WIDE: u16 = 150;
/// The minimum width of the statistics there, which fits their widest table.
const STATISTICS_WIDTH: u16 = 90;

pub(super) fn draw(app: &App, canvas: &mut Canvas<'_, '_>, mut area: Rect) {
    let Some(diagnosis) = &app.diagnosis else {
        canvas.rule(&mut area, "Findings", true);
        canvas.line(&mut area, " Examining the traffic.");
        return;
    };
    if area.width >= WIDE {
        let width = (area.width - STATISTICS_WIDTH).min(area.width / 2);
        findings::draw(app, canvas, &mut cut_left(&mut area, width), diagnosis);
        canvas.divide(&mut area);
    } else if app.page == Page::Findings {
        findings::draw(app, canvas, &mut area, diagnosis);
        canvas.line(&mut area, "");
    }
    statistics::draw(app, canvas, area, diagnosis);
}

//! The statistics of each link: errors over time, counts for each display, and latencies.

use ratatui::layout::Rect;
use ratatui::text::Line;

use super::canvas::rule;
use super::text::wrap;
use super::{Canvas, charts};
use crate::doctor::Diagnosis;
use crate::report::figures::{self, Table};
use crate::stats::LinkStats;
use crate::tui::app::App;
use crate::tui::focus::Page;
use crate::tui::theme;
use crate::wire::text::Visible;

pub(super) fn draw(app: &App, canvas: &mut Canvas<'_, '_>, area: Rect, diagnosis: &Diagnosis) {
    let has_focus = app.page == Page::Statistics;
    let mut lines = Vec::new();
    for link in &diagnosis.links {
        for (title, body) in sections(app, link, area.width) {
            let title = match diagnosis.links.len() {
                1 => title.into(),
                _ => format!("{title} on {}", Visible(&link.name)),
            };
            let is_first = lines.is_empty();
            lines.extend((!is_first).then(Line::default));
            lines.push(rule(&title, has_focus && is_first, area.width.into()));
            lines.extend(body);
        }
    }
    if lines.is_empty() {
        lines.extend([rule("Traffic", has_focus, area.width.into()), " None so far.".into()]);
    }
    let first = if has_focus { app.cursor.scroll } else { 0 };
    let rows = canvas.scroll(area, lines.len(), first, |at| lines[at].clone());
    canvas.scrolled(&rows);
}

fn sections(app: &App, link: &LinkStats, width: u16) -> Vec<(&'static str, Vec<Line<'static>>)> {
    let mut traffic = wrap(" ", &figures::overview(link), width, theme::PLAIN);
    traffic.extend(table(&figures::outcomes(link)));
    if let Some(busiest) = figures::busiest(link) {
        traffic.extend(wrap(" Busiest: ", &busiest, width, theme::FAINT));
    }
    let errors = charts::errors(&link.timeline, &app.clock, width.into());
    let mut sections = vec![("Errors over time", errors), ("Traffic", traffic)];
    if let Some((latency, displays)) = link.figures.latency.as_ref().zip(figures::latencies(link)) {
        let histogram = charts::latencies(latency, width.into());
        sections.push(("Time to reply", table(&displays).chain(histogram).collect()));
    }
    sections
}

fn table(table: &Table) -> impl Iterator<Item = Line<'static>> + use<> {
    table.lines().into_iter().enumerate().map(|(row, text)| {
        Line::styled(format!(" {text}"), if row == 0 { theme::STRONG } else { theme::PLAIN })
    })
}

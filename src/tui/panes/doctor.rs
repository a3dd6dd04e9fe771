//! The doctor's view: the verdict and the findings, beside or above the statistics.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::canvas::{around, rule};
use super::words::wrap;
use super::{Canvas, cut_left, statistics};
use crate::doctor::Finding;
use crate::tui::app::App;
use crate::tui::keys::Action;
use crate::tui::theme;
use crate::wire::text::Visible;

/// From this width on, the statistics stand beside the findings.
const WIDE: u16 = 150;
/// How many of a finding's frames are named.
const FRAMES_NAMED: usize = 8;

pub(super) fn draw(app: &App, canvas: &mut Canvas<'_, '_>, mut area: Rect) {
    let beside = (area.width >= WIDE).then(|| {
        let mut right = area;
        area = cut_left(&mut right, area.width - 81);
        canvas.divide(&mut right);
        right
    });
    let findings = app.diagnosis.findings();
    let style = if findings.is_empty() { theme::GOOD } else { theme::BAD };
    let mut lines = vec![rule("Doctor", false, area.width.into())];
    lines.extend(wrap(" ", app.diagnosis.verdict(), area.width, style.bold()));
    lines.push(Line::default());

    let mut places = Vec::new();
    for (index, finding) in findings.iter().enumerate() {
        let start = lines.len();
        lines.extend(describe(app, finding, index == app.cursor.finding, area.width));
        places.push(start..lines.len());
    }
    lines.extend((!findings.is_empty()).then(Line::default));
    let figures = statistics::lines(app, beside.unwrap_or(area).width);
    let chosen = places.get(app.cursor.finding);
    let mut first = chosen.map_or(0, |place| around(place.end - 1, area).min(place.start));

    let mut scrolled = None;
    match beside {
        Some(beside) => {
            let scroll = app.cursor.scroll;
            scrolled = Some(canvas.scroll(beside, figures.len(), scroll, |at| figures[at].clone()));
        }
        None => lines.extend(figures),
    }
    let base = first;
    first = first.saturating_add(app.cursor.scroll);
    let rows = canvas.scroll(area, lines.len(), first, |at| lines[at].clone());
    for (line, row) in &rows {
        if let Some(index) = places.iter().position(|place| place.contains(line)) {
            canvas.on_click(*row, Action::Finding(index));
        }
    }
    // The keys scroll on from where the chosen finding is in view.
    let top = |rows: &[(usize, Rect)]| rows.first().map_or(0, |&(top, _)| top);
    let scroll = top(&rows).saturating_sub(base).max(scrolled.map_or(0, |rows| top(&rows)));
    (canvas.drawn.scroll, canvas.drawn.height) = (Some(scroll), area.height.into());
}

/// The chosen finding is given in full, and any other in one line.
fn describe(app: &App, finding: &Finding, is_chosen: bool, width: u16) -> Vec<Line<'static>> {
    let mut name = format!("{} ({})", finding.cause(), finding.confidence());
    if app.store.tally.has_several_links {
        name += &format!(" on {}", Visible(&finding.link));
    }
    if !is_chosen {
        let evidence = Span::styled(format!("  {}", finding.evidence()), theme::FAINT);
        return vec![vec!["  ".into(), Span::styled(name, theme::STRONG), evidence].into()];
    }
    let mut lines = vec![vec!["▶".into(), Span::styled(format!(" {name} "), theme::CHOSEN)].into()];
    lines.extend(wrap("    ", finding.evidence(), width, theme::PLAIN));
    lines.extend(wrap("    Fix: ", finding.fix(), width, theme::STRONG));
    if !finding.frames().is_empty() {
        let named: Vec<_> =
            finding.frames().iter().take(FRAMES_NAMED).map(u64::to_string).collect();
        let more = if finding.frames().len() > FRAMES_NAMED { "…" } else { "" };
        lines.extend(wrap("    Frames: ", &(named.join(", ") + more), width, theme::FAINT));
    }
    lines
}

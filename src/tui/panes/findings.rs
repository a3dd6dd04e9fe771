//! The doctor's verdict and findings.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::Canvas;
use super::area::{around, cut_top};
use super::text::wrap;
use crate::doctor::{Diagnosis, Finding};
use crate::report::{Report, figures};
use crate::tui::app::App;
use crate::tui::focus::Page;
use crate::tui::keys::Action;
use crate::tui::theme;
use crate::wire::text::Visible;

/// Takes the rows that it needs off the top of `area`.
pub(super) fn draw(app: &App, canvas: &mut Canvas<'_, '_>, area: &mut Rect, diagnosis: &Diagnosis) {
    canvas.rule(area, "Findings", app.page == Page::Findings);
    let (findings, selected) = (diagnosis.findings(), app.cursor.finding);
    let style = if findings.is_empty() { theme::GOOD } else { theme::BAD };
    let verdict = Visible(diagnosis.verdict()).to_string();
    let mut lines = wrap(" ", &verdict, area.width, style.bold());

    // If the findings do not all fit, only the selected one is shown in full.
    let full = |(index, finding)| in_full(app, finding, index == selected, area.width);
    let mut entries: Vec<_> = findings.iter().enumerate().map(full).collect();
    let has_room =
        lines.len() + entries.iter().map(|it| it.len() + 1).sum::<usize>() <= area.height.into();
    for (index, entry) in entries.iter_mut().enumerate() {
        if !has_room && index != selected {
            *entry = vec![in_brief(app, &findings[index])];
        }
    }
    let mut places = Vec::new();
    for entry in entries {
        lines.extend((has_room || places.is_empty()).then(Line::default));
        places.push(lines.len()..lines.len() + entry.len());
        lines.extend(entry);
    }
    for note in (Report { source: "", diagnosis }).notes() {
        lines.push(Line::default());
        lines.extend(wrap(" Note: ", &Visible(&note).to_string(), area.width, theme::PLAIN));
    }

    let first =
        places.get(selected).map_or(0, |place| around(place.end - 1, *area).min(place.start));
    let rows = cut_top(area, lines.len().try_into().unwrap_or(u16::MAX));
    for (line, row) in canvas.scroll(rows, lines.len(), first, |at| lines[at].clone()) {
        if let Some(index) = places.iter().position(|place| place.contains(&line)) {
            canvas.on_click(row, Action::Finding(index));
        }
    }
}

fn name(app: &App, finding: &Finding) -> String {
    let name = format!("{} ({})", finding.cause(), finding.confidence());
    if app.store.totals.has_several_links {
        format!("{name} on {}", Visible(&finding.link))
    } else {
        name
    }
}

fn in_brief(app: &App, finding: &Finding) -> Line<'static> {
    let evidence = Span::styled(format!("  {}", Visible(finding.evidence())), theme::FAINT);
    vec!["  ".into(), Span::styled(name(app, finding), theme::STRONG), evidence].into()
}

fn in_full(app: &App, finding: &Finding, is_selected: bool, width: u16) -> Vec<Line<'static>> {
    let (mark, style) = if is_selected { ("▶", theme::SELECTED) } else { (" ", theme::STRONG) };
    let name = Span::styled(format!(" {} ", name(app, finding)), style);
    let paragraph = |lead, text: &str, style| wrap(lead, &Visible(text).to_string(), width, style);
    let mut lines = vec![vec![mark.into(), name].into()];
    lines.extend(paragraph("    ", finding.evidence(), theme::PLAIN));
    lines.extend(paragraph("    Fix: ", finding.fix(), theme::STRONG));
    if let Some(frames) = figures::frames(finding) {
        lines.extend(paragraph("    Frames: ", &frames, theme::FAINT));
    }
    lines
}

//! The doctor's verdict, findings, incidents and notes.

use std::ops::Range;

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::Canvas;
use super::area::{around, cut_top};
use super::text::wrap;
use crate::doctor::{Diagnosis, Finding};
use crate::report::{Report, TimeFormatter, figures};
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
    let report = Report::new("", diagnosis);
    let paragraph =
        |lead, text: &str, style| wrap(lead, &Visible(text).to_string(), area.width, style);
    let heading = |title: &str| [Line::default(), Line::styled(format!(" {title}"), theme::STRONG)];
    let mut clock = TimeFormatter::new(app.clock.zone.clone());
    if !diagnosis.incidents.is_empty() {
        lines.extend(heading("Incidents"));
    }
    for incident in &diagnosis.incidents {
        let (when, start) = (report.when(incident, &mut clock), lines.len());
        let (mark, style) =
            if places.len() == selected { ('▶', theme::SELECTED) } else { (' ', theme::PLAIN) };
        let what = Visible(&report.what(incident)).to_string();
        lines.extend(wrap(&format!("{mark} {when:17}  "), &what, area.width, style));
        places.push(start..lines.len());
    }
    lines
        .extend(report.omitted_incidents().iter().flat_map(|it| paragraph("  ", it, theme::FAINT)));
    for (title, items) in
        [("Notes", &report.notes()), ("What could not be seen", &diagnosis.limits)]
    {
        lines.extend(heading(title).into_iter().filter(|_| !items.is_empty()));
        lines.extend(items.iter().flat_map(|item| paragraph("  - ", item, theme::PLAIN)));
    }

    // The last entry brings the notes below it into view.
    let end = |place: &Range<usize>| {
        if selected + 1 == places.len() && selected > 0 { lines.len() } else { place.end }
    };
    let first =
        places.get(selected).map_or(0, |place| around(end(place) - 1, *area).min(place.start));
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

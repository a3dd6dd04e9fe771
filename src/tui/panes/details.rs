//! The chosen record: what it means and what is wrong with it, over its fields, bytes and check.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::words::wrap;
use super::{Canvas, bytes, check, cut_left, fields};
use crate::decode::Record;
use crate::protocol::Meaning;
use crate::report::cell;
use crate::tui::app::{App, Pane};
use crate::tui::keys::Action;
use crate::tui::theme;
use crate::wire::Direction;
use crate::wire::text::Visible;

/// From this width on, the check has a pane of its own beside the bytes.
const WIDE: u16 = 130;
/// The rows that the notes leave to the panes below them.
const LEAST_PANES: u16 = 5;

pub(super) fn draw(app: &App, canvas: &mut Canvas<'_, '_>, mut area: Rect) {
    let Some(record) = app.record() else { return };
    let meaning = app.meaning();
    let title = canvas.rule(&mut area, &title(app, &record), false);

    let prose = prose(&record, &meaning, area.width);
    let room = if record.bytes.is_empty() {
        area.height
    } else {
        area.height.saturating_sub(LEAST_PANES).max(1)
    };
    if prose.len() > room.into() && !app.is_enlarged {
        canvas.right(title, Span::styled(" Enter shows more ", theme::STRONG));
    }
    for line in prose.into_iter().take(room.into()) {
        canvas.line(&mut area, line);
    }
    if record.bytes.is_empty() {
        return;
    }

    let width = area.width;
    let panes: &[_] = match app.focus {
        _ if width >= WIDE => &[Pane::Fields, Pane::Bytes, Pane::Check],
        Pane::Check => &[Pane::Check],
        _ => &[Pane::Fields, Pane::Bytes],
    };
    for (index, &pane) in panes.iter().enumerate() {
        if index > 0 {
            canvas.divide(&mut area);
        }
        let share = area.width / (panes.len() - index) as u16;
        let area = cut_left(&mut area, if pane == Pane::Fields { share * 9 / 10 } else { share });
        canvas.on_click(area, Action::Focus(pane));
        match pane {
            Pane::Bytes => {
                bytes::draw(app, canvas, area, &record, &meaning, !panes.contains(&Pane::Check))
            }
            Pane::Check => check::draw(app, canvas, area, &record),
            Pane::Fields | Pane::List => fields::draw(app, canvas, area, &meaning),
        }
    }
}

/// `#814 from the device · answers #813 after 28 ms · 2026-09-21`
fn title(app: &App, record: &Record<'_>) -> String {
    let mut parts = vec![match record.direction() {
        Direction::Unknown => format!("#{}", record.n),
        _ if record.bytes.is_empty() => format!("#{}", record.n),
        side => format!("#{} from the {}", record.n, side.name()),
    }];
    parts.extend(record.ties.reply_to.map(|request| match record.ties.latency {
        _ if record.bytes.is_empty() => format!("about #{request}"),
        Some(latency) => format!("answers #{request} after {}", cell::latency(latency)),
        None => format!("answers #{request}"),
    }));
    parts.extend(app.store.answer(record.n).map(|answer| match answer.bytes {
        [] => "unanswered".into(),
        _ => format!("answered by #{}", answer.n),
    }));
    parts.extend(record.ties.retry_of.map(|first| format!("retries #{first}")));
    if app.store.tally.has_several_links {
        parts.push(format!("link {}", Visible(record.link)));
    }
    let date = record.time.filter(|time| time.is_dated());
    parts.extend(date.map(|time| app.clock.format(time, "%F")));
    parts.join(" · ")
}

/// The summary in full, the verdict on a check that fails, and the notes.
fn prose(record: &Record<'_>, meaning: &Meaning, width: u16) -> Vec<Line<'static>> {
    let mut summary = wrap(" ", meaning.summary(), width, theme::PLAIN);
    let failed = record.check().filter(|check| !check.holds());
    let verdict = failed.map(|check| wrap(" ", &check::verdict(check), width, theme::ALARM));
    let style = theme::of(record);
    let notes = meaning.notes().iter().flat_map(|note| wrap(" • ", note, width, style));
    let faults: Vec<_> = verdict.into_iter().flatten().chain(notes).collect();
    // A long summary must not push what is wrong off a small screen.
    let at = if summary.len() > 2 { 0 } else { summary.len() };
    summary.splice(at..at, faults);
    summary
}

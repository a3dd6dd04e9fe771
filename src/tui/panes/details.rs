//! The details of the selected record: its summary and notes, above its fields, bytes and checksum.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::area::cut_left;
use super::text::wrap;
use super::{Canvas, bitmap, bytes, checksum, fields};
use crate::decode::Record;
use crate::protocol::Meaning;
use crate::report::bitmap::Bitmap;
use crate::report::cell;
use crate::tui::app::App;
use crate::tui::focus::Pane;
use crate::tui::keys::Action;
use crate::tui::theme;
use crate::wire::Direction;
use crate::wire::text::Visible;

/// From this width on, the checksum pane fits beside the bytes.
const WIDE: u16 = 130;
/// From this width on, the hex dump has twenty bytes in a row instead of ten.
const VERY_WIDE: u16 = 190;
/// The notes are cut short so that the panes below keep at least this many rows.
const MIN_PANE_HEIGHT: u16 = 5;
const MORE: &str = " Enter shows more ";

pub(super) fn draw(app: &App, canvas: &mut Canvas<'_, '_>, mut area: Rect) {
    let Some(record) = app.record() else { return };
    let meaning = app.meaning();
    let left = if record.bytes.is_empty() { 0 } else { MIN_PANE_HEIGHT };
    let room = area.height.saturating_sub(1 + left).max(1).into();
    let (summary_and_notes, is_cut) = summary_and_notes(&record, &meaning, area.width, room);
    let more = if is_cut && !app.is_enlarged { MORE } else { "" };
    let title = title(app, &record, usize::from(area.width).saturating_sub(more.len() + 4));
    let title = canvas.rule(&mut area, &title, false);
    canvas.right(title, Span::styled(more, theme::STRONG));
    let picture = app.bitmap_file().and_then(Bitmap::parse).filter(|_| app.focus == Pane::List);
    // At 80x24, a full screen's bitmap needs the summary's row. The list shows the summary too.
    let skipped = usize::from(picture.is_some() && app.is_enlarged && summary_and_notes.len() == 1);
    for line in summary_and_notes.into_iter().skip(skipped) {
        canvas.line(&mut area, line);
    }
    if record.bytes.is_empty() {
        return;
    }
    if let Some(picture) = picture {
        return bitmap::draw(canvas, area, &picture, app.is_enlarged);
    }

    let width = area.width;
    let panes: &[_] = match app.focus {
        _ if width >= WIDE => &[Pane::Fields, Pane::Bytes, Pane::Checksum],
        Pane::Checksum => &[Pane::Checksum],
        _ => &[Pane::Fields, Pane::Bytes],
    };
    // Rows of ten make it easy to find the byte that a note names.
    let dump = bytes::width(&record, if width >= VERY_WIDE { 20 } else { 10 }).min(width / 5 * 3);
    for (index, &pane) in panes.iter().enumerate() {
        if index > 0 {
            canvas.divide(&mut area);
        }
        let share = match pane {
            _ if index + 1 == panes.len() => area.width,
            Pane::Bytes => dump,
            _ => width.saturating_sub(dump + 1) / (panes.len() - 1) as u16,
        };
        let area = cut_left(&mut area, share);
        canvas.on_click(area, Action::Focus(pane));
        match pane {
            Pane::Bytes => {
                bytes::draw(app, canvas, area, &record, &meaning, !panes.contains(&Pane::Checksum))
            }
            Pane::Checksum => checksum::draw(app, canvas, area, &record),
            Pane::Fields | Pane::List => fields::draw(app, canvas, area, &meaning),
        }
    }
}

/// `#814 from the device · answers #813 after 28 ms · 2026-09-21`, or as many of those parts as
/// fit in `width`.
fn title(app: &App, record: &Record<'_>, width: usize) -> String {
    let mut parts = vec![match record.direction() {
        Direction::Unknown => format!("#{}", record.n),
        _ if record.bytes.is_empty() => format!("#{}", record.n),
        side => format!("#{} from the {}", record.n, side.name()),
    }];
    parts.extend(record.pairing.reply_to.map(|request| match record.pairing.latency {
        _ if record.bytes.is_empty() => format!("about #{request}"),
        Some(latency) => format!("answers #{request} after {}", cell::latency(latency)),
        None => format!("answers #{request}"),
    }));
    parts.extend(app.store.answer(record.n).map(|answer| match answer.bytes {
        [] => "unanswered".into(),
        _ => format!("answered by #{}", answer.n),
    }));
    parts.extend(record.pairing.retry_of.map(|first| format!("retries #{first}")));
    if app.store.totals.has_several_links {
        parts.push(format!("link {}", Visible(record.link)));
    }
    let date = record.time.filter(|time| time.is_dated());
    parts.extend(date.map(|time| app.clock.format(time, "%F")));
    while parts.len() > 1 && Span::raw(parts.join(" · ")).width() > width {
        parts.pop();
    }
    parts.join(" · ")
}

/// The summary, the checksum mismatch if any, and the notes, in at most `room` lines. Also returns
/// whether any were left out. The summary is cut first, because the list already shows its start.
fn summary_and_notes(
    record: &Record<'_>,
    meaning: &Meaning,
    width: u16,
    room: usize,
) -> (Vec<Line<'static>>, bool) {
    let mut lines = wrap(" ", meaning.summary(), width, theme::PLAIN);
    let failed = record.check().filter(|check| !check.is_valid());
    let verdict =
        failed.map(|check| wrap(" ", &checksum::verdict(check), width, theme::ERROR_BOLD));
    let style = theme::of(record);
    let notes = meaning.notes().iter().flat_map(|note| wrap(" • ", note, width, style));
    let faults: Vec<_> = verdict.into_iter().flatten().chain(notes).collect();
    let is_cut = lines.len() + faults.len() > room;
    lines.truncate(room.saturating_sub(faults.len()));
    lines.extend(faults.into_iter().take(room));
    (lines, is_cut)
}

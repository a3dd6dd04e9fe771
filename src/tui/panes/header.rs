//! The top line: the source, its state, and the counts.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::Canvas;
use super::area::part;
use super::text::percent;
use crate::protocol::Status;
use crate::report::cell::{counted, grouped};
use crate::tui::app::App;
use crate::tui::source::Source;
use crate::tui::theme;

const PROGRAM: &str = " tapline ";
/// A long title is not cut shorter than this, so that the source can still be recognised.
const MIN_TITLE_WIDTH: usize = 12;

pub(super) fn draw(app: &App, canvas: &mut Canvas<'_, '_>, row: Rect) {
    let room = usize::from(row.width);
    let state = spaced(state(app));
    let title = Span::styled(format!(" {}", app.title), theme::STRONG);
    let settings = app.state.capabilities.settings.map(|settings| format!("  {settings}"));
    let mut settings = Span::raw(settings.unwrap_or_default());

    // If the line is too long, drop these in order: the program's name, the settings, the end of
    // the title, the last counts.
    let mut counts = counts(app);
    let width = |counts: &[Span<'static>]| spaced(counts.to_vec()).width() + 1 + state.width();
    if title.width() + settings.width() + width(&counts) > room {
        settings = Span::default();
    }
    while counts.len() > 1 && title.width().min(MIN_TITLE_WIDTH) + width(&counts) > room {
        counts.pop();
    }
    let mut name = Line::from(vec![title, settings]);
    if PROGRAM.len() + name.width() + width(&counts) <= room {
        name.spans.insert(0, Span::styled(PROGRAM, theme::FAINT));
    }
    let end = name.width().min(room.saturating_sub(width(&counts)));
    canvas.line(&mut part(row, 0, end), name);
    canvas.line(&mut part(row, end, room), state);
    canvas.right(part(row, end, room.saturating_sub(end + 1)), spaced(counts));
}

fn spaced(words: Vec<Span<'static>>) -> Line<'static> {
    words.into_iter().flat_map(|word| [Span::raw("  "), word]).collect()
}

fn state(app: &App) -> Vec<Span<'static>> {
    let badge = |text: String| Span::styled(format!(" {text} "), theme::SELECTED);
    let state = match (&app.source, &app.feed.player, app.paused_at) {
        (Source::File, ..) if app.state.has_ended => None,
        (Source::File, ..) => Some(badge(match app.state.progress {
            Some(share) => format!("loading {}", percent(share)),
            None => "loading".into(),
        })),
        _ if app.state.has_ended => Some(badge("ENDED".into())),
        (_, Some(player), _) => {
            let word = if app.is_paused() { "PAUSED" } else { "PLAYING" };
            Some(badge(format!("{word} ×{}", (player.playback().speed * 1e3).round() / 1e3)))
        }
        (_, _, Some(end)) => {
            Some(badge(format!("PAUSED, {} new", grouped(app.store.numbers().end - end))))
        }
        _ => Some(Span::styled("LIVE", theme::GOOD.bold())),
    };
    let is_recording =
        !app.state.has_ended && app.recording().is_some_and(|recording| recording.name().is_some());
    state
        .into_iter()
        .chain(is_recording.then(|| Span::styled("● REC", theme::ERROR_BOLD)))
        .collect()
}

fn counts(app: &App) -> Vec<Span<'static>> {
    let totals = &app.store.totals;
    let of = |status: Status| (totals.of(status), status.name());
    let line = if totals.line_faults == 1 { "line fault" } else { "line faults" };
    let faults = [
        of(Status::Bad),
        of(Status::Malformed),
        (totals.unanswered, "unanswered"),
        of(Status::Noise),
        (totals.line_faults, line),
    ];
    let faults = faults.into_iter().filter(|&(count, _)| count > 0);
    let faults = faults.map(|(count, name)| format!("{} {name}", grouped(count)));
    let mut counts = vec![Span::raw(counted(totals.frames(), "frame"))];
    counts.extend(faults.map(|fault| Span::styled(fault, theme::ERROR_BOLD)));
    if counts.len() == 1 && totals.frames() > 0 {
        counts.push(Span::styled("no errors", theme::GOOD));
    }
    counts
}

//! The bottom of the screen: notices, the active filter or the prompt, and the key hints.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::area::cut_bottom;
use super::text::{percent, wrap};
use super::{Canvas, hints, prompt};
use crate::report::cell::{counted, grouped};
use crate::tui::app::{App, Dialog};
use crate::tui::focus::Page;
use crate::tui::prompt::PromptKind;
use crate::tui::theme;
use crate::wire::Notice;
use crate::wire::text::Visible;

/// Takes the rows that it needs off the bottom of `area`.
pub(super) fn draw(app: &App, canvas: &mut Canvas<'_, '_>, area: &mut Rect) {
    let last = cut_bottom(area, 1);
    let width = area.width;
    let notices = app.notices.iter().flat_map(|notice| notice_lines(notice, width));
    let lines = match &app.dialog {
        Some(Dialog::Prompt(asked)) => {
            prompt::draw(asked, canvas, area, last);
            // A console's prompt stays open, and must not hide what became of the last frame.
            notices.filter(|_| asked.question == PromptKind::Send).collect()
        }
        Some(Dialog::Unsaved) => {
            canvas.hints(last, &[("s", "save it"), ("q", "quit without saving"), ("Esc", "stay")]);
            wrap(" ", "The live traffic has not been saved.", area.width, theme::WARNING.bold())
        }
        None => {
            canvas.hints(last, &hints::of(app));
            notices.chain(job(app)).chain(filter(app)).collect()
        }
    };
    canvas.footer(area, lines);
}

fn notice_lines(notice: &Notice, width: u16) -> Vec<Line<'static>> {
    let (style, dismiss_hint) = match notice {
        Notice::Note(_) => (theme::STRONG, ""),
        Notice::Warning(_) => (theme::WARNING, " (Esc)"),
        Notice::Error(_) => (theme::ERROR_BOLD, " (Esc)"),
    };
    wrap(" ", &(notice.one_line() + dismiss_hint), width, style)
}

fn job(app: &App) -> Option<Line<'static>> {
    let searching = app.search.as_ref().map(|search| ("searching", search.progress()));
    let (what, share) =
        searching.or(app.export_job.as_ref().map(|it| ("exporting", it.progress())))?;
    Some(Line::styled(format!(" {what} {}; Esc cancels", percent(share)), theme::STRONG))
}

fn filter(app: &App) -> Option<Line<'static>> {
    if let Some(range) = app.filters.range.describe().filter(|_| app.page.is_doctor_view()) {
        return Some(Line::styled(format!(" only {range} are diagnosed"), theme::STRONG));
    }
    app.view.filter.as_ref().filter(|_| app.page == Page::Records)?;
    let (shown, numbers) = (grouped(app.view.len() as u64), &app.view.numbers);
    let outcome = match (app.view.progress(), &app.filters.finding) {
        (Some(share), _) => format!("{shown} so far, filtering {}; Esc cancels", percent(share)),
        (None, Some(finding)) if finding.count > finding.frames().len() as u64 => {
            format!("the first {shown} of {}; Esc clears", grouped(finding.count))
        }
        _ => format!("{shown} of {}; Esc clears", counted(numbers.end - numbers.start, "record")),
    };
    Some(Line::from(vec![
        " filter: ".into(),
        Span::styled(Visible(&app.filters.text()).to_string(), theme::STRONG),
        format!("  {outcome}").into(),
    ]))
}

//! The foot of the screen: notices, the filter in force or the prompt, and the keys worth knowing.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::canvas::part;
use super::words::{percent, wrap};
use super::{Canvas, cut_bottom};
use crate::report::cell::{counted, grouped};
use crate::tui::app::{App, Dialog, Page, Pane};
use crate::tui::prompt::{Prompt, Question};
use crate::tui::{Notice, keys, theme};
use crate::wire::text::Visible;

/// A key, and what it does here.
type Hint = (&'static str, &'static str);

/// Takes the rows that it needs off the bottom of `area`.
pub(super) fn draw(app: &App, canvas: &mut Canvas<'_, '_>, area: &mut Rect) {
    let last = cut_bottom(area, 1);
    let lines = match &app.dialog {
        Some(Dialog::Prompt(prompt)) => return draw_prompt(prompt, canvas, area, last),
        Some(Dialog::Unsaved) => {
            canvas.hints(last, &[("s", "save it"), ("q", "quit without saving"), ("Esc", "stay")]);
            wrap(" ", "The live traffic has not been saved.", area.width, theme::ODD.bold())
        }
        None => {
            canvas.hints(last, &hints(app));
            let notices = app.notices.iter().flat_map(|notice| notice_lines(notice, area.width));
            notices.chain(job(app)).chain(filter(app)).collect()
        }
    };
    canvas.foot(area, lines);
}

impl Canvas<'_, '_> {
    /// Draws lines at the bottom of `area`, in at most half of it, and takes their rows off it.
    pub(in crate::tui) fn foot(&mut self, area: &mut Rect, lines: Vec<Line<'_>>) {
        let height = lines.len().min(area.height.div_ceil(2).into());
        let mut rows = cut_bottom(area, height as u16);
        for line in lines {
            self.line(&mut rows, line);
        }
    }

    /// Draws the hints that fit. The last two, which are the ways out, always do.
    pub(in crate::tui) fn hints(&mut self, row: Rect, hints: &[Hint]) {
        let width = |(key, what): &Hint| key.chars().count() + what.len() + 3;
        let mut hints = hints.to_vec();
        while hints.len() > 2 && hints.iter().map(width).sum::<usize>() > row.width.into() {
            hints.remove(hints.len() - 3);
        }
        let mut offset = 0;
        for hint @ (key, what) in hints {
            let mut place = part(row, offset, width(&hint));
            if let Some(action) = keys::named(key) {
                self.on_click(place, action);
            }
            let key = Span::styled(format!(" {key} "), theme::STRONG);
            self.line(&mut place, vec![key, Span::styled(what, theme::FAINT)]);
            offset += width(&hint);
        }
    }
}

fn hints(app: &App) -> Vec<Hint> {
    let is_running = !app.state.has_ended;
    let (is_live, is_played) = (app.tape().is_some(), app.feed.player.is_some() && is_running);
    let is_unrecorded = app.tape().is_some_and(|tape| tape.name().is_none());
    let mut hints = match app.page {
        Page::Help => vec![(true, "Esc", "back"), (true, "↑↓", "scroll")],
        Page::Findings => vec![
            (app.finding().is_some(), "Enter", "show its frames"),
            (app.findings().len() > 1, "↑↓", "choose"),
            (true, "Tab", "statistics"),
            (true, "x", "save"),
            (true, "Esc", "back"),
        ],
        Page::Statistics => {
            vec![
                (true, "↑↓", "scroll"),
                (true, "Tab", "findings"),
                (true, "x", "save"),
                (true, "Esc", "back"),
            ]
        }
        Page::Records => vec![
            (app.focus != Pane::List || app.is_enlarged, "Esc", "back"),
            (
                is_played || is_live && is_running,
                "Space",
                if app.is_paused() { "resume" } else { "pause" },
            ),
            (is_played, ".", "step"),
            (is_played, "+ -", "speed"),
            (!is_played, "e", "next error"),
            (true, "d", "doctor"),
            (true, "/", "filter"),
            (is_unrecorded, "w", "record"),
            (is_live && is_running, "m", "marker"),
            (true, "r", "reply"),
            (true, "Tab", "pane"),
            (true, "c", "check"),
            (true, "f", "find"),
            (true, "!", "only errors"),
            (true, "t", "time"),
            (true, "x", "export"),
        ],
    };
    hints.extend([(app.page != Page::Help, "?", "help"), (true, "q", "quit")]);
    hints.into_iter().filter_map(|(applies, key, what)| applies.then_some((key, what))).collect()
}

fn notice_lines(notice: &Notice, width: u16) -> Vec<Line<'static>> {
    let (style, way_out) = match notice {
        Notice::Note(_) => (theme::STRONG, ""),
        Notice::Warning(_) => (theme::ODD, " (Esc)"),
        Notice::Error(_) => (theme::ALARM, " (Esc)"),
    };
    wrap(" ", &(notice.text() + way_out), width, style)
}

fn job(app: &App) -> Option<Line<'static>> {
    let searching = app.search.as_ref().map(|search| ("searching", search.progress()));
    let (what, share) = searching.or(app.saving.as_ref().map(|it| ("exporting", it.progress())))?;
    Some(Line::styled(format!(" {what} {}; Esc cancels", percent(share)), theme::STRONG))
}

fn filter(app: &App) -> Option<Line<'static>> {
    app.view.sieve.as_ref().filter(|_| app.page == Page::Records)?;
    let (shown, numbers) = (grouped(app.view.len() as u64), &app.view.numbers);
    let outcome = match (app.view.progress(), &app.choice.finding) {
        (Some(share), _) => format!("{shown} so far, filtering {}; Esc cancels", percent(share)),
        (None, Some(finding)) if finding.count > finding.frames().len() as u64 => {
            format!("the first {shown} of {}; Esc clears", grouped(finding.count))
        }
        _ => format!("{shown} of {}; Esc clears", counted(numbers.end - numbers.start, "record")),
    };
    Some(Line::from(vec![
        " filter: ".into(),
        Span::styled(Visible(&app.choice.text()).to_string(), theme::STRONG),
        format!("  {outcome}").into(),
    ]))
}

fn draw_prompt(prompt: &Prompt, canvas: &mut Canvas<'_, '_>, area: &mut Rect, last: Rect) {
    let (label, help) = match prompt.question {
        Question::Filter => {
            ("filter", "such as: bad, nec and addr == 2, latency > 200ms, \"power\"")
        }
        Question::Search => ("find", "words in a summary or a note, or bytes such as 02 47"),
        Question::Number => ("go to", "a record's number"),
        Question::Export => {
            ("export to", "a new .csv, .jsonl, .txt, .pcapng or .bin file; Enter takes this name")
        }
        Question::Report => ("save the report as", "a new .html file; Enter takes this name"),
        Question::Record | Question::SaveAndQuit => {
            ("save as", "a new .pcapng file; Enter takes this name")
        }
        Question::Marker => ("marker", "a note, such as: touched the cable"),
    };
    let label = Span::styled(format!(" {label}: "), theme::STRONG);
    let text = prompt.input.value();
    let indent = label.width();
    let room = usize::from(area.width).saturating_sub(indent + 1);
    // The start of a long answer scrolls away, to keep the cursor on screen.
    let cursor = prompt.cursor();
    let columns = |text: &str| Span::raw(Visible(text).to_string()).width();
    let mut starts = (0..=cursor).rev().filter(|&at| text.is_char_boundary(at));
    let start = starts
        .by_ref()
        .take_while(|&at| columns(&text[at..cursor]) <= room)
        .last()
        .unwrap_or(cursor);

    let mut below = Vec::new();
    if let Some(problem) = &prompt.problem {
        if let Some(place) = problem.place.clone().filter(|place| place.start >= start) {
            let width = |range| text.get(range).map_or(0, columns);
            let (offset, carets) = (indent + width(start..place.start), width(place).max(1));
            below.push(Line::styled(" ".repeat(offset) + &"^".repeat(carets), theme::ALARM));
        }
        below.extend(wrap(" ", &Visible(&problem.message).to_string(), area.width, theme::BAD));
    }
    canvas.foot(area, below);

    let row = cut_bottom(area, 1);
    let answer = match text {
        "" => Span::styled(prompt.default.as_str(), theme::FAINT),
        _ => Span::raw(Visible(&text[start..]).to_string()),
    };
    canvas.line(&mut row.clone(), vec![label, answer]);
    canvas.show_cursor(row, indent + columns(&text[start..cursor]));

    let is_completing = !text.is_empty() || prompt.completion.chosen.is_some();
    canvas.line(
        &mut last.clone(),
        match prompt.completion.words.as_slice() {
            [_, ..] if is_completing => completions(prompt, last.width),
            _ if text.is_empty() => Line::styled(format!(" {help}"), theme::FAINT),
            _ => Line::styled(" Enter accepts, Esc cancels, ↑ recalls", theme::FAINT),
        },
    );
}

fn completions(prompt: &Prompt, width: u16) -> Line<'static> {
    let (words, chosen) = (&prompt.completion.words, prompt.completion.chosen);
    let through: usize =
        words[..chosen.map_or(0, |at| at + 1)].iter().map(|word| word.len() + 2).sum();
    let first = chosen.filter(|_| through + 5 > width.into()).unwrap_or(0);
    let mut line = Line::from(Span::styled(" Tab", theme::STRONG));
    for (index, word) in words.iter().enumerate().skip(first).take(width.into()) {
        let style = if chosen == Some(index) { theme::CHOSEN } else { theme::PLAIN };
        line.extend([Span::raw("  "), Span::styled(word.clone(), style)]);
    }
    line
}

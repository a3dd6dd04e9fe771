//! Draws the prompt: the answer so far, any error in it or else its preview, and the completions.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::Canvas;
use super::area::cut_bottom;
use super::text::wrap;
use crate::tui::prompt::{Prompt, PromptKind};
use crate::tui::theme;
use crate::wire::text::Visible;

/// A longer preview is cut, so that the list stays in view.
const MAX_PREVIEW_ROWS: usize = 5;

/// Draws its help in `last`, and takes the other rows that it needs off the bottom of `area`.
pub(super) fn draw(prompt: &Prompt, canvas: &mut Canvas<'_, '_>, area: &mut Rect, last: Rect) {
    let (label, help) = match prompt.question {
        PromptKind::Filter => {
            ("filter", "such as: bad, nec and addr == 2, latency > 200ms, \"power\"")
        }
        PromptKind::Search => ("find", "words in a summary or a note, or bytes such as 02 47"),
        PromptKind::Number => {
            ("go to", "a number, a time such as 23:59, or a range such as 23:59..00:02 or 10..90")
        }
        PromptKind::Export => (
            "export to",
            "a new .pcapng, .csv, .jsonl, .txt or .bin file; add --redact to hide PINs",
        ),
        PromptKind::Bitmap => ("save the bitmap as", "a new .bmp file; Enter takes this name"),
        PromptKind::Report => ("save the report as", "a new .html file; Enter takes this name"),
        PromptKind::Record | PromptKind::SaveAndQuit => {
            ("save as", "a new .pcapng file; Enter takes this name")
        }
        PromptKind::Marker => ("marker", "a note, such as: touched the cable"),
        PromptKind::Note => ("note", "a note on this row, for the export; an empty one removes it"),
        PromptKind::Send => {
            ("send", "such as: nec 1 get power, pioneer 01 QST, beka <RS>, or bytes. Esc: the list")
        }
        PromptKind::Rate => ("line", "a rate, a format or both, such as 19200 8N1"),
        PromptKind::Copy => ("copy as", "Enter takes this notation, and Tab offers the others"),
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
            below.push(Line::styled(" ".repeat(offset) + &"^".repeat(carets), theme::ERROR_BOLD));
        }
        below.extend(wrap(" ", &Visible(&problem.message).to_string(), area.width, theme::BAD));
    } else {
        let wrapped =
            |line: &String| wrap(" ", &Visible(line).to_string(), area.width, theme::FAINT);
        below.extend(prompt.preview.iter().flat_map(wrapped).take(MAX_PREVIEW_ROWS));
    }
    canvas.footer(area, below);

    let row = cut_bottom(area, 1);
    let answer = match text {
        "" => Span::styled(prompt.default.as_str(), theme::FAINT),
        _ => Span::raw(Visible(&text[start..]).to_string()),
    };
    canvas.line(&mut row.clone(), vec![label, answer]);
    canvas.show_cursor(row, indent + columns(&text[start..cursor]));

    let is_completing = !text.is_empty() || prompt.completion.selected.is_some();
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
    let (words, selected) = (&prompt.completion.words, prompt.completion.selected);
    let through: usize =
        words[..selected.map_or(0, |at| at + 1)].iter().map(|word| word.len() + 2).sum();
    let first = selected.filter(|_| through + 5 > width.into()).unwrap_or(0);
    let mut line = Line::from(Span::styled(" Tab", theme::STRONG));
    for (index, word) in words.iter().enumerate().skip(first).take(width.into()) {
        let style = if selected == Some(index) { theme::SELECTED } else { theme::PLAIN };
        line.extend([Span::raw("  "), Span::styled(word.clone(), style)]);
    }
    line
}

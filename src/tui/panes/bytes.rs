//! The hex dump of the selected record. It highlights the selected field, and marks the bytes that
//! the checksum covers.

use std::ops::Range;

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::Canvas;
use super::area::{around, part};
use super::text::wrap;
use crate::decode::Record;
use crate::protocol::{Check, Meaning};
use crate::tui::app::App;
use crate::tui::focus::Pane;
use crate::tui::keys::Action;
use crate::tui::theme;
use crate::wire::diff::diff;
use crate::wire::text::is_printable;

struct Dump<'a> {
    bytes: &'a [u8],
    check: Option<Check>,
    highlighted: Range<usize>,
    cursor: Option<usize>,
    /// The bytes that differ from the retry, or from the earlier attempt.
    changed: Vec<Range<usize>>,
    /// The width of the offsets.
    digits: usize,
    per_row: usize,
}

/// The width of the pane with `per_row` bytes in each row.
pub(super) fn width(record: &Record<'_>, per_row: usize) -> u16 {
    (digits(record) + 4 + per_row * 4) as u16
}

fn digits(record: &Record<'_>) -> usize {
    record.bytes.len().max(10).ilog10() as usize + 1
}

pub(super) fn draw(
    app: &App,
    canvas: &mut Canvas<'_, '_>,
    mut area: Rect,
    record: &Record<'_>,
    meaning: &Meaning,
    shows_calculation: bool,
) {
    let has_focus = app.focus == Pane::Bytes;
    let field = app.cursor.field.and_then(|index| meaning.fields().get(index));
    let changes = record.attempt.map(|other| diff(other.bytes, record.bytes)).unwrap_or_default();
    let digits = digits(record);
    let fit = area.width.saturating_sub(width(record, 0)) / 4;
    let dump = Dump {
        bytes: record.bytes,
        check: record.check(),
        highlighted: field.map_or(0..0, |field| field.place.clone()),
        cursor: has_focus.then_some(app.cursor.byte),
        changed: changes.into_iter().map(|it| it.received).filter(|it| !it.is_empty()).collect(),
        digits,
        per_row: fit.max(1).into(),
    };
    let title = canvas.rule(&mut area, "Bytes", has_focus);
    canvas.right(part(title, 9, usize::MAX), Span::styled(dump.legend(record), theme::FAINT));

    // Each row of bytes has a row of marks under it, unless there is nothing to mark.
    let pitch = 1 + usize::from(dump.check.is_some() || !dump.changed.is_empty());
    let count = dump.bytes.len().div_ceil(dump.per_row) * pitch;
    let calculation =
        dump.check.filter(|_| shows_calculation).map(|check| check.calculation(record.bytes));
    let calculation =
        calculation.map(|text| wrap(" ", &text, area.width, theme::PLAIN)).unwrap_or_default();
    // Scroll to the first changed byte, unless the user has selected something.
    let damage = dump.changed.first().filter(|_| field.is_none() && !has_focus);
    let focus = damage.map_or(app.cursor.byte, |damage| damage.start);
    let first = around(focus / dump.per_row * pitch, area).next_multiple_of(pitch);
    let span = |line: usize| {
        let start = line / pitch * dump.per_row;
        start..dump.bytes.len().min(start + dump.per_row)
    };
    let rows = canvas.scroll(area, count + calculation.len(), first, |line| match line % pitch {
        _ if line >= count => calculation[line - count].clone(),
        0 => dump.row(span(line)),
        _ => dump.marks(span(line)),
    });
    for &(line, row) in rows.iter().filter(|&&(line, _)| line < count) {
        for (column, at) in span(line).enumerate() {
            canvas.on_click(part(row, digits + 3 + column * 3, 3), Action::Byte(at));
        }
    }
    canvas.screen_map.bytes_per_row = dump.per_row;
    if has_focus {
        canvas.screen_map.height = rows.len() / pitch;
    }
}

impl Dump<'_> {
    fn legend(&self, record: &Record<'_>) -> String {
        let under_cursor = self.cursor.and_then(|at| Some((at, self.bytes.get(at)?)));
        match (under_cursor, record.attempt, self.check) {
            (Some((at, byte)), ..) => format!(" byte {at}: {byte} = {byte:08b} "),
            (_, Some(other), _) if !self.changed.is_empty() => {
                format!(" !! differs from #{} ", other.n)
            }
            (.., Some(_)) => " └┘ covered  ^^ checksum ".into(),
            _ => String::new(),
        }
    }

    fn row(&self, span: Range<usize>) -> Line<'static> {
        let mut line =
            Line::from(Span::styled(format!(" {:1$} ", span.start, self.digits), theme::FAINT));
        for at in span.clone() {
            let joins = at > span.start
                && self.highlighted.contains(&(at - 1))
                && self.highlighted.contains(&at);
            line.push_span(Span::styled(" ", if joins { theme::SELECTED } else { theme::PLAIN }));
            line.push_span(Span::styled(format!("{:02X}", self.bytes[at]), self.style(at)));
        }
        line.push_span(" ".repeat((self.per_row - span.len()) * 3 + 1));
        for at in span {
            line.push_span(match self.bytes[at] {
                byte if is_printable(byte) => {
                    Span::styled(char::from(byte).to_string(), self.style(at))
                }
                _ => Span::styled("·", theme::FAINT.patch(self.style(at))),
            });
        }
        line
    }

    fn style(&self, at: usize) -> Style {
        let mut style = self.mark(at).1.not_dim();
        if self.highlighted.contains(&at) {
            style = style.patch(theme::SELECTED);
        }
        if self.cursor == Some(at) {
            style = style.patch(theme::SELECTED).bold().underlined();
        }
        style
    }

    fn marks(&self, span: Range<usize>) -> Line<'static> {
        let mut line = Line::raw(" ".repeat(self.digits + 2));
        let covered = self.check.map_or(0..0, Check::covered);
        for at in span {
            let joins = at > covered.start && at < covered.end;
            let (mark, style) = self.mark(at);
            line.push_span(Span::styled(if joins { "─" } else { " " }, theme::FAINT));
            line.push_span(Span::styled(mark, style));
        }
        line
    }

    fn mark(&self, at: usize) -> (&'static str, Style) {
        let (covered, place) = self.check.map_or((0..0, 0..0), |it| (it.covered(), it.place()));
        match (at == covered.start, at + 1 == covered.end) {
            _ if self.changed.iter().any(|range| range.contains(&at)) => ("!!", theme::ERROR_BOLD),
            _ if place.contains(&at) && self.check.is_some_and(Check::is_valid) => {
                ("^^", theme::GOOD)
            }
            _ if place.contains(&at) => ("^^", theme::ERROR_BOLD),
            _ if !covered.contains(&at) => ("  ", theme::PLAIN),
            (true, true) => ("└┘", theme::FAINT),
            (true, false) => ("└─", theme::FAINT),
            (false, true) => ("─┘", theme::FAINT),
            (false, false) => ("──", theme::FAINT),
        }
    }
}

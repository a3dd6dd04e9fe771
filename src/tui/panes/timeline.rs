//! The timeline above the list: traffic over time, with errors and markers shown under it.

use std::ops::Range;

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::Canvas;
use super::area::part;
use crate::report::cell::level;
use crate::tui::app::App;
use crate::tui::keys::Action;
use crate::tui::store::{Landmark, Store};
use crate::tui::theme;
use crate::wire::Time;

/// Each column covers an equal time. If timestamps are missing or out of order, each covers an
/// equal number of records.
struct Timeline {
    /// The numbers of the records in each column.
    columns: Vec<Range<u64>>,
    /// The labels at the two ends.
    from: String,
    to: String,
}

impl Timeline {
    /// Fits the columns and both labels, with a space either side of each, into `width`.
    fn new(app: &App, numbers: Range<u64>, width: u16) -> Option<Self> {
        let Range { start, end } = numbers;
        let (first, last) = (app.store.record(start)?, app.store.record(end - 1)?);
        let times = first.time.zip(last.time);
        let times = times.filter(|(from, to)| from < to && !app.store.totals.is_out_of_order);
        let [from, to] = match times {
            Some((from, to)) => app.clock.ends(from, to),
            None => [start, end - 1].map(|n| format!("#{n}")),
        };
        let count = u64::from(width).checked_sub((from.len() + to.len() + 4) as u64)?;
        let mut edge = start;
        let column = |index: u64| {
            let next = match times {
                _ if index == count => end,
                Some((from, to)) => {
                    let time = from + to.since(from) / count as u32 * index as u32;
                    first_at(&app.store, edge..end, time)
                }
                None => start + ((end - start) * index).div_ceil(count),
            };
            std::mem::replace(&mut edge, next)..next
        };
        Some(Self { columns: (1..=count).map(column).collect(), from, to })
    }

    /// The labels, and the columns between them.
    fn between(&self, columns: impl Iterator<Item = Span<'static>>) -> Line<'static> {
        let label = |text| Span::styled(format!(" {text} "), theme::FAINT);
        [label(&self.from)].into_iter().chain(columns).chain([label(&self.to)]).collect()
    }

    fn indent(&self) -> usize {
        self.from.len() + 2
    }
}

/// The first of `numbers` whose timestamp is `time` or later.
fn first_at(store: &Store, mut numbers: Range<u64>, time: Time) -> u64 {
    while !numbers.is_empty() {
        let middle = numbers.start.midpoint(numbers.end);
        if store.record(middle).and_then(|record| record.time) < Some(time) {
            numbers.start = middle + 1;
        } else {
            numbers.end = middle;
        }
    }
    numbers.start
}

pub(super) fn draw(app: &App, canvas: &mut Canvas<'_, '_>, mut area: Rect) {
    let Some(timeline) = Timeline::new(app, app.view.numbers.clone(), area.width) else { return };
    let size = |column: &Range<u64>| column.end - column.start;
    let max = timeline.columns.iter().map(size).max().unwrap_or(0);
    let here = app.view.number(app.position());
    let (mut bars, mut marks) = (Vec::new(), Vec::new());
    for (index, column) in timeline.columns.iter().enumerate() {
        let has = |landmark| app.store.count(landmark, column.clone()) > 0;
        let has_errors = has(Landmark::Error);
        let style = if has_errors { theme::BAD } else { theme::FAINT };
        bars.push(Span::styled(level(size(column), max), style));
        marks.push(match here {
            Some(n) if column.contains(&n) => Span::styled("▲", style.not_dim()),
            _ if has(Landmark::Marker) => Span::styled("m", theme::WARNING.bold()),
            _ => Span::styled(if has_errors { "×" } else { " " }, style),
        });
        canvas.on_click(part(area, timeline.indent() + index, 1), Action::Row(column.start));
    }
    canvas.line(&mut area, timeline.between(bars.into_iter()));
    let has_errors = app.store.count(Landmark::Error, app.view.numbers.clone()) > 0;
    let legend = if has_errors && timeline.indent() >= 8 { " errors" } else { "" };
    marks.insert(0, Span::styled(format!("{legend:0$}", timeline.indent()), theme::FAINT));
    canvas.line(&mut area, marks);
}

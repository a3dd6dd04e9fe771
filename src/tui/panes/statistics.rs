//! The figures of the doctor's view: errors over time, each display, and the latency histogram.

use ratatui::text::{Line, Span};

use super::canvas::rule;
use super::timeline::Timeline;
use super::words::level;
use crate::tui::app::App;
use crate::tui::theme;

pub(super) fn lines(app: &App, width: u16) -> Vec<Line<'static>> {
    errors_over_time(app, width)
}

fn errors_over_time(app: &App, width: u16) -> Vec<Line<'static>> {
    let Some(timeline) = Timeline::new(app, app.store.numbers(), width) else { return Vec::new() };
    let count = |column: &std::ops::Range<u64>| app.store.count_errors(column.clone());
    let counts: Vec<_> = timeline.columns.iter().map(count).collect();
    let most = counts.iter().copied().max().unwrap_or(0);
    let title = match most {
        0 => "Errors over time: none".into(),
        _ => format!("Errors over time: the tallest bar is {most}"),
    };
    let bar = |&count: &u64| match count {
        0 => Span::styled("·", theme::FAINT),
        _ => Span::styled(level(count, most), theme::BAD),
    };
    vec![rule(&title, false, width.into()), timeline.between(counts.iter().map(bar))]
}

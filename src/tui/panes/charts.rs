//! The doctor's two charts: errors over time, and the latency histogram.

use std::time::Duration;

use ratatui::text::{Line, Span};

use crate::report::cell::{grouped, level};
use crate::report::figures;
use crate::stats::{LatencySummary, Timeline};
use crate::tui::clock::TimeDisplay;
use crate::tui::theme;

/// The height of the error chart, in rows.
const HEIGHT: u64 = 3;

pub(super) fn errors(timeline: &Timeline, clock: &TimeDisplay, width: usize) -> Vec<Line<'static>> {
    if timeline.errors() == 0 {
        return vec![Line::styled(" None.", theme::GOOD)];
    }
    let room = width.saturating_sub(2);
    let timeline = timeline.within(room);
    let count = timeline.slots.len();
    let max = timeline.slots.iter().map(|slot| slot.errors).max().unwrap_or(1);
    let row = |below: u64| {
        let bars = (0..room).map(|column| {
            let slot = timeline.slots[column * count / room];
            match level((slot.errors * HEIGHT).saturating_sub(below * max), max) {
                " " if below == 0 && slot.records > 0 => Span::styled("·", theme::FAINT),
                bar => Span::styled(bar, theme::BAD),
            }
        });
        [Span::raw(" ")].into_iter().chain(bars).collect()
    };
    let mut lines: Vec<Line<'static>> = (0..HEIGHT).rev().map(row).collect();

    let span = timeline.width * count as u64;
    let [from, to] = match timeline.start {
        Some(start) => clock.ends(start, start + Duration::from_millis(span)),
        None => [0, span].map(|n| format!("#{}", timeline.first + n)),
    };
    let scale = format!(" at most {} in {} ", grouped(max), figures::slot_width(&timeline));
    let between = room.saturating_sub(from.len() + to.len());
    lines.push(Line::styled(format!(" {from}{scale:^between$}{to}"), theme::FAINT));
    lines
}

pub(super) fn latencies(latency: &LatencySummary, width: usize) -> Vec<Line<'static>> {
    let max = latency.histogram.iter().map(|bar| bar.replies).max().unwrap_or(1);
    let digits = grouped(max).len();
    let bars = latency.histogram.iter().map(|bar| {
        let label = format!(" {:>11}  {:>digits$} ", figures::bar_range(bar), grouped(bar.replies));
        let room = width.saturating_sub(label.len() + 2) as u64;
        let bar = "▇".repeat((bar.replies * room).div_ceil(max) as usize);
        Line::from(vec![Span::raw(label), Span::styled(bar, theme::FAINT)])
    });
    bars.collect()
}

#[cfg(test)]
mod tests {
    use jiff::tz::TimeZone;

    use super::*;
    use crate::stats::TimelineSlot;
    use crate::tui::clock::TimeMode;

    #[test]
    fn a_bar_is_as_tall_as_its_share_of_the_most_errors() {
        let slots = [(9, 6), (9, 0), (0, 0), (9, 1), (9, 3)];
        let slots = slots.map(|(records, errors)| TimelineSlot { records, errors }).into();
        let timeline = Timeline { start: None, width: 10, slots, first: 1 };
        let lines =
            errors(&timeline, &TimeDisplay { mode: TimeMode::Absolute, zone: TimeZone::UTC }, 12);
        let bars = Vec::from_iter(lines[..3].iter().map(Line::to_string));
        assert_eq!(bars, [" ██        ", " ██      ▄▄", " ██··  ▄▄██"]);
    }
}

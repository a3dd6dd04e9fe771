//! The values view: the list of values, above a chart of the chosen one.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::Canvas;
use super::area::{around, cut_bottom, cut_top, part};
use crate::doctor::IncidentKind;
use crate::report::values::{SPARKLINE_WIDTH, age, figures, owner, shortened, sparkline};
use crate::stats::{Column, Position, Series, Value};
use crate::tui::app::App;
use crate::tui::keys::Action;
use crate::tui::theme;
use crate::tui::values_view::Chart;
use crate::wire::text::Visible;

/// The width of the labels left of the chart.
const LABEL_WIDTH: usize = 11;
/// The rows under the chart: the incidents, the times, the reading and the incident's summary.
const ROWS_UNDER_CHART: u16 = 4;
/// The widths of the list's columns for the last value, and for each other figure.
const LAST_WIDTH: usize = 13;
const FIGURE_WIDTH: usize = 8;
/// A narrower list has no room for sparklines.
const MIN_WIDTH_FOR_SPARKLINES: usize = 110;
/// A sparkline grows with the list, and is twice its usual width in a list this wide.
const WIDTH_FOR_DOUBLE_SPARKLINES: usize = 160;
const MAX_NAME_WIDTH: usize = 70;

pub(super) fn draw(app: &App, canvas: &mut Canvas<'_, '_>, mut area: Rect) {
    let width = usize::from(area.width).saturating_sub(LABEL_WIDTH + 1);
    canvas.screen_map.chart_width = width;
    let is_reading = app.is_reading_values() || app.is_loading();
    canvas.rule(&mut area, if is_reading { "Values (still reading)" } else { "Values" }, false);
    let Some(chart) = app.chart(width) else {
        canvas.line(&mut area, " No valid frame has carried a value so far.");
        return;
    };
    let height = (app.values.log.series.len() + 1).min(usize::from(area.height) * 2 / 5);
    list(app, canvas, cut_top(&mut area, height as u16), chart.series);

    let Chart { series, .. } = chart;
    let last_change = match series.changes {
        0 => "never changed".into(),
        _ if series.changed_at.time.is_none() => {
            format!("last changed in #{}", series.changed_at.n)
        }
        _ => format!("last changed {} ago", age(&app.values.log, series.changed_at)),
    };
    canvas.rule(&mut area, &format!("{} · {last_change}", series.title()), false);
    let under = cut_bottom(&mut area, ROWS_UNDER_CHART);
    for column in 0..width {
        canvas.on_click(part(area, LABEL_WIDTH + column, 1), Action::Column(column));
    }
    for line in plot(&chart, area.height.into()) {
        canvas.line(&mut area, line);
    }
    legend(app, canvas, under, &chart);
}

fn list(app: &App, canvas: &mut Canvas<'_, '_>, mut area: Rect, chosen: &Series) {
    let (log, width) = (&app.values.log, usize::from(area.width));
    let spark = if width >= MIN_WIDTH_FOR_SPARKLINES {
        2 * SPARKLINE_WIDTH * width / WIDTH_FOR_DOUBLE_SPARKLINES
    } else {
        0
    };
    let names = width.saturating_sub(LAST_WIDTH + 3 * FIGURE_WIDTH + spark + 8).min(MAX_NAME_WIDTH);
    let row = |sign, name: &str, [last, low, high, age]: [String; 4], end: &str| {
        let [low, high, age] = [low, high, age].map(|it| shortened(&it, FIGURE_WIDTH));
        let (name, last) = (shortened(name, names), shortened(&last, LAST_WIDTH));
        format!(
            "{sign}{name:names$} {last:>LAST_WIDTH$} {low:>FIGURE_WIDTH$} {high:>FIGURE_WIDTH$} {age:>FIGURE_WIDTH$}  {end}"
        )
    };
    let heading = row(' ', "value", ["last", "lowest", "highest", "age"].map(String::from), "");
    canvas.line(&mut area, Span::styled(heading, theme::FAINT));
    let listed = log.sorted();
    let at = listed.iter().position(|(_, it)| std::ptr::eq(*it, chosen)).unwrap_or(0);
    let rows = canvas.scroll(area, listed.len(), around(at, area), |index| {
        let (series, is_chosen) = (listed[index].1, index == at);
        let name = format!("{}: {}", owner(log, series), series.title());
        let text = row(
            if is_chosen { '▶' } else { ' ' },
            &name,
            figures(log, series),
            &sparkline(log, series, spark),
        );
        Line::styled(text, if is_chosen { theme::STRONG } else { theme::PLAIN })
    });
    canvas.screen_map.height = rows.len();
    rows.into_iter().for_each(|(index, row)| canvas.on_click(row, Action::Value(listed[index].0)));
}

/// Each column is drawn from its lowest to its highest reading, in half rows.
fn plot(chart: &Chart<'_>, height: usize) -> Vec<Line<'static>> {
    let series = chart.series;
    let [bottom, top] = series.levels();
    let step = |level: f64| {
        let share = if top > bottom { (level - bottom) / (top - bottom) } else { 0.5 };
        (share * (2 * height).saturating_sub(1) as f64).round() as usize
    };
    let labels: Vec<_> = match series.range {
        Some(ends) => ends.map(|level| (step(level) / 2, Value::Number(level))).into(),
        None => series
            .texts
            .iter()
            .zip(0..)
            .map(|(it, level)| (step(level.into()) / 2, it.0.clone()))
            .collect(),
    };
    let cell = |row: usize, index: usize, column: &Column| {
        let extremes = if series.range.is_some() { column.numbers } else { column.texts };
        let covers = |half| {
            extremes.is_some_and(|[low, high]| {
                (step(low.level)..=step(high.level)).contains(&(2 * row + half))
            })
        };
        match (covers(0), covers(1)) {
            _ if row == 0 && series.range.is_some() && column.texts.is_some() => {
                Span::styled("×", theme::ERROR_BOLD)
            }
            (true, true) => Span::raw("█"),
            (true, false) => Span::raw("▄"),
            (false, true) => Span::raw("▀"),
            (false, false) => {
                Span::styled(if index == chart.cursor { "│" } else { " " }, theme::FAINT)
            }
        }
    };
    let line = |row| {
        let label = labels
            .iter()
            .find(|it| it.0 == row)
            .map(|it| shortened(&it.1.to_string(), LABEL_WIDTH - 2));
        let label = format!(
            "{:>1$} {2}",
            label.as_deref().unwrap_or(""),
            LABEL_WIDTH - 2,
            if label.is_some() { '┤' } else { '│' }
        );
        let cells =
            chart.columns.iter().enumerate().map(|(index, column)| cell(row, index, column));
        [Span::styled(label, theme::FAINT)].into_iter().chain(cells).collect()
    };
    (0..height).rev().map(line).collect()
}

fn legend(app: &App, canvas: &mut Canvas<'_, '_>, mut area: Rect, chart: &Chart<'_>) {
    let mut marks = vec![Span::raw(" "); chart.columns.len()];
    for &([start, end], _) in &chart.incidents {
        marks[start..=end.max(start)].fill(Span::styled("─", theme::BAD));
    }
    for &([start, _], incident) in &chart.incidents {
        marks[start] = match incident.kind {
            IncidentKind::Marker => Span::styled("m", theme::WARNING.bold()),
            _ => Span::styled("!", theme::ERROR_BOLD),
        };
    }
    marks[chart.cursor] = Span::styled("▲", theme::STRONG);
    let label = if chart.incidents.is_empty() { "" } else { " incidents" };
    marks.insert(0, Span::styled(format!("{label:LABEL_WIDTH$}"), theme::FAINT));
    canvas.line(&mut area, marks);

    let axis = app.values.log.axis;
    let numbers = || [axis.start, axis.end].map(|at| format!("#{}", at.n));
    let [from, to] = axis
        .start
        .time
        .zip(axis.end.time)
        .map_or_else(numbers, |(from, to)| app.clock.ends(from, to));
    let room = chart.columns.len().saturating_sub(from.len());
    canvas.line(
        &mut area,
        Span::styled(format!("{:LABEL_WIDTH$}{from}{to:>room$}", ""), theme::FAINT),
    );

    let place = |at: Position| match at.time {
        Some(time) => format!("#{} at {}", at.n, app.clock.format(time, "%T")),
        None => format!("#{}", at.n),
    };
    if let Some((point, is_number)) = chart.reading().filter(|_| chart.incident.is_none()) {
        let value = if is_number {
            Some(Value::Number(point.level))
        } else {
            chart.series.text_at(point.level).cloned()
        };
        let value = value.map_or("another text".into(), |value| chart.series.with_unit(&value));
        canvas.line(&mut area, format!(" {}: {value}", place(point.at)));
    }
    if let Some((incident, _)) = chart.incident() {
        canvas.line(
            &mut area,
            Span::styled(
                format!(" {}: {}", place(incident.start), Visible(&incident.summary)),
                theme::BAD,
            ),
        );
    }
}

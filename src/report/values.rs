//! The values of a capture, as a table or as a list of changes.

use super::TimeFormatter;
use super::cell::{latency, level};
use crate::decode::Record;
use crate::stats::{Column, Position, Series, Value, ValueLog};
use crate::wire::text::Visible;

/// The sparkline's width, and the widths at which a name and a value are cut.
pub(crate) const SPARKLINE_WIDTH: usize = 16;
const MAX_NAME_WIDTH: usize = 40;
const MAX_VALUE_WIDTH: usize = 24;

/// `NEC monitor 2`, with its link if there are several.
pub(crate) fn owner(log: &ValueLog, series: &Series) -> String {
    match log.links.len() {
        ..=1 => series.display.to_string(),
        _ => format!("{} on {}", series.display, Visible(&log.links[series.link])),
    }
}

/// The last, lowest and highest value, and the time from the last reading to the capture's end.
pub(crate) fn figures(log: &ValueLog, series: &Series) -> [String; 4] {
    let [low, high] =
        series.range.map_or_else(Default::default, |it| it.map(|it| Value::Number(it).to_string()));
    [
        shortened(&series.with_unit(&series.last), MAX_VALUE_WIDTH),
        low,
        high,
        age(log, series.last_at),
    ]
}

/// How long before the capture's end this was. A capture without times gives the record's number.
pub(crate) fn age(log: &ValueLog, at: Position) -> String {
    log.axis.end.since(at).map_or(format!("#{}", at.n), |age| latency(age).to_string())
}

pub(crate) fn shortened(text: &str, width: usize) -> String {
    match text.chars().count() > width {
        true => text.chars().take(width.saturating_sub(1)).chain(['…']).collect(),
        false => text.into(),
    }
}

/// The value over the whole capture. `×` is a text among numbers, such as BAD.
pub(crate) fn sparkline(log: &ValueLog, series: &Series, width: usize) -> String {
    let [bottom, top] = series.levels();
    let bar = |column: Column| match column.texts.or(column.numbers) {
        Some(_) if series.range.is_some() && column.texts.is_some() => "×",
        Some([low, high]) => {
            let middle = low.level.midpoint(high.level);
            let share = if top > bottom { (middle - bottom) / (top - bottom) } else { 0.0 };
            level(1 + (share * 7.0).round() as u64, 8)
        }
        None => " ",
    };
    series.columns(&log.axis, width).into_iter().map(bar).collect()
}

/// A row for each value, under the name of its display.
pub(crate) fn table(log: &ValueLog) -> String {
    let cells = |series: &Series| {
        let [last, low, high, age] = figures(log, series);
        [shortened(&series.title(), MAX_NAME_WIDTH), last, low, high, age]
    };
    let rows: Vec<_> = log.sorted().into_iter().map(|(_, it)| (it, cells(it))).collect();
    let headings = ["", "last", "lowest", "highest", "age"].map(String::from);
    let all = || rows.iter().map(|row| &row.1).chain([&headings]);
    let [a, b, c, d, e] =
        [0, 1, 2, 3, 4].map(|at| all().map(|row| row[at].chars().count()).max().unwrap_or(0));
    let line = |[name, last, low, high, age]: &[String; 5], end: &str| {
        format!("  {name:a$}  {last:>b$}  {low:>c$}  {high:>d$}  {age:>e$}  {end}")
            .trim_end()
            .to_owned()
            + "\n"
    };
    let mut text = line(&headings, "over time");
    for group in
        rows.chunk_by(|(one, _), (next, _)| (one.link, one.display) == (next.link, next.display))
    {
        text += &(owner(log, group[0].0) + "\n");
        text.extend(
            group.iter().map(|(series, row)| line(row, &sparkline(log, series, SPARKLINE_WIDTH))),
        );
    }
    text
}

/// Appends `09:14:12.402  #814  NEC monitor 2: brightness = 70`.
pub(crate) fn write_change(
    lines: &mut String,
    clock: &mut TimeFormatter,
    log: &ValueLog,
    record: &Record<'_>,
    series: &Series,
    value: &Value,
) {
    let time = record.time.map(|time| clock.time(time)).unwrap_or_default();
    let gap = if time.is_empty() { "" } else { "  " };
    let (owner, title, value) = (owner(log, series), series.title(), series.with_unit(value));
    lines.extend([
        &time,
        gap,
        "#",
        itoa::Buffer::new().format(record.n),
        "  ",
        &owner,
        ": ",
        &title,
        " = ",
        &value,
        "\n",
    ]);
}

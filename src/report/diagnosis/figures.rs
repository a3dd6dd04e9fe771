//! Formats a link's statistics as sentences and tables, for the text report, the HTML report and
//! the terminal UI.

use std::time::Duration;

use crate::doctor::Finding;
use crate::protocol::Status;
use crate::report::TimeFormatter;
use crate::report::cell::{self, counted, grouped};
use crate::stats::{DisplayId, LatencyBar, LinkStats, RecordCounts, Timeline};
use crate::wire::Direction;

/// How many commands and frame numbers are listed: about one line of each.
const MAX_LISTED_COMMANDS: usize = 5;
const MAX_LISTED_FRAMES: usize = 8;
/// A timeline longer than 12 hours gets dates in its labels, because it probably passes midnight.
const MAX_UNDATED_MILLIS: u64 = 12 * 3_600_000;

/// Rows of cells. The first row holds the headings, and the first column the name of each row.
pub(crate) struct Table(pub(crate) Vec<Vec<String>>);

impl Table {
    fn new<const N: usize>(headings: [&str; N], rows: impl Iterator<Item = [String; N]>) -> Self {
        Self([headings.map(String::from)].into_iter().chain(rows).map(Vec::from).collect())
    }

    /// The rows as text, with aligned columns.
    pub(crate) fn lines(&self) -> Vec<String> {
        let width = |column: usize| self.0.iter().map(|row| row[column].len()).max().unwrap_or(0);
        let widths: Vec<_> = (0..self.0[0].len()).map(width).collect();
        let pad = |(column, (cell, &width)): (usize, (&String, &usize))| match column {
            0 => format!("{cell:<width$}"),
            _ => format!("  {cell:>width$}"),
        };
        self.0.iter().map(|row| row.iter().zip(&widths).enumerate().map(pad).collect()).collect()
    }
}

/// The first frame numbers of a finding: `14, 52, 97…`.
pub(crate) fn frames(finding: &Finding) -> Option<String> {
    let named: Vec<_> =
        finding.frames().iter().take(MAX_LISTED_FRAMES).map(u64::to_string).collect();
    let more = if finding.frames().len() > named.len() { "…" } else { "" };
    (!named.is_empty()).then(|| named.join(", ") + more)
}

/// `1,204 frames in 15 min at 9600 8N1; the line is busy 4% of the time. Line errors: 0.`
pub(crate) fn overview(link: &LinkStats) -> String {
    let counts = &link.figures.counts;
    let mut text = counted(counts.frames(), "frame");
    if let Some(duration) = link.duration.filter(|duration| !duration.is_zero()) {
        text += &format!(" in {}", cell::latency(duration));
    }
    if let Some(settings) = link.settings {
        text += &format!(" at {settings}");
    }
    if let Some(load) = link.load(counts) {
        text += &format!("; the line is busy {} of the time", percent(load));
    }
    format!("{text}. Line errors: {}.", link.line_errors.map_or("unknown".into(), grouped))
}

/// The counts of each status, by direction and by display.
pub(crate) fn outcomes(link: &LinkStats) -> Table {
    let sides = link.figures.directions.iter().map(|(side, counts)| (sender(*side).into(), counts));
    let displays = link.displays.iter().map(|(display, its)| (display.to_string(), &its.counts));
    let row = |(name, counts): (String, &RecordCounts)| {
        let [valid, bad, malformed, noise, unanswered, retries, refused] = [
            counts.valid(),
            counts.of(Status::Bad),
            counts.of(Status::Malformed),
            counts.of(Status::Noise),
            counts.unanswered,
            counts.retries,
            counts.refusals,
        ]
        .map(|count| if count == 0 { "-".into() } else { grouped(count) });
        [name, valid, bad, malformed, noise, unanswered, retries, refused]
    };
    let has_traffic = |(_, counts): &(String, &RecordCounts)| counts.bytes + counts.unanswered > 0;
    Table::new(
        ["", "valid", "bad", "malformed", "noise", "unanswered", "retries", "refused"],
        sides.chain(displays).filter(has_traffic).map(row),
    )
}

fn sender(side: Direction) -> &'static str {
    match side {
        Direction::Host => "from the host",
        Direction::Device => "from displays",
        Direction::Unknown => "sender unknown",
    }
}

/// The reply latency of each display. `None` if no reply was timed.
pub(crate) fn latencies(link: &LinkStats) -> Option<Table> {
    let whole = link.figures.latency.as_ref()?;
    let displays = link.displays.iter();
    let mut rows: Vec<_> =
        displays.filter_map(|(it, its)| Some((it.to_string(), its.latency.as_ref()?))).collect();
    if rows.iter().all(|(_, latency)| latency.replies < whole.replies) {
        rows.push(("all displays".into(), whole));
    }
    let rows = rows.into_iter().map(|(name, it)| {
        let [median, p95, p99, worst] =
            [it.median, it.p95, it.p99, it.worst].map(|span| cell::latency(span).to_string());
        [name, grouped(it.replies), median, p95, p99, worst]
    });
    Some(Table::new(["", "replies", "median", "95%", "99%", "worst"], rows))
}

/// `NEC brightness (412), read power state (130), Pioneer status (97)`
pub(crate) fn busiest(link: &LinkStats) -> Option<String> {
    let mut last = None;
    let listed = link.figures.busiest.iter().take(MAX_LISTED_COMMANDS);
    let named = listed.map(|&(family, command, count)| {
        let name = family.device_model().command_name(command);
        let name = name.map_or_else(|| command.to_string(), String::from);
        match last.replace(family) == Some(family) {
            true => format!("{name} ({})", grouped(count)),
            false => format!("{} {name} ({})", family.info().title, grouped(count)),
        }
    });
    Some(named.collect::<Vec<_>>().join(", ")).filter(|text| !text.is_empty())
}

/// `NEC monitor 1, 2, 5; Pioneer set 01`
pub(super) fn display_names(displays: impl Iterator<Item = DisplayId>) -> String {
    let (mut names, mut last) = (String::new(), None);
    for display in displays {
        names += &match (last.replace(display.family), display.address) {
            (None, _) => display.to_string(),
            (Some(family), Some(address)) if family == display.family => format!(", {address}"),
            _ => format!("; {display}"),
        };
    }
    names
}

/// `20-30 ms`, `1-1.5 s`
pub(crate) fn bar_range(bar: &LatencyBar) -> String {
    match (bar.from.as_millis(), bar.to.as_millis()) {
        (from @ ..1000, to) => format!("{from}-{to} ms"),
        _ => format!("{}-{} s", bar.from.as_secs_f64(), bar.to.as_secs_f64()),
    }
}

/// The width of one timeline slot: `30 s`, or `50 records`.
pub(crate) fn slot_width(timeline: &Timeline) -> String {
    if timeline.start.is_none() {
        return counted(timeline.width, "record");
    }
    // The largest unit in which it is exact to a tenth.
    let units = [(3_600_000, "h"), (60_000, "min"), (1_000, "s")];
    let fits = |&(unit, _): &(u64, &str)| {
        timeline.width >= unit && timeline.width.is_multiple_of(unit / 10)
    };
    let (unit, name) = units.into_iter().find(fits).unwrap_or((1, "ms"));
    format!("{} {name}", timeline.width as f64 / unit as f64)
}

/// The label for the start of a slot: `09:14:30`, `12.5 s` or `#501`. Narrower slots get more
/// digits.
pub(super) fn slot_start(timeline: &Timeline, slot: usize, clock: &mut TimeFormatter) -> String {
    let offset = timeline.width * slot as u64;
    let Some(start) = timeline.start else { return format!("#{}", timeline.first + offset) };
    let time = start + Duration::from_millis(offset);
    let text = clock.time(time);
    let text = if timeline.width < 1000 { &text } else { &text[..text.len() - ".000".len()] };
    let is_long = timeline.width * timeline.slots.len() as u64 > MAX_UNDATED_MILLIS;
    match clock.date(time) {
        Some(date) if is_long => format!("{date} {}", &text[.."09:14".len()]),
        Some(_) => text.into(),
        None => format!("{text} s"),
    }
}

fn percent(share: f64) -> String {
    match share * 100.0 {
        ..0.1 => "under 0.1%".into(),
        percent @ ..9.95 => format!("{percent:.1}%"),
        percent => format!("{percent:.0}%"),
    }
}

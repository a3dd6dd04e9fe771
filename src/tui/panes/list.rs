//! The list of records. Only the rows on screen are explained and formatted.

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::Canvas;
use super::area::cut_bottom;
use super::text::wrap;
use crate::decode::Record;
use crate::protocol::{Family, Meaning, Status};
use crate::report::cell::{self, counted};
use crate::tui::app::App;
use crate::tui::clock::TimeDisplay;
use crate::tui::feed::{LIVE_MEMORY_LIMIT, PendingBytes};
use crate::tui::focus::{Page, Pane};
use crate::tui::keys::Action;
use crate::tui::theme;
use crate::wire::Time;
use crate::wire::text::{Hex, Visible};

/// From this width on, there is room for the full status words and for the link. Below it, what is
/// the same on every row moves to the heading, and the checksums share the status's column.
const MIN_WIDTH_FOR_ALL_COLUMNS: u16 = 110;
/// Below this width, the time and latency columns would leave no room for the summary.
const MIN_WIDTH_FOR_TIMES: u16 = 70;
/// The bytes that a pending row formats, which is enough to fill a wide screen.
const MAX_PENDING_BYTES: usize = 64;

/// The text of each column before the summary.
#[derive(Default)]
struct Cells<'a> {
    n: &'a str,
    time: &'a str,
    link: &'a str,
    arrow: &'a str,
    family: &'a str,
    status: &'a str,
    received: &'a str,
    computed: &'a str,
    latency: &'a str,
}

/// The widths of the columns that vary. A hidden column has width 0.
struct Columns {
    n: usize,
    time: usize,
    link: usize,
    family: usize,
    checksum: usize,
    status: usize,
    latency: usize,
    gap: &'static str,
    /// The start of every summary, such as `unit 1: `, if it is left out.
    common_start: String,
    summary_heading: String,
}

impl Columns {
    fn new(app: &App, width: u16) -> Self {
        let (totals, is_wide) = (&app.store.totals, width >= MIN_WIDTH_FOR_ALL_COLUMNS);
        let is_timed =
            (totals.start.is_some() || app.recording().is_some()) && width >= MIN_WIDTH_FOR_TIMES;
        let family = totals.family.get().filter(|_| !is_wide).map(Family::info);
        let display = family.zip(totals.address.get());
        let display = display.map(|(family, address)| format!("{} {address}", family.display));
        Self {
            summary_heading: match (family, &display) {
                (Some(family), Some(display)) => format!("summary ({} {display})", family.title),
                (Some(family), None) => format!("summary ({})", family.title),
                (None, _) => "summary".into(),
            },
            common_start: display.map_or(String::new(), |display| display + ": "),
            n: app.view.numbers.end.ilog10().max(2) as usize + 1,
            time: if is_timed { TimeDisplay::WIDTH } else { 0 },
            link: if totals.has_several_links && is_wide { 16 } else { 0 },
            family: if family.is_some() { 0 } else { app.families.longest_title() },
            checksum: if is_wide { app.families.longest_checksum() } else { 0 },
            status: if is_wide { 9 } else { "BAD /".len() + 2 * totals.checksum_digits },
            latency: if is_timed { 7 } else { 0 },
            gap: if is_wide { "  " } else { " " },
        }
    }

    /// `verdict` is the style of the status and the two checksums.
    fn line(&self, cells: &Cells<'_>, verdict: Style, summary: Span<'static>) -> Line<'static> {
        let Self { n, time, link, family, checksum, status, latency, gap, .. } = *self;
        // Keep the end of a link's name, because that is where names usually differ.
        let tail =
            &cells.link[cells.link.ceil_char_boundary(cells.link.len().saturating_sub(link))..];
        let columns = [
            (format!("{:>n$}", cells.n), n, theme::FAINT),
            (format!("{:>time$}", cells.time), time, theme::PLAIN),
            (format!("{tail:link$}"), link, theme::FAINT),
            (format!("{:1} {:family$}", cells.arrow, cells.family), family, theme::PLAIN),
            (format!("{:1}", cells.arrow), usize::from(family == 0), theme::PLAIN),
            (format!("{:status$.status$}", cells.status), status, verdict),
            (
                format!("{:checksum$} {:checksum$}", cells.received, cells.computed),
                checksum,
                verdict,
            ),
            (format!("{:>latency$}", cells.latency), latency, theme::FAINT),
        ];
        let shown = columns.into_iter().filter(|&(_, width, _)| width > 0);
        shown.map(|(text, _, style)| Span::styled(text + gap, style)).chain([summary]).collect()
    }
}

pub(super) fn draw(app: &App, canvas: &mut Canvas<'_, '_>, mut area: Rect) {
    canvas.on_click(area, Action::Focus(Pane::List));
    let columns = Columns::new(app, area.width);
    let heading = Cells {
        n: "#",
        time: app.clock.heading(),
        link: "link",
        arrow: "",
        family: "family",
        status: match (columns.checksum, app.store.totals.checksum_digits) {
            (0, 0) => "state",
            (0, _) => "recv/calc",
            _ => "status",
        },
        received: "recv",
        computed: "calc",
        latency: "reply",
    };
    let heading = columns.line(&heading, theme::PLAIN, columns.summary_heading.clone().into());
    canvas.line(&mut area, marked(" ", Line::styled(heading.to_string(), theme::STRONG)));
    draw_dropped_count(app, canvas, &mut area);

    let pending = app.pending();
    let held = cut_bottom(&mut area, pending.len() as u16);
    let height = usize::from(area.height);
    let (here, top) = (app.position(), first_row(app, height));
    canvas.screen_map.top = app.view.number(top);
    if app.focus == Pane::List && app.page == Page::Records {
        canvas.screen_map.height = height;
    }
    let record = |position| app.store.record(app.view.number(position)?);
    let mut above = top.checked_sub(1).and_then(|above| record(above)?.time);
    let mut meaning = Meaning::without_fields();
    for (position, record) in (top..top + height).map_while(|at| Some((at, record(at)?))) {
        record.explain(&mut meaning);
        let mut line = row(app, &columns, &record, &meaning, above);
        if position == here {
            line = selected(line, area.width, app.focus == Pane::List);
        }
        let row = canvas.line(&mut area, marked(if position == here { "▶" } else { " " }, line));
        canvas.on_click(row, Action::Row(record.n));
        above = record.time.or(above);
    }
    area.height += held.height;
    for held in pending {
        canvas.line(&mut area, marked(" ", pending_row(app, &columns, held, above)));
    }
    if app.view.len() == 0 && pending.is_empty() {
        canvas.line(&mut area, "");
        for line in wrap("  ", &empty_message(app), area.width, theme::PLAIN) {
            canvas.line(&mut area, line);
        }
    }
}

/// The position of the first visible row. A step scrolls by one row, and a jump centres the cursor.
fn first_row(app: &App, height: usize) -> usize {
    let (here, top) = (app.position(), app.view.position(app.cursor.top));
    let lowest = (here + 1).saturating_sub(height).min(here);
    let nearest = top.clamp(lowest, here);
    let top = if nearest.abs_diff(top) > 1 { here.saturating_sub(height / 2) } else { nearest };
    top.min(app.view.len().saturating_sub(height))
}

fn row(
    app: &App,
    columns: &Columns,
    record: &Record<'_>,
    meaning: &Meaning,
    above: Option<Time>,
) -> Line<'static> {
    let checks = record.check().map(|it| [it.show_received(), it.show_computed()]);
    let [received, computed] =
        checks.as_ref().map_or(["", ""], |both| both.each_ref().map(|it| &**it));
    let cells = Cells {
        n: &record.n.to_string(),
        time: &time(app, record.time, above),
        link: &Visible(record.link).to_string(),
        arrow: if record.pairing.is_sent { "»" } else { cell::arrow(record.direction()) },
        family: record.family().map_or("", |family| family.info().title),
        status: &match cell::status_word(record) {
            word if columns.checksum > 0 => word.into(),
            _ if record.status() == Status::Malformed => "MALF".into(),
            word if checks.is_some() => format!("{word:3} {received}/{computed}"),
            word => word.into(),
        },
        received,
        computed,
        latency: &record
            .pairing
            .latency
            .map(|span| cell::latency(span).to_string())
            .unwrap_or_default(),
    };
    let verdict = match record.status() {
        Status::Ok => theme::GOOD,
        _ if record.is_error() => theme::ERROR_BOLD,
        _ => theme::PLAIN,
    };
    let summary = meaning.summary();
    let summary = summary.strip_prefix(&columns.common_start).unwrap_or(summary);
    let summary = match app.store.is_unanswered(record) {
        true => Span::styled(format!("NO REPLY {summary}"), theme::WARNING),
        false => Span::styled(summary.to_owned(), theme::of(record)),
    };
    let mut line = columns.line(&cells, verdict, summary);
    if let Some(note) = app.notes.get(&record.n) {
        let note = Span::styled(format!("[{}] ", Visible(note)), theme::STRONG);
        line.spans.insert(line.spans.len() - 1, note);
    }
    line
}

fn pending_row(
    app: &App,
    columns: &Columns,
    held: &PendingBytes,
    above: Option<Time>,
) -> Line<'static> {
    let (time, arrow) = (&time(app, held.time, above), cell::arrow(held.wire));
    let cells = Cells { n: "…", time, arrow, ..Cells::default() };
    let (count, start) = (held.bytes.len(), &held.bytes[..held.bytes.len().min(MAX_PENDING_BYTES)]);
    let summary = format!("{} pending: {}", counted(count as u64, "byte"), Hex(start));
    columns.line(&cells, theme::PLAIN, summary.into()).style(theme::FAINT)
}

fn time(app: &App, time: Option<Time>, above: Option<Time>) -> String {
    time.map(|time| app.clock.show(time, app.store.totals.start, above)).unwrap_or_default()
}

fn marked(mark: &'static str, mut line: Line<'static>) -> Line<'static> {
    line.spans.insert(0, mark.into());
    line
}

/// Highlights the selected row across the full width, in the colour of its summary.
fn selected(line: Line<'static>, width: u16, has_focus: bool) -> Line<'static> {
    let style = line.spans.last().map_or(theme::PLAIN, |summary| summary.style);
    let padding = " ".repeat(usize::from(width).saturating_sub(line.width() + 1));
    let mark = if has_focus { theme::SELECTED } else { theme::STRONG };
    Line::styled(line.to_string() + &padding, style.patch(mark))
}

fn draw_dropped_count(app: &App, canvas: &mut Canvas<'_, '_>, area: &mut Rect) {
    let gone = app.view.numbers.start - 1;
    if gone > 0 {
        let is_recorded = app.recording().is_some_and(|recording| recording.name().is_some());
        let advice = if is_recorded { "recording continues" } else { "w records" };
        let (rows, memory_limit) = (counted(gone, "older row"), LIVE_MEMORY_LIMIT >> 20);
        let text = format!(" ⋯ {rows} dropped (list limit: {memory_limit} MiB); {advice}");
        canvas.line(area, Span::styled(text, theme::WARNING));
    }
}

fn empty_message(app: &App) -> String {
    match (app.view.numbers.is_empty(), app.state.has_ended) {
        _ if app.view.progress().is_some() => "Nothing matches so far.".into(),
        (false, _) => "Nothing matches the filter. Esc shows everything.".into(),
        (true, true) => "The source had no traffic.".into(),
        (true, false) if app.is_paused() => "Paused. Space resumes.".into(),
        (true, false) if app.can_send() => {
            format!("Nothing has been sent or received on {}.", app.title)
        }
        (true, false) if app.recording().is_some() => {
            format!("Waiting for traffic on {}.", app.title)
        }
        (true, false) => "Reading.".into(),
    }
}

//! Logs whose fields have names: a CSV table with a heading, or JSON with one object a line.

use serde_json::{Map, Value};

use super::log::direction_of_word;
use crate::capture::Output;
use crate::capture::text::csv_table::CsvTable;
use crate::capture::text::notation_detector::{NotationDetector, is_sentence};
use crate::capture::text::time_order::TimeOrder;
use crate::capture::text::time_unit::TimeUnit;
use crate::capture::text::timestamp::TimestampParser;
use crate::capture::text::{Constructor, Dialect, DialectInfo, FileHead, Fit, SkipReason};
use crate::wire::notation::{self, Notation};
use crate::wire::{Chunk, Direction};

pub(super) const INFO: DialectInfo =
    DialectInfo { name: "table", fit, start: Constructor::ByLine(start) };

/// Prefixes of each field's name, in order of priority.
const DATA: &[&str] = &["hex", "data", "payload", "bytes", "raw", "frame", "message", "msg"];
const DIRECTION: &[&str] = &["dir", "tx/rx", "rx/tx", "sender", "source", "from", "type", "event"];
const TIME: &[&str] = &["time", "ts", "@time", "t_", "t (", "t [", "elapsed", "millis", "epoch"];
const DATE: &[&str] = &["date"];
const LINK: &[&str] = &["link", "port", "display", "monitor", "screen"];
/// The heading must be within this many lines, which leaves room for a title.
const MAX_TITLE_LINES: usize = 10;
/// Unix time in seconds has this many digits.
const UNIX_TIME_DIGITS: usize = 10;

struct TableRow {
    when: String,
    /// The unit in the name of the time's field.
    unit: Option<TimeUnit>,
    direction: Option<String>,
    link: Option<String>,
    data: String,
}

impl TableRow {
    /// `named` gives the name and the value of the first field that starts with one of some names.
    fn new<'a>(named: impl Fn(&[&str]) -> Option<(&'a str, String)>) -> Option<Self> {
        let field = |names| named(names).map(|(_, value)| value);
        let mut when: Vec<_> = [DATE, TIME].into_iter().filter_map(field).collect();
        when.dedup();
        let data = field(DATA)?;
        // A cell may hold `b'...'`, or JSON for a Node.js buffer.
        let payload = notation::payload(&data, |_| 0);
        let is_wrapped =
            data.starts_with("b'") || data.starts_with("b\"") || data.contains("Buffer");
        Some(Self {
            when: when.join(" "),
            unit: named(TIME).and_then(|(name, _)| TimeUnit::in_heading(name)),
            direction: field(DIRECTION),
            link: field(LINK).filter(|link| !link.is_empty()),
            data: if is_wrapped { data[payload.span].into() } else { data },
        })
    }

    fn direction(&self) -> Direction {
        self.direction.as_deref().map_or(Direction::Unknown, direction_of_word)
    }
}

enum Syntax {
    Json,
    Csv { heading: String, table: Box<CsvTable> },
}

impl Syntax {
    fn of(head: &FileHead) -> Self {
        let csv = |line: &str| {
            let table = CsvTable::from_heading(line);
            let has = |names| table.column(names).is_some();
            let is_heading = has(DATA) && (has(DIRECTION) || has(TIME) || has(DATE));
            is_heading.then(|| Self::Csv { heading: line.into(), table: Box::new(table) })
        };
        let top = head.lines().take(MAX_TITLE_LINES);
        top.take_while(|line| !line.starts_with('{')).find_map(csv).unwrap_or(Self::Json)
    }

    fn is_heading(&self, line: &str) -> bool {
        matches!(self, Self::Csv { heading, .. } if heading == line)
    }

    fn row(&mut self, line: &str) -> Option<TableRow> {
        match self {
            Self::Csv { table, .. } => {
                let fields = table.fields(line);
                TableRow::new(|names| {
                    let column = table.column(names)?;
                    Some((table.heading(column), fields.get(column)?.clone()))
                })
            }
            Self::Json => {
                let object: Map<String, Value> =
                    serde_json::from_str(line.trim_end_matches([',', ' '])).ok()?;
                let named = |name: &&str| {
                    object.iter().find(|(key, _)| key.to_ascii_lowercase().starts_with(name))
                };
                TableRow::new(|names| {
                    let (name, value) = names.iter().find_map(named)?;
                    Some((
                        &**name,
                        match value {
                            Value::String(text) => text.clone(),
                            Value::Null => String::new(),
                            other => other.to_string(),
                        },
                    ))
                })
            }
        }
    }

    fn sample(&mut self, head: &FileHead) -> (Vec<TableRow>, NotationDetector) {
        let lines: Vec<_> = head.lines().filter(|line| !self.is_heading(line)).collect();
        let rows: Vec<_> = lines.into_iter().filter_map(|line| self.row(line)).collect();
        let notations = NotationDetector::new(&head.options, rows.iter().map(|row| &*row.data));
        (rows, notations)
    }
}

/// If the direction is inside the message text, the `log` dialect reads the file instead.
fn fit(head: &FileHead) -> Fit {
    let (rows, notations) = Syntax::of(head).sample(head);
    let has_directions = rows.iter().any(|row| row.direction() != Direction::Unknown);
    let is_bare = |row: &TableRow| direction_of_word(&row.data) == Direction::Unknown;
    let is_encoded = notations.usual != Notation::Text && !notations.sample.is_empty();
    // The general reader finds bytes that are inside a message, or in a field with another name.
    let hides_bytes = |row: &TableRow| {
        is_sentence(&row.data) && {
            let payload = notation::payload(&row.data, |_| 0);
            payload.span.start > 0 && payload.is_clear
        }
    };
    let is_whole_field = if has_directions {
        !rows.iter().any(hides_bytes)
    } else {
        rows.iter().all(|row| is_bare(row) && !hides_bytes(row))
    };
    Fit::from(
        is_whole_field
            && (notations.sample_score > 0
                || is_encoded && (has_directions || notations.usual.is_list())),
    )
}

fn start(head: &FileHead, out: &mut Output) -> Box<dyn Dialect> {
    out.capabilities.trims_line_ends = true;
    let mut syntax = Syntax::of(head);
    let (rows, notations) = syntax.sample(head);
    match &syntax {
        Syntax::Csv { heading, table } => {
            log::debug!("CSV with separator {:?}, from the heading {heading:?}", table.separator)
        }
        Syntax::Json => log::debug!("JSON lines: no CSV heading was found"),
    }
    Box::new(TableLog {
        syntax,
        notations: notations.logged(),
        timestamps: TimestampParser::new(head),
        unit: TimeUnit::of_numbers(rows.iter().map(|row| &*row.when)),
        order: TimeOrder::default(),
    })
}

struct TableLog {
    syntax: Syntax,
    notations: NotationDetector,
    timestamps: TimestampParser,
    /// The unit that the numbers themselves show.
    unit: Option<TimeUnit>,
    order: TimeOrder,
}

impl Dialect for TableLog {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), SkipReason> {
        if self.syntax.is_heading(line) {
            return Ok(());
        }
        let skip_reason = |text| {
            let is_message = is_sentence(text) && !notation::payload(text, |_| 0).is_clear;
            if is_message { SkipReason::NotTraffic } else { SkipReason::Unreadable }
        };
        let row = self.syntax.row(line).ok_or_else(|| skip_reason(line))?;
        if row.data.is_empty() {
            return Err(SkipReason::NotTraffic);
        }
        let read = self.notations.read(&row.data, false);
        let (reading, rival) = read
            .filter(|(reading, _)| self.notations.is_data(reading))
            .ok_or_else(|| skip_reason(&row.data))?;
        self.notations.warn_if_guessed(&reading, rival, out);
        let unit = row.unit.or(self.unit);
        let time = TimeUnit::read(unit, &row.when).or_else(|| self.timestamps.read(&row.when, out));
        if unit.is_none()
            && row.when.len() < UNIX_TIME_DIGITS
            && row.when.parse::<u32>().is_ok_and(|it| it > 0)
        {
            out.warn_once("its times have no unit, and were read as seconds; for milliseconds, name the field `time_ms`");
        }
        self.order.check(time, !row.when.trim().is_empty(), out);
        let link = row.link.as_deref().unwrap_or(Chunk::ONLY_LINK);
        out.push(Chunk::new(row.direction(), time, &reading.bytes).on(link));
        Ok(())
    }
}

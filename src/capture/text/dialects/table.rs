//! Logs whose fields have names: a CSV table with a heading, or JSON with one object a line.

use serde_json::{Map, Value};

use super::log::direction_of_word;
use crate::capture::Output;
use crate::capture::text::csv_table::CsvTable;
use crate::capture::text::notation_detector::NotationDetector;
use crate::capture::text::timestamp::{self, TimestampParser};
use crate::capture::text::{Constructor, Dialect, DialectInfo, FileHead, Fit, SkipReason};
use crate::wire::{Chunk, Direction};

pub(super) const INFO: DialectInfo =
    DialectInfo { name: "table", fit, start: Constructor::ByLine(start) };

/// Prefixes of each field's name, in order of priority.
const DATA: &[&str] = &["hex", "data", "payload", "bytes", "raw", "frame", "message", "msg"];
const DIRECTION: &[&str] = &["dir", "tx/rx", "rx/tx", "sender", "source", "from", "type", "event"];
const TIME: &[&str] = &["time", "ts", "@time"];
const DATE: &[&str] = &["date"];
const LINK: &[&str] = &["link", "port"];
/// The heading must be within this many lines, which leaves room for a title.
const MAX_TITLE: usize = 10;

struct TableRow {
    when: String,
    direction: Option<String>,
    link: Option<String>,
    data: String,
}

impl TableRow {
    fn new(field: impl Fn(&[&str]) -> Option<String>) -> Option<Self> {
        let when: Vec<_> = [DATE, TIME].into_iter().filter_map(&field).collect();
        Some(Self {
            when: when.join(" "),
            direction: field(DIRECTION),
            link: field(LINK).filter(|link| !link.is_empty()),
            data: field(DATA)?,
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
        let top = head.lines().take(MAX_TITLE);
        top.take_while(|line| !line.starts_with('{')).find_map(csv).unwrap_or(Self::Json)
    }

    fn is_heading(&self, line: &str) -> bool {
        matches!(self, Self::Csv { heading, .. } if heading == line)
    }

    fn row(&mut self, line: &str) -> Option<TableRow> {
        match self {
            Self::Csv { table, .. } => {
                let fields = table.fields(line);
                TableRow::new(|names| fields.get(table.column(names)?).cloned())
            }
            Self::Json => {
                let object: Map<String, Value> =
                    serde_json::from_str(line.trim_end_matches([',', ' '])).ok()?;
                let named = |name: &&str| {
                    object.iter().find(|(key, _)| key.to_ascii_lowercase().starts_with(name))
                };
                TableRow::new(|names| match names.iter().find_map(named)?.1 {
                    Value::String(text) => Some(text.clone()),
                    Value::Null => Some(String::new()),
                    other => Some(other.to_string()),
                })
            }
        }
    }

    fn sample(&mut self, head: &FileHead) -> (Vec<TableRow>, NotationDetector) {
        let lines: Vec<_> = head.lines().filter(|line| !self.is_heading(line)).collect();
        let rows: Vec<_> = lines.into_iter().filter_map(|line| self.row(line)).collect();
        let notations = NotationDetector::new(head, rows.iter().map(|row| &*row.data));
        (rows, notations)
    }
}

/// If the direction is inside the message text, the `log` dialect reads the file instead.
fn fit(head: &FileHead) -> Fit {
    let (rows, notations) = Syntax::of(head).sample(head);
    let has_directions = rows.iter().any(|row| row.direction() != Direction::Unknown);
    let is_bare = |row: &TableRow| direction_of_word(&row.data) == Direction::Unknown;
    match notations.sample_score {
        1.. if has_directions || rows.iter().all(is_bare) => Fit::Sure,
        0 if has_directions && notations.usual.is_list() => Fit::Sure,
        _ => Fit::No,
    }
}

fn start(head: &FileHead, out: &mut Output) -> Box<dyn Dialect> {
    out.capabilities.trims_line_ends = true;
    let mut syntax = Syntax::of(head);
    let (_, notations) = syntax.sample(head);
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
    })
}

struct TableLog {
    syntax: Syntax,
    notations: NotationDetector,
    timestamps: TimestampParser,
}

impl Dialect for TableLog {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), SkipReason> {
        if self.syntax.is_heading(line) {
            return Ok(());
        }
        let row = self.syntax.row(line).ok_or(SkipReason::Unreadable)?;
        if row.data.is_empty() {
            return Err(SkipReason::NotTraffic);
        }
        let read = self.notations.read(&row.data);
        let (reading, rival) = read
            .filter(|(reading, _)| self.notations.is_data(reading))
            .ok_or(SkipReason::Unreadable)?;
        self.notations.warn_if_ambiguous(reading.notation, rival, out);
        let time = timestamp::unix_time(&row.when).or_else(|| self.timestamps.read(&row.when, out));
        let link = row.link.as_deref().unwrap_or(Chunk::ONLY_LINK);
        out.push(Chunk::new(row.direction(), time, &reading.bytes).on(link));
        Ok(())
    }
}

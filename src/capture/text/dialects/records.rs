//! Logs whose fields have names: a CSV table with a heading, or JSON with one object a line.

use serde_json::{Map, Value};

use super::log::direction_named;
use crate::capture::Output;
use crate::capture::text::speller::NotationDetector;
use crate::capture::text::stamp::{self, Clock};
use crate::capture::text::table::Table;
use crate::capture::text::{Dialect, Entry, Fit, Head, Skip, Start};
use crate::wire::{Chunk, Direction};

pub(super) const ENTRY: Entry = Entry { name: "table", fit, start: Start::Lines(start) };

/// How each field's name may start, the most telling first.
const DATA: &[&str] = &["hex", "data", "payload", "bytes", "raw", "frame", "message", "msg"];
const DIRECTION: &[&str] = &["dir", "tx/rx", "rx/tx", "sender", "source", "from", "type", "event"];
const TIME: &[&str] = &["time", "ts", "@time"];
const DATE: &[&str] = &["date"];
const LINK: &[&str] = &["link", "port"];
/// A title may take this many lines above the heading.
const MAX_TITLE: usize = 10;

struct Record {
    when: String,
    direction: Option<String>,
    link: Option<String>,
    data: String,
}

impl Record {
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
        self.direction.as_deref().map_or(Direction::Unknown, direction_named)
    }
}

enum Syntax {
    Json,
    Csv { heading: String, table: Box<Table> },
}

impl Syntax {
    fn of(head: &Head) -> Self {
        let csv = |line: &str| {
            let table = Table::headed_by(line);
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

    fn record(&mut self, line: &str) -> Option<Record> {
        match self {
            Self::Csv { table, .. } => {
                let fields = table.fields(line);
                Record::new(|names| fields.get(table.column(names)?).cloned())
            }
            Self::Json => {
                let object: Map<String, Value> =
                    serde_json::from_str(line.trim_end_matches([',', ' '])).ok()?;
                let named = |name: &&str| {
                    object.iter().find(|(key, _)| key.to_ascii_lowercase().starts_with(name))
                };
                Record::new(|names| match names.iter().find_map(named)?.1 {
                    Value::String(text) => Some(text.clone()),
                    Value::Null => Some(String::new()),
                    other => Some(other.to_string()),
                })
            }
        }
    }

    fn sample(&mut self, head: &Head) -> (Vec<Record>, NotationDetector) {
        let lines: Vec<_> = head.lines().filter(|line| !self.is_heading(line)).collect();
        let records: Vec<_> = lines.into_iter().filter_map(|line| self.record(line)).collect();
        let speller = NotationDetector::new(head, records.iter().map(|record| &*record.data));
        (records, speller)
    }
}

/// A message that has its direction in its own words is left to the reader of free lines.
fn fit(head: &Head) -> Fit {
    let (records, speller) = Syntax::of(head).sample(head);
    let has_directions = records.iter().any(|record| record.direction() != Direction::Unknown);
    let is_bare = |record: &Record| direction_named(&record.data) == Direction::Unknown;
    match speller.sample_score {
        1.. if has_directions || records.iter().all(is_bare) => Fit::Sure,
        0 if has_directions && speller.usual.is_list() => Fit::Sure,
        _ => Fit::No,
    }
}

fn start(head: &Head, out: &mut Output) -> Box<dyn Dialect> {
    out.capabilities.trims_line_ends = true;
    let mut syntax = Syntax::of(head);
    let (_, speller) = syntax.sample(head);
    Box::new(Records { syntax, speller, clock: Clock::new(head) })
}

struct Records {
    syntax: Syntax,
    speller: NotationDetector,
    clock: Clock,
}

impl Dialect for Records {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), Skip> {
        if self.syntax.is_heading(line) {
            return Ok(());
        }
        let record = self.syntax.record(line).ok_or(Skip::Unreadable)?;
        if record.data.is_empty() {
            return Err(Skip::Chatter);
        }
        let read = self.speller.read(&record.data);
        let (reading, rival) =
            read.filter(|(reading, _)| self.speller.is_bytes(reading)).ok_or(Skip::Unreadable)?;
        self.speller.announce(reading.notation, rival, out);
        let time = stamp::count(&record.when).or_else(|| self.clock.read(&record.when, out));
        let link = record.link.as_deref().unwrap_or(Chunk::ONLY_LINK);
        out.push(Chunk::new(record.direction(), time, &reading.bytes).on(link));
        Ok(())
    }
}

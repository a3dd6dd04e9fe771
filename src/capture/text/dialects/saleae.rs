//! Saleae Logic's exports of a serial analyzer, with one byte in each row.

use regex::Regex;

use crate::capture::Output;
use crate::capture::text::csv_table::CsvTable;
use crate::capture::text::timestamp::{self, TimestampParser};
use crate::capture::text::wire_names::WireNames;
use crate::capture::text::{Constructor, Dialect, DialectInfo, FileHead, Fit, SkipReason, groups};
use crate::wire::notation::Notation;
use crate::wire::{Chunk, Direction, LineEvent};

pub(super) const INFO: DialectInfo = DialectInfo {
    name: "saleae",
    fit: |head| Fit::from(head.has(heading())).needing_lines(SAMPLE_LINES, head),
    start: Constructor::ByLine(start),
};

/// Lines needed from a pipe to see both wires. Each line is only one byte.
const SAMPLE_LINES: usize = 1000;

fn heading() -> &'static Regex {
    pattern!(
        r"Time\s*\[s\].*(?:Value|Decoded Protocol)|(?:Value|Decoded Protocol).*Time\s*\[s\]|",
        r"start[ _]time.*\bdata\b|\bdata\b.*start[ _]time",
    )
}

fn start(head: &FileHead, out: &mut Output) -> Box<dyn Dialect> {
    out.capabilities.reports_line_errors = true;
    let mut columns =
        Columns::new(head.lines().find(|line| heading().is_match(line)).unwrap_or_default());
    let lines = head.lines().skip_while(|line| !heading().is_match(line)).skip(1);
    let is_data =
        |row: &Row| row.is_serial && !row.value.is_empty() && row.time.contains(char::is_numeric);
    let rows: Vec<_> = lines.filter_map(|line| columns.row(line)).filter(is_data).collect();
    // A lone `5` is a character, unless other rows hold such numbers as `53`.
    let is_decimal = rows.iter().any(|row| pattern!(r"^\d{2,3}$").is_match(&row.value));
    if is_decimal {
        log::debug!("values are decimal: some have two or three digits");
    }
    let wires = WireNames::new(head, rows.iter().map(|row| &*row.name), out);
    Box::new(Saleae {
        columns,
        is_decimal,
        wires,
        timestamps: TimestampParser::new(head),
        unclosed: None,
    })
}

struct Columns {
    table: CsvTable,
    time: Option<usize>,
    value: Option<usize>,
    name: Option<usize>,
    kind: Option<usize>,
    /// Each error column, with the error that a non-empty cell means.
    errors: [(Option<usize>, &'static str); 3],
}

struct Row {
    time: String,
    name: String,
    value: String,
    errors: String,
    is_serial: bool,
}

impl Columns {
    fn new(heading: &str) -> Self {
        let table = CsvTable::from_heading(heading);
        Self {
            time: table.column(&["time", "start"]),
            value: table.column(&["value", "decoded", "data"]),
            name: table.column(&["name", "analyzer"]),
            kind: table.column(&["type"]),
            errors: ["parity", "framing", "error"].map(|name| (table.column(&[name]), name)),
            table,
        }
    }

    fn row(&mut self, line: &str) -> Option<Row> {
        // Logic does not always quote a value that is itself a quote or the separator.
        let line = match line.matches('"').count() % 2 {
            1 if line.contains(r#"""""#) => line.replacen(r#"""""#, "0x22", 1),
            1 => line.replacen('"', "0x22", 1),
            _ => line.into(),
        };
        let (mut fields, at) = (self.table.fields(&line), self.value?);
        if fields.len() == self.table.width() + 1 && fields[at].is_empty() {
            fields.splice(at..at + 2, [self.table.separator.into()]);
        }
        let field = |column: Option<usize>| {
            column.and_then(|column| fields.get(column)).map_or("", |field| field.trim())
        };
        let [value, comment] =
            groups(pattern!(r"(?s)^(.*?)(\s+\([a-z ,&]*error\))?$"), fields.get(at)?)?;
        let flagged = self.errors.iter().filter(|(column, _)| !field(*column).is_empty());
        let errors: String = flagged.flat_map(|&(column, name)| [name, field(column)]).collect();
        let kind = field(self.kind);
        Some(Row {
            time: field(self.time).into(),
            name: field(self.name).into(),
            value: if value.trim().is_empty() { value } else { value.trim() }.into(),
            errors: (errors + comment).to_lowercase(),
            is_serial: (kind.is_empty() || kind.eq_ignore_ascii_case("data"))
                && !pattern!(r"^(?:SPI|I2C)\b").is_match(field(self.name)),
        })
    }
}

struct Saleae {
    columns: Columns,
    is_decimal: bool,
    wires: WireNames,
    timestamps: TimestampParser,
    /// The start of a row whose quoted value is a line break.
    unclosed: Option<String>,
}

impl Saleae {
    fn byte(&self, value: &str) -> Option<u8> {
        let number = pattern!(r"^(?:(?:.*\()?0x(\h+)\)?|0b\s?([01 ]+)|'?(\d{2,})'?|'(\d)'|(\d)')$");
        if let Some(digits) = groups::<5>(number, value) {
            let (digits, radix) = digits
                .into_iter()
                .zip([16, 2, 10, 10, 10])
                .find(|(digits, _)| !digits.is_empty())?;
            return u8::from_str_radix(&digits.replace(' ', ""), radix).ok();
        }
        match (value, &Notation::Crestron.unescape(value)[..]) {
            _ if self.is_decimal => value.parse().ok(),
            (_, &[byte]) => Some(byte),
            ("' '", _) => Some(b' '),
            _ => value.eq_ignore_ascii_case("COMMA").then_some(b','),
        }
    }
}

impl Dialect for Saleae {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), SkipReason> {
        if heading().is_match(line) {
            return Ok(());
        }
        let line = match self.unclosed.take() {
            Some(start) if line.starts_with('"') => format!("{start}\\n{line}"),
            _ if self.columns.kind.is_some()
                && line.ends_with(&format!("{}\"", self.columns.table.separator))
                && line.matches('"').count() % 2 == 1 =>
            {
                self.unclosed = Some(line.into());
                return Ok(());
            }
            _ => line.into(),
        };
        let row = self.columns.row(&line).ok_or(SkipReason::Unreadable)?;
        if !row.is_serial {
            return Err(SkipReason::Unreadable);
        }
        let time = timestamp::seconds(&row.time)
            .or_else(|| self.timestamps.read(&row.time, out))
            .ok_or(SkipReason::Unreadable)?;
        let byte = self.byte(&row.value).ok_or(SkipReason::Unreadable)?;
        for (word, event) in [("parity", LineEvent::Parity), ("framing", LineEvent::Framing)] {
            if row.errors.contains(word) {
                self.wires.push(
                    &row.name,
                    Chunk::event(Direction::Unknown, Some(time), &event),
                    out,
                );
            }
        }
        self.wires.push(&row.name, Chunk::new(Direction::Unknown, Some(time), &[byte]), out);
        Ok(())
    }
}

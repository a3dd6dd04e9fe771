//! Docklight's numeric logs: `01.03.2019 14:10:25.486 [TX] - 45 56 54 31 0D  a comment`.

use regex::Regex;

use crate::capture::Output;
use crate::capture::text::timestamp::TimestampParser;
use crate::capture::text::wire_names::WireNames;
use crate::capture::text::{Constructor, Dialect, DialectInfo, FileHead, SkipReason, groups};
use crate::wire::{Chunk, Direction, Time};

pub(super) const INFO: DialectInfo = DialectInfo {
    name: "docklight",
    fit: |head| head.has(banner()).into(),
    start: Constructor::ByLine(start),
};

fn banner() -> &'static Regex {
    pattern!(r"^\s*Docklight\s+Log\s+File\s+\((\w+)\)")
}

fn record() -> &'static Regex {
    pattern!(r"^\s*(\d[^\[]*|)\[([^\]]+)\]\s+-\s?(.*)")
}

fn start(head: &FileHead, out: &mut Output) -> Box<dyn Dialect> {
    let kind =
        head.lines().find_map(|line| groups(banner(), line)).map(|[kind]| kind.to_lowercase());
    let (radix, width) = match kind.as_deref() {
        Some("dec" | "decimal") => (10, 3),
        Some("bin" | "binary") => (2, 8),
        _ => (16, 2),
    };
    let labels = head.lines().filter_map(|line| groups(record(), line)).map(|[_, label]| label);
    let wires = WireNames::new(head, labels, out);
    Box::new(Docklight {
        radix,
        width,
        wires,
        timestamps: TimestampParser::new(head),
        label: String::new(),
        time: None,
    })
}

struct Docklight {
    radix: u32,
    width: usize,
    wires: WireNames,
    timestamps: TimestampParser,
    /// The label and time of the latest record. Data after a comment continues that record.
    label: String,
    time: Option<Time>,
}

impl Dialect for Docklight {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), SkipReason> {
        let data = if let Some([timestamp, label, data]) = groups(record(), line) {
            self.time = self.timestamps.read(timestamp, out);
            label.clone_into(&mut self.label);
            data
        } else if line.starts_with([' ', '\t']) || banner().is_match(line) {
            return Ok(());
        } else {
            line
        };
        // A comment starts with a space, and each value ends with one.
        let values = data.split([' ', '\t']).take_while(|value| !value.is_empty());
        let byte = |value: &str| {
            u8::from_str_radix(value, self.radix).ok().filter(|_| value.len() <= self.width)
        };
        let bytes: Vec<u8> =
            values.map(byte).collect::<Option<_>>().ok_or(SkipReason::Unreadable)?;
        self.wires.push(&self.label, Chunk::new(Direction::Unknown, self.time, &bytes), out);
        Ok(())
    }
}

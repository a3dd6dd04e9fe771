//! jpnevulator: a line with a time and a port's name, then rows of hex.

use crate::capture::Output;
use crate::capture::text::timestamp::{self, TimestampParser};
use crate::capture::text::wire_names::{WireNames, direction_of_wire};
use crate::capture::text::{
    Constructor, Dialect, DialectInfo, FileHead, Fit, SkipReason, groups, hex_row,
};
use crate::wire::{Chunk, Direction, Time};

pub(super) const INFO: DialectInfo =
    DialectInfo { name: "jpnevulator", fit, start: Constructor::ByLine(start) };

/// The time and the name in a header, of which either may be empty.
fn header(line: &str) -> Option<[&str; 2]> {
    match timestamp::find(line) {
        Some(timestamp) if line[..timestamp.span.start].trim().is_empty() => {
            let [name] = groups(pattern!(r"^:\s*([\w./-]*)\s*$"), &line[timestamp.span.end..])?;
            Some([&line[timestamp.span], name])
        }
        _ => groups(pattern!(r"^()([\w./-]*[g-z/][\w./-]*)\s*$"), line),
    }
}

/// A row may start with a count of bytes.
fn row(line: &str) -> Option<Vec<u8>> {
    let [pairs] = groups(pattern!(r"^\s*(?:\h{8}\s+)?(\h\h(?:\s.*|$))"), line)?;
    hex_row::parse_with_comment(pairs).map(|(bytes, _)| bytes)
}

fn fit(head: &FileHead) -> Fit {
    let is_evidence = |[time, name]: [&str; 2]| {
        !time.is_empty()
            || name.starts_with("/dev/")
            || direction_of_wire(name) != Direction::Unknown
    };
    let mut pairs = head.lines().zip(head.lines().skip(1));
    pairs
        .any(|(first, second)| header(first).is_some_and(is_evidence) && row(second).is_some())
        .into()
}

fn start(head: &FileHead, out: &mut Output) -> Box<dyn Dialect> {
    let headers = head.lines().zip(head.lines().skip(1)).filter(|(_, next)| row(next).is_some());
    let wires = WireNames::new(
        head,
        headers.filter_map(|(line, _)| header(line)).map(|[_, name]| name),
        out,
    );
    Box::new(Jpnevulator {
        wires,
        timestamps: TimestampParser::new(head),
        name: String::new(),
        time: None,
    })
}

struct Jpnevulator {
    wires: WireNames,
    timestamps: TimestampParser,
    name: String,
    time: Option<Time>,
}

impl Dialect for Jpnevulator {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), SkipReason> {
        if let Some([time, name]) = header(line) {
            self.time = self.timestamps.read(time, out);
            name.clone_into(&mut self.name);
        } else {
            let bytes = row(line).ok_or(SkipReason::Unreadable)?;
            self.wires.push(&self.name, Chunk::new(Direction::Unknown, self.time, &bytes), out);
        }
        Ok(())
    }
}

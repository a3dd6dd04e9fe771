//! jpnevulator: a line with a time and a port's name, then rows of hex.

use crate::capture::Output;
use crate::capture::text::stamp::{self, Clock};
use crate::capture::text::wires::{Wires, side_named};
use crate::capture::text::{Dialect, Entry, Fit, Head, Skip, Start, groups, hex_row};
use crate::wire::{Chunk, Direction, Time};

pub(super) const ENTRY: Entry = Entry { name: "jpnevulator", fit, start: Start::Lines(start) };

/// The time and the name in a header, of which either may be empty.
fn header(line: &str) -> Option<[&str; 2]> {
    match stamp::find(line) {
        Some(stamp) if line[..stamp.span.start].trim().is_empty() => {
            let [name] = groups(pattern!(r"^:\s*([\w./-]*)\s*$"), &line[stamp.span.end..])?;
            Some([&line[stamp.span], name])
        }
        _ => groups(pattern!(r"^()([\w./-]*[g-z/][\w./-]*)\s*$"), line),
    }
}

/// A row may start with a count of bytes.
fn row(line: &str) -> Option<Vec<u8>> {
    let [pairs] = groups(pattern!(r"^\s*(?:\h{8}\s+)?(\h\h(?:\s.*|$))"), line)?;
    hex_row::with_remark(pairs).map(|(bytes, _)| bytes)
}

fn fit(head: &Head) -> Fit {
    let is_telling = |[time, name]: [&str; 2]| {
        !time.is_empty() || name.starts_with("/dev/") || side_named(name) != Direction::Unknown
    };
    let mut pairs = head.lines().zip(head.lines().skip(1));
    pairs
        .any(|(first, second)| header(first).is_some_and(is_telling) && row(second).is_some())
        .into()
}

fn start(head: &Head, out: &mut Output) -> Box<dyn Dialect> {
    let headers = head.lines().zip(head.lines().skip(1)).filter(|(_, next)| row(next).is_some());
    let wires =
        Wires::new(head, headers.filter_map(|(line, _)| header(line)).map(|[_, name]| name), out);
    Box::new(Jpnevulator { wires, clock: Clock::new(head), name: String::new(), time: None })
}

struct Jpnevulator {
    wires: Wires,
    clock: Clock,
    name: String,
    time: Option<Time>,
}

impl Dialect for Jpnevulator {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), Skip> {
        if let Some([time, name]) = header(line) {
            self.time = self.clock.read(time, out);
            name.clone_into(&mut self.name);
        } else {
            let bytes = row(line).ok_or(Skip::Unreadable)?;
            self.wires.push(&self.name, Chunk::new(Direction::Unknown, self.time, &bytes), out);
        }
        Ok(())
    }
}

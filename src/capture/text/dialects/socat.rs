//! `socat -x` and `-v`: `> 2026/12/21 09:53:02.049148  length=15 from=0 to=14`, then the bytes.

use regex::Regex;

use crate::capture::text::timestamp::TimestampParser;
use crate::capture::text::{Constructor, Dialect, DialectInfo, FileHead, Fit, SkipReason, hex_row};
use crate::capture::{Output, ReadError};
use crate::wire::notation::Notation;
use crate::wire::{Chunk, Coverage, Direction, LineEvent, Time};

pub(super) const INFO: DialectInfo =
    DialectInfo { name: "socat", fit, start: Constructor::ByLine(start) };

/// With `-v` alone, a header follows the text before it on the same line.
fn header() -> &'static Regex {
    pattern!(r"([<>])\s+(\d[\d/.:T\s-]*?)(?:[.,](\d+))?\s+length=(\d+)\s+from=\d+\s+to=-?\d+\s*$")
}

/// The line after the first header shows whether the bytes are in hex.
fn fit(head: &FileHead) -> Fit {
    let first = head.lines().position(|line| header().is_match(line));
    first.map_or(Fit::No, |index| Fit::Sure.needing_lines(index + 2, head))
}

fn start(head: &FileHead, out: &mut Output) -> Box<dyn Dialect> {
    out.capabilities.coverage = Coverage::BothWays;
    let mut fractions = head.lines().filter_map(|line| header().captures(line)?.get(3));
    let mut bodies =
        head.lines().zip(head.lines().skip(1)).filter(|(line, _)| header().is_match(line));
    Box::new(Socat {
        timestamps: TimestampParser::new(head),
        pads_microseconds: fractions
            .all(|digits| digits.len() == 9 && digits.as_str().starts_with("000")),
        is_hex: bodies.any(|(_, body)| pattern!(r"^\s*\h\h(?:\s|$)").is_match(body)),
        direction: Direction::Unknown,
        time: None,
        remaining: 0,
    })
}

struct Socat {
    timestamps: TimestampParser,
    /// Version 1.7.4 writes microseconds in nine digits.
    pads_microseconds: bool,
    is_hex: bool,
    direction: Direction,
    time: Option<Time>,
    /// Bytes of the current record that have not been read yet.
    remaining: usize,
}

impl Socat {
    fn body(
        &mut self,
        text: &str,
        ends_the_line: bool,
        out: &mut Output,
    ) -> Result<(), SkipReason> {
        let mut bytes = if self.is_hex {
            hex_row::read(text).0
        } else {
            out.warn_once("`socat -v` shows control characters as dots, so frames are damaged; capture again with `socat -x`");
            [Notation::Crestron.unescape(text), if ends_the_line { vec![b'\n'] } else { vec![] }]
                .concat()
        };
        bytes.truncate(self.remaining);
        self.remaining -= bytes.len();
        out.push(Chunk::new(self.direction, self.time, &bytes));
        if bytes.is_empty() { Err(SkipReason::Unreadable) } else { Ok(()) }
    }

    fn close_record(&mut self, out: &mut Output) {
        if let remaining @ 1.. = std::mem::take(&mut self.remaining)
            && self.is_hex
        {
            out.warn_once("some records hold fewer bytes than their headers state");
            out.push(Chunk::event(
                self.direction,
                self.time,
                &LineEvent::Lost(Some(remaining as u64)),
            ));
        }
    }
}

impl Dialect for Socat {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), SkipReason> {
        let Some(found) = header().captures(line) else {
            let is_socats_own = line.trim() == "--" || pattern!(r"socat\[\d+").is_match(line);
            return if is_socats_own { Ok(()) } else { self.body(line, true, out) };
        };
        let before = &line[..found.get_match().start()];
        let outcome = if before.trim().is_empty() { Ok(()) } else { self.body(before, false, out) };
        self.close_record(out);
        let fraction = found.get(3).map_or("0", |digits| digits.as_str());
        let fraction =
            fraction.strip_prefix("000").filter(|_| self.pads_microseconds).unwrap_or(fraction);
        self.time = self.timestamps.read(&format!("{}.{fraction}", &found[2]), out);
        self.direction = if &found[1] == ">" { Direction::Host } else { Direction::Device };
        self.remaining = found[4].parse().map_err(|_| SkipReason::Unreadable)?;
        outcome
    }

    fn finish(&mut self, out: &mut Output) -> Result<(), ReadError> {
        self.close_record(out);
        Ok(())
    }
}

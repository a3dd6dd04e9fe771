//! `socat -x` and `-v`: `> 2026/12/21 09:53:02.049148  length=15 from=0 to=14`, then the bytes.

use regex::Regex;

use crate::capture::text::stamp::Clock;
use crate::capture::text::{Dialect, Entry, Fit, Head, Skip, Start, hex_row};
use crate::capture::{Cause, Output};
use crate::wire::notation::Notation;
use crate::wire::{Chunk, Coverage, Direction, LineEvent, Time};

pub(super) const ENTRY: Entry = Entry { name: "socat", fit, start: Start::Lines(start) };

/// With `-v` alone, a header follows the text before it on the same line.
fn header() -> &'static Regex {
    pattern!(r"([<>])\s+(\d[\d/.:T\s-]*?)(?:[.,](\d+))?\s+length=(\d+)\s+from=\d+\s+to=-?\d+\s*$")
}

/// The line after the first header shows whether the bytes are in hex.
fn fit(head: &Head) -> Fit {
    let first = head.lines().position(|line| header().is_match(line));
    first.map_or(Fit::No, |index| Fit::Sure.after(index + 2, head))
}

fn start(head: &Head, out: &mut Output) -> Box<dyn Dialect> {
    out.capabilities.coverage = Coverage::BothWays;
    let mut fractions = head.lines().filter_map(|line| header().captures(line)?.get(3));
    let mut bodies =
        head.lines().zip(head.lines().skip(1)).filter(|(line, _)| header().is_match(line));
    Box::new(Socat {
        clock: Clock::new(head),
        pads_microseconds: fractions
            .all(|digits| digits.len() == 9 && digits.as_str().starts_with("000")),
        is_hex: bodies.any(|(_, body)| pattern!(r"^\s*\h\h(?:\s|$)").is_match(body)),
        direction: Direction::Unknown,
        time: None,
        expects_reply: 0,
    })
}

struct Socat {
    clock: Clock,
    /// Version 1.7.4 writes microseconds in nine digits.
    pads_microseconds: bool,
    is_hex: bool,
    direction: Direction,
    time: Option<Time>,
    /// How many of the record's bytes have yet to come.
    expects_reply: usize,
}

impl Socat {
    fn body(&mut self, text: &str, ends_the_line: bool, out: &mut Output) -> Result<(), Skip> {
        let mut bytes = if self.is_hex {
            hex_row::read(text).0
        } else {
            out.warn_once("`socat -v` shows control characters as dots, so frames are damaged; capture again with `socat -x`");
            [Notation::Crestron.unescape(text), if ends_the_line { vec![b'\n'] } else { vec![] }]
                .concat()
        };
        bytes.truncate(self.expects_reply);
        self.expects_reply -= bytes.len();
        out.push(Chunk::new(self.direction, self.time, &bytes));
        if bytes.is_empty() { Err(Skip::Unreadable) } else { Ok(()) }
    }

    fn close_record(&mut self, out: &mut Output) {
        if let expects_reply @ 1.. = std::mem::take(&mut self.expects_reply)
            && self.is_hex
        {
            out.warn_once("some records hold fewer bytes than their headers say");
            out.push(Chunk::event(
                self.direction,
                self.time,
                &LineEvent::Lost(Some(expects_reply as u64)),
            ));
        }
    }
}

impl Dialect for Socat {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), Skip> {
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
        self.time = self.clock.read(&format!("{}.{fraction}", &found[2]), out);
        self.direction = if &found[1] == ">" { Direction::Host } else { Direction::Device };
        self.expects_reply = found[4].parse().map_err(|_| Skip::Unreadable)?;
        outcome
    }

    fn finish(&mut self, out: &mut Output) -> Result<(), Cause> {
        self.close_record(out);
        Ok(())
    }
}

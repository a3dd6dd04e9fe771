//! Sysinternals Portmon: one row per call to a Windows serial driver, or one row each for the call
//! and its result.

use std::collections::BTreeMap;

use regex::Regex;

use crate::capture::Output;
use crate::capture::settings::PortSettings;
use crate::capture::text::timestamp::TimestampParser;
use crate::capture::text::{
    Constructor, Dialect, DialectInfo, FileHead, Fit, SkipReason, groups, hex_row, ioctl,
};
use crate::wire::notation::Notation;
use crate::wire::{Chunk, Coverage, Direction, LineEvent};

pub(super) const INFO: DialectInfo = DialectInfo {
    name: "portmon",
    fit: |head| {
        Fit::from(head.has(call()) && !head.has(other_monitor())).needing_lines(SAMPLE_LINES, head)
    },
    start: Constructor::ByLine(start),
};

/// Lines needed from a pipe to see data, since a log starts with many set-up calls.
const SAMPLE_LINES: usize = 1000;
/// The most ports, and the most unfinished reads, to track. This bounds memory.
const MAX_OPEN: usize = 1024;

fn call() -> &'static Regex {
    pattern!(r"^\s*(\d+)\s+(.*?)\s(IRP_MJ_\w+|IOCTL_SERIAL_\w+)\s+(\S+)(.*)")
}

/// Other monitors list the same calls in another layout, which the general reader learns.
fn other_monitor() -> &'static Regex {
    pattern!(r"(?-i)\s(?:UP|DOWN)\s")
}

fn data() -> &'static Regex {
    pattern!(r"Length\s+(\d+):\s?(.*)")
}

fn start(head: &FileHead, out: &mut Output) -> Box<dyn Dialect> {
    out.capabilities.coverage = Coverage::BothWays;
    let shown: Vec<_> = head
        .lines()
        .filter_map(|line| groups(data(), line))
        .filter(|[length, _]| *length != "0")
        .collect();
    let hex = shown.iter().filter(|[_, text]| pattern!(r"^\h\h(?:\s|$)").is_match(text)).count();
    let is_hex = hex * 2 >= shown.len();
    log::debug!(
        "data is {}: {hex} of {} transfers start with hex",
        if is_hex { "hex" } else { "text" },
        shown.len()
    );
    Box::new(Portmon {
        timestamps: TimestampParser::new(head),
        is_hex,
        ports: BTreeMap::new(),
        reads: BTreeMap::new(),
    })
}

struct Portmon {
    timestamps: TimestampParser,
    is_hex: bool,
    ports: BTreeMap<String, PortSettings>,
    /// The port of each read whose result is still to come, by the call's number.
    reads: BTreeMap<u64, String>,
}

impl Portmon {
    fn transfer(
        &mut self,
        empty: Chunk<'_>,
        rest: &str,
        out: &mut Output,
    ) -> Result<(), SkipReason> {
        let Some([length, text]) = groups(data(), rest) else { return Ok(()) };
        let length: usize = length.parse().map_err(|_| SkipReason::Unreadable)?;
        let mut bytes =
            if self.is_hex { hex_row::read(text).0 } else { Notation::Text.unescape(text) };
        bytes.truncate(length);
        if !self.is_hex {
            out.warn_once("Portmon shows control characters as dots, so frames are damaged; capture again with Options > Show Hex");
        }
        let settings = self
            .ports
            .get_mut(empty.link)
            .filter(|_| length > 0)
            .and_then(PortSettings::take_change);
        if let Some(settings) = settings {
            out.push(Chunk::event(empty.direction, empty.time, &settings).on(empty.link));
        }
        out.push(Chunk::new(empty.direction, empty.time, &bytes).on(empty.link));
        if bytes.len() < length {
            out.warn_once("long transfers were cut short; raise Edit > Max Output Bytes in Portmon and capture again");
            let lost = LineEvent::Lost(Some((length - bytes.len()) as u64));
            out.push(Chunk::event(empty.direction, empty.time, &lost).on(empty.link));
        }
        Ok(())
    }

    /// Reads the result row of a call.
    fn result(&mut self, line: &str, out: &mut Output) -> Result<(), SkipReason> {
        let result = pattern!(r"^\s*(\d+)\s+(\d[\d.,:]*(?:\s[ap]m)?)\s+([a-z].*)");
        let [number, when, rest] = groups(result, line).ok_or(SkipReason::Unreadable)?;
        let Some(port) = number.parse().ok().and_then(|number| self.reads.remove(&number)) else {
            return Ok(());
        };
        let time = self.timestamps.read(when, out);
        self.transfer(Chunk::new(Direction::Device, time, &[]).on(&port), rest, out)
    }
}

impl Dialect for Portmon {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), SkipReason> {
        let Some([number, when, request, port, rest]) = groups(call(), line) else {
            return self.result(line, out);
        };
        // This column holds the time of day, or else the call's duration, which is ignored.
        let time = self.timestamps.read(when, out);
        match &*request.to_ascii_uppercase() {
            "IRP_MJ_WRITE" => {
                return self.transfer(Chunk::new(Direction::Host, time, &[]).on(port), rest, out);
            }
            "IRP_MJ_READ" if data().is_match(rest) => {
                return self.transfer(Chunk::new(Direction::Device, time, &[]).on(port), rest, out);
            }
            "IRP_MJ_READ" => {
                self.reads.insert(number.parse().map_err(|_| SkipReason::Unreadable)?, port.into());
                if self.reads.len() > MAX_OPEN {
                    self.reads.pop_first();
                }
            }
            _ if self.ports.len() < MAX_OPEN => {
                ioctl::apply(request, rest, self.ports.entry(port.into()).or_default())
            }
            _ => {}
        }
        Ok(())
    }
}

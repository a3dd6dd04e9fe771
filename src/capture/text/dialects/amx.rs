//! The notifications of AMX NetLinx Studio: `Line 3 (16:46:14):: String To [5001:1:1]-[$02PON$03]`.

use regex::Regex;

use crate::capture::Output;
use crate::capture::text::timestamp::TimestampParser;
use crate::capture::text::{Constructor, Dialect, DialectInfo, SkipReason, groups};
use crate::wire::notation::Notation;
use crate::wire::{Chunk, Direction};

pub(super) const INFO: DialectInfo = DialectInfo {
    name: "amx-notifications",
    fit: |head| head.has(string()).into(),
    start: Constructor::ByLine(|head, _| Box::new(Amx { timestamps: TimestampParser::new(head) })),
};

/// The data runs to the last bracket, and may hold others.
fn string() -> &'static Regex {
    pattern!(r"^(.*?)String\s+(To|From)\s+\[(\d+:\d+:\d+)\]-\[(.*)\](.*)")
}

struct Amx {
    timestamps: TimestampParser,
}

impl Dialect for Amx {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), SkipReason> {
        let Some([before, direction_word, device, data, after]) = groups(string(), line) else {
            let is_other_event = pattern!(r"^Line\s+\d").is_match(line)
                && !pattern!(r"String\s+(?:To|From)").is_match(line);
            return Err(if is_other_event {
                SkipReason::NotTraffic
            } else {
                SkipReason::Unreadable
            });
        };
        let direction = if direction_word.eq_ignore_ascii_case("to") {
            Direction::Host
        } else {
            Direction::Device
        };
        let time = self.timestamps.read(before, out).or_else(|| self.timestamps.read(after, out));
        out.push(Chunk::new(direction, time, &Notation::Dollar.unescape(data)).on(device));
        Ok(())
    }
}

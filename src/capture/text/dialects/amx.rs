//! The notifications of AMX NetLinx Studio: `Line 3 (16:46:14):: String To [5001:1:1]-[$02PON$03]`.

use regex::Regex;

use crate::capture::Output;
use crate::capture::text::stamp::Clock;
use crate::capture::text::{Dialect, Entry, Skip, Start, groups};
use crate::wire::notation::Notation;
use crate::wire::{Chunk, Direction};

pub(super) const ENTRY: Entry = Entry {
    name: "amx-notifications",
    fit: |head| head.has(string()).into(),
    start: Start::Lines(|head, _| Box::new(Amx { clock: Clock::new(head) })),
};

/// The data runs to the last bracket, and may hold others.
fn string() -> &'static Regex {
    pattern!(r"^(.*?)String\s+(To|From)\s+\[(\d+:\d+:\d+)\]-\[(.*)\](.*)")
}

struct Amx {
    clock: Clock,
}

impl Dialect for Amx {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), Skip> {
        let Some([before, way, device, data, after]) = groups(string(), line) else {
            let is_other_event = pattern!(r"^Line\s+\d").is_match(line)
                && !pattern!(r"String\s+(?:To|From)").is_match(line);
            return Err(if is_other_event { Skip::Chatter } else { Skip::Unreadable });
        };
        let direction =
            if way.eq_ignore_ascii_case("to") { Direction::Host } else { Direction::Device };
        let time = self.clock.read(before, out).or_else(|| self.clock.read(after, out));
        out.push(Chunk::new(direction, time, &Notation::Dollar.unescape(data)).on(device));
        Ok(())
    }
}

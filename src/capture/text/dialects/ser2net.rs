//! ser2net's trace: `2026/12/21 09:54:48 tcp  01 30 41 |.0A|`, where `term` is the device.

use regex::Regex;

use crate::capture::Output;
use crate::capture::text::stamp::Clock;
use crate::capture::text::{Dialect, Entry, Skip, Start, groups, hex_row};
use crate::wire::{Chunk, Direction};

pub(super) const ENTRY: Entry = Entry {
    name: "ser2net",
    fit: |head| head.has(row()).into(),
    start: Start::Lines(|head, _| Box::new(Ser2net { clock: Clock::new(head) })),
};

fn row() -> &'static Regex {
    pattern!(r"^([\d\s/.:TZ-]*(?:[ap]m\s+)?)(tcp|term)\s+((?:\h\h\s+)+)\|")
}

struct Ser2net {
    clock: Clock,
}

impl Dialect for Ser2net {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), Skip> {
        let Some([stamp, side, pairs]) = groups(row(), line) else {
            return pattern!(r"\b(?:OPEN|CLOSE)\b")
                .is_match(line)
                .then_some(())
                .ok_or(Skip::Unreadable);
        };
        let direction =
            if side.eq_ignore_ascii_case("tcp") { Direction::Host } else { Direction::Device };
        let bytes = hex_row::whole(pairs).ok_or(Skip::Unreadable)?;
        let time = self.clock.read(stamp, out);
        out.push(Chunk::new(direction, time, &bytes));
        Ok(())
    }
}

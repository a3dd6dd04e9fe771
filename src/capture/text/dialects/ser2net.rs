//! ser2net's trace: `2026/12/21 09:54:48 tcp  01 30 41 |.0A|`, where `term` is the device.

use regex::Regex;

use crate::capture::Output;
use crate::capture::text::timestamp::TimestampParser;
use crate::capture::text::{Constructor, Dialect, DialectInfo, SkipReason, groups, hex_row};
use crate::wire::{Chunk, Direction};

pub(super) const INFO: DialectInfo = DialectInfo {
    name: "ser2net",
    fit: |head| head.has(row()).into(),
    start: Constructor::ByLine(|head, _| {
        Box::new(Ser2net { timestamps: TimestampParser::new(head) })
    }),
};

fn row() -> &'static Regex {
    pattern!(r"^([\d\s/.:TZ-]*(?:[ap]m\s+)?)(tcp|term)\s+((?:\h\h\s+)+)\|")
}

struct Ser2net {
    timestamps: TimestampParser,
}

impl Dialect for Ser2net {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), SkipReason> {
        let Some([timestamp, side, pairs]) = groups(row(), line) else {
            return pattern!(r"\b(?:OPEN|CLOSE)\b")
                .is_match(line)
                .then_some(())
                .ok_or(SkipReason::Unreadable);
        };
        let direction =
            if side.eq_ignore_ascii_case("tcp") { Direction::Host } else { Direction::Device };
        let bytes = hex_row::parse_all(pairs).ok_or(SkipReason::Unreadable)?;
        let time = self.timestamps.read(timestamp, out);
        out.push(Chunk::new(direction, time, &bytes));
        Ok(())
    }
}

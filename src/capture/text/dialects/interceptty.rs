//! interceptty, which writes one byte a line: `< 0x01 ([SOH])` on its way to the device.

use regex::Regex;

use crate::capture::Output;
use crate::capture::text::{Dialect, Entry, Fit, Head, Skip, Start, groups};
use crate::wire::{Chunk, Direction};

pub(super) const ENTRY: Entry =
    Entry { name: "interceptty", fit, start: Start::Lines(|_, _| Box::new(Interceptty)) };

fn row() -> &'static Regex {
    pattern!(r"^\s*([<>])\s+0x(\h\h)(?:\s+\(.*\))?\s*$")
}

fn fit(head: &Head) -> Fit {
    (head.lines().filter(|line| row().is_match(line)).count() * 2 > head.lines().count()).into()
}

struct Interceptty;

impl Dialect for Interceptty {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), Skip> {
        let [arrow, digits] = groups(row(), line).ok_or(Skip::Unreadable)?;
        let direction = if arrow == "<" { Direction::Host } else { Direction::Device };
        let byte = u8::from_str_radix(digits, 16).map_err(|_| Skip::Unreadable)?;
        out.push(Chunk::new(direction, None, &[byte]));
        Ok(())
    }
}

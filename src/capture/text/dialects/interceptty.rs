//! interceptty's log, with one byte per line: `< 0x01 ([SOH])`. `<` means from the host.

use regex::Regex;

use crate::capture::Output;
use crate::capture::text::{Constructor, Dialect, DialectInfo, FileHead, Fit, SkipReason, groups};
use crate::wire::{Chunk, Direction};

pub(super) const INFO: DialectInfo = DialectInfo {
    name: "interceptty",
    fit,
    start: Constructor::ByLine(|_, _| Box::new(Interceptty)),
};

fn row() -> &'static Regex {
    pattern!(r"^\s*([<>])\s+0x(\h\h)(?:\s+\(.*\))?\s*$")
}

fn fit(head: &FileHead) -> Fit {
    (head.lines().filter(|line| row().is_match(line)).count() * 2 > head.lines().count()).into()
}

struct Interceptty;

impl Dialect for Interceptty {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), SkipReason> {
        let [arrow, digits] = groups(row(), line).ok_or(SkipReason::Unreadable)?;
        let direction = if arrow == "<" { Direction::Host } else { Direction::Device };
        let byte = u8::from_str_radix(digits, 16).map_err(|_| SkipReason::Unreadable)?;
        out.push(Chunk::new(direction, None, &[byte]));
        Ok(())
    }
}

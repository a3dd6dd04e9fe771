//! Wireshark's Follow Stream as hex, raw or C arrays. The server's data is indented or named
//! `peer1`.

use super::dump::DumpStyle;
use crate::capture::Output;
use crate::capture::text::{
    Constructor, Dialect, DialectInfo, FileHead, Fit, SkipReason, groups, hex_row,
};
use crate::wire::notation::Notation;
use crate::wire::{Chunk, Coverage, Direction};

pub(super) const INFO: DialectInfo =
    DialectInfo { name: "follow", fit, start: Constructor::ByLine(start) };

fn fit(head: &FileHead) -> Fit {
    let starts = |indented: bool| {
        let mut rows = head
            .lines()
            .filter(move |line| is_indented(line) == indented)
            .filter_map(|line| DumpStyle::Hex.row(line));
        rows.next().is_some_and(|row| row.offset == "00000000")
    };
    (head.has(pattern!(r"^Follow:\s+\w+,|^char peer[01]_\d+\[\]")) || starts(true) && starts(false))
        .into()
}

fn start(_: &FileHead, out: &mut Output) -> Box<dyn Dialect> {
    out.capabilities.coverage = Coverage::BothWays;
    Box::new(Follow { array: None })
}

fn is_indented(line: &str) -> bool {
    line.starts_with([' ', '\t'])
}

struct Follow {
    /// The sender of the C array that is open.
    array: Option<Direction>,
}

impl Dialect for Follow {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), SkipReason> {
        let side = |is_server| if is_server { Direction::Device } else { Direction::Host };
        if let Some([peer]) = groups(pattern!(r"^char peer([01])_"), line) {
            self.array = Some(side(peer == "1"));
        } else if let Some(direction) = self.array {
            out.push(Chunk::new(
                direction,
                None,
                &Notation::C.read(line).ok_or(SkipReason::Unreadable)?.bytes,
            ));
        } else if !pattern!(r"^(?:=+\s*$|Follow:|Filter:|Node\s+\d:)").is_match(line) {
            let bytes =
                DumpStyle::Hex.row(line).map(|row| row.bytes).or_else(|| hex_row::parse_all(line));
            out.push(Chunk::new(
                side(is_indented(line)),
                None,
                &bytes.ok_or(SkipReason::Unreadable)?,
            ));
        }
        Ok(())
    }
}

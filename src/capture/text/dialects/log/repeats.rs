//! Recognises bytes that a log prints a second time.

use std::collections::HashSet;
use std::time::Duration;

use crate::wire::notation::Notation;
use crate::wire::{Chunk, Direction, Time};

/// How many of the latest bytes are kept for comparison.
const MAX_RECENT: usize = 4096;
/// Fewer bytes than this repeat by chance.
const MIN_REPEAT: usize = 4;
/// Two lines about one write are this close in time. A retry comes later.
const MAX_DELAY: Duration = Duration::from_millis(30);
/// The most label endings to remember, which bounds memory.
const MAX_ENDINGS: usize = 256;

/// How some bytes were printed.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Printing {
    /// The last word of the label.
    pub(super) ending: String,
    pub(super) template: usize,
    pub(super) notation: Notation,
    /// False for a line that continues an entry.
    pub(super) is_first_line: bool,
}

pub(super) enum Repeat {
    /// The same entry shows its bytes in two ways.
    InEntry,
    /// Another line of the program reports the same read or write.
    OfEntry,
}

#[derive(Default)]
pub(super) struct Repeats {
    /// The latest bytes of one direction and link.
    recent: Vec<u8>,
    latest: Option<(Printing, Direction, Option<Time>)>,
    link: String,
    /// The bytes of the current entry, how its first were printed, and how many have been repeated.
    entry: Vec<u8>,
    first: Option<Printing>,
    repeated: usize,
    /// The label endings that have had bytes of their own. Theirs are never repeats of an entry.
    sources: HashSet<String>,
}

impl Repeats {
    pub(super) fn start_entry(&mut self) {
        self.entry.clear();
        (self.first, self.repeated) = (None, 0);
    }

    pub(super) fn is_recent(&self, bytes: &[u8]) -> bool {
        bytes.len() >= MIN_REPEAT && self.recent.ends_with(bytes)
    }

    /// Remembers the chunk, unless it is a repeat.
    pub(super) fn check(
        &mut self,
        chunk: &Chunk<'_>,
        printing: Printing,
        is_in_entry: bool,
    ) -> Option<Repeat> {
        let bytes = chunk.bytes();
        let is_long = bytes.len() >= MIN_REPEAT;
        if is_in_entry
            && self.first.as_ref().is_some_and(|first| *first != printing)
            && (is_long || self.repeated > 0)
            && self.entry[self.repeated..].starts_with(bytes)
        {
            self.repeated = (self.repeated + bytes.len()) % self.entry.len().max(1);
            return Some(Repeat::InEntry);
        }
        let is_same_wire = self.link == chunk.link
            && self.latest.as_ref().is_some_and(|&(_, direction, _)| {
                chunk.direction.or(direction) == direction.or(chunk.direction)
            });
        if let Some((latest, _, time)) = &self.latest
            && is_in_entry
            && is_same_wire
            && is_long
            && latest.ending != printing.ending
            && self.recent.ends_with(bytes)
            && !self.sources.contains(&printing.ending)
            && chunk.time.zip(*time).is_none_or(|(now, then)| now.since(then) <= MAX_DELAY)
        {
            return Some(Repeat::OfEntry);
        }
        if !is_same_wire || self.recent.len() > MAX_RECENT {
            self.recent.clear();
            chunk.link.clone_into(&mut self.link);
        }
        self.recent.extend(bytes);
        if self.entry.len() < MAX_RECENT {
            self.entry.extend(bytes);
        }
        if self.sources.len() < MAX_ENDINGS && !self.sources.contains(&printing.ending) {
            self.sources.insert(printing.ending.clone());
        }
        self.first.get_or_insert_with(|| printing.clone());
        self.latest = Some((printing, chunk.direction, chunk.time));
        None
    }
}

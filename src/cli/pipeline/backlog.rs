//! The latest live traffic, kept so that a recording can begin in the past.

use std::collections::VecDeque;
use std::mem;

use crate::cli::Result;
use crate::cli::writer::Writer;
use crate::wire::{Chunk, Chunks, Direction, LineEvent};

/// The memory for traffic that nothing records yet: some 700,000 short reads.
const BACKLOG: usize = 32 << 20;
/// The backlog forgets its oldest traffic a page at a time.
const PAGE: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Backlog {
    full: VecDeque<Chunks>,
    page: Chunks,
    /// The bytes on the pages that had to go.
    forgotten: u64,
}

impl Backlog {
    pub(super) fn add(&mut self, batch: &Chunks) {
        for chunk in batch.iter() {
            if self.page.memory_size() >= PAGE {
                self.full.push_back(mem::take(&mut self.page));
            }
            self.page.push(chunk);
        }
        for page in self.full.drain(..self.full.len().saturating_sub(BACKLOG / PAGE)) {
            self.forgotten += page.iter().map(|chunk| chunk.bytes().len() as u64).sum::<u64>();
        }
    }

    pub(super) fn write_to(&self, writer: &mut Writer) -> Result<()> {
        if self.forgotten > 0 {
            let time = self.full.front().and_then(|page| page.get(0)?.time);
            let mut lost = Chunks::default();
            lost.push(Chunk::event(
                Direction::Unknown,
                time,
                &LineEvent::Lost(Some(self.forgotten)),
            ));
            writer.write(&lost)?;
        }
        self.full.iter().chain([&self.page]).try_for_each(|page| writer.write(page))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_backlog_is_bounded_and_counts_what_it_forgets() {
        let (mut backlog, mut batch) = (Backlog::default(), Chunks::default());
        batch.push(Chunk::new(Direction::Host, None, &[0; 1 << 16]));
        (0..1024).for_each(|_| backlog.add(&batch));
        let pages = backlog.full.iter().chain([&backlog.page]);
        let kept: usize = pages.flat_map(Chunks::iter).map(|chunk| chunk.bytes().len()).sum();
        assert!((BACKLOG..=BACKLOG + PAGE).contains(&kept));
        assert_eq!(kept as u64 + backlog.forgotten, 64 << 20);
    }
}

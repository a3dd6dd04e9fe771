//! The latest live traffic, kept in memory so that a recording that starts later can include it.

use std::collections::VecDeque;
use std::mem;

use super::writer::RecordingWriter;
use crate::pipeline::failure::Result;
use crate::wire::{Chunk, Chunks, Direction, LineEvent, SourceCapabilities};

/// About 700,000 short reads.
const MAX_SIZE: usize = 32 << 20;
/// The oldest traffic is dropped one page at a time, so that nothing has to be moved.
const PAGE_SIZE: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Backlog {
    full_pages: VecDeque<Chunks>,
    page: Chunks,
    dropped_bytes: u64,
    /// What the source could show at the latest chunk.
    pub(super) capabilities: SourceCapabilities,
}

impl Backlog {
    pub(super) fn new(capabilities: SourceCapabilities) -> Self {
        Self { capabilities, ..Self::default() }
    }

    pub(super) fn add(&mut self, batch: &Chunks) {
        for chunk in batch.iter() {
            if self.page.memory_size() >= PAGE_SIZE {
                self.full_pages.push_back(mem::take(&mut self.page));
            }
            self.capabilities = *chunk.capabilities.unwrap_or(&self.capabilities);
            self.page.push(chunk);
        }
        for page in
            self.full_pages.drain(..self.full_pages.len().saturating_sub(MAX_SIZE / PAGE_SIZE))
        {
            self.dropped_bytes += page.iter().map(|chunk| chunk.bytes().len() as u64).sum::<u64>();
        }
    }

    pub(super) fn write_to(&self, writer: &mut RecordingWriter) -> Result<()> {
        if self.dropped_bytes > 0 {
            let time = self.full_pages.front().and_then(|page| page.get(0)?.time);
            let mut lost = Chunks::default();
            lost.push(Chunk::event(
                Direction::Unknown,
                time,
                &LineEvent::Lost(Some(self.dropped_bytes)),
            ));
            writer.write(&lost)?;
        }
        self.full_pages.iter().chain([&self.page]).try_for_each(|page| writer.write(page))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_backlog_is_bounded_and_counts_what_it_drops() {
        let (mut backlog, mut batch) = (Backlog::default(), Chunks::default());
        batch.push(Chunk::new(Direction::Host, None, &[0; 1 << 16]));
        (0..1024).for_each(|_| backlog.add(&batch));
        let pages = backlog.full_pages.iter().chain([&backlog.page]);
        let kept: usize = pages.flat_map(Chunks::iter).map(|chunk| chunk.bytes().len()).sum();
        assert!((MAX_SIZE..=MAX_SIZE + PAGE_SIZE).contains(&kept));
        assert_eq!(kept as u64 + backlog.dropped_bytes, 64 << 20);
    }
}

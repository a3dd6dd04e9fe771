//! A counter that also remembers which records it counted.

use crate::doctor::finding::MAX_FRAMES;

#[derive(Clone, Debug, Default)]
pub(crate) struct FrameCount {
    pub(crate) count: u64,
    /// The numbers of the first records.
    frames: Vec<u64>,
}

impl FrameCount {
    pub(crate) fn add(&mut self, n: u64) {
        self.count += 1;
        if self.frames.len() < MAX_FRAMES {
            self.frames.push(n);
        }
    }

    /// Takes back a record that was added.
    pub(super) fn remove(&mut self, n: u64) {
        self.count -= 1;
        self.frames.retain(|&frame| frame != n);
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        self.count += other.count;
        let room = MAX_FRAMES.saturating_sub(self.frames.len());
        self.frames.extend(other.frames.iter().take(room));
    }

    pub(crate) fn frames(&self) -> impl Iterator<Item = u64> {
        self.frames.iter().copied()
    }
}

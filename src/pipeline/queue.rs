//! A queue of chunks between two threads, with a limit on its memory.

use std::mem;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use crate::sync::lock;
use crate::wire::{Chunk, Chunks, Content, Direction, LineEvent, Time};

/// The receiver swaps its empty batch for the full one, so buffers are reused and not allocated.
pub(crate) struct ChunkQueue {
    state: Mutex<QueueState>,
    changed: Condvar,
    /// The bytes that may be queued before `offer` drops chunks.
    capacity: usize,
}

#[derive(Default)]
struct QueueState {
    chunks: Chunks,
    /// The bytes dropped since the last take, for each direction.
    dropped: [Option<u64>; Direction::ALL.len()],
    /// The last timestamp offered, which a `Lost` event gets.
    latest: Option<Time>,
    is_woken: bool,
    is_closed: bool,
}

impl ChunkQueue {
    pub(super) fn new(capacity: usize) -> Self {
        Self { state: Mutex::default(), changed: Condvar::new(), capacity }
    }

    /// Never waits. Chunks that do not fit are counted, and the receiver gets a `Lost` event instead.
    /// A marker is always kept, because the user typed it.
    pub(super) fn offer<'a>(&self, chunks: impl Iterator<Item = Chunk<'a>>) {
        let mut state = lock(&self.state);
        for chunk in chunks {
            state.latest = chunk.time;
            let is_marker = matches!(chunk.content, Content::Event(LineEvent::Marker(_)));
            if state.chunks.memory_size() < self.capacity || is_marker {
                state.chunks.push(chunk);
            } else {
                *state.dropped[chunk.direction as usize].get_or_insert(0) +=
                    chunk.bytes().len() as u64;
            }
        }
        drop(state);
        self.changed.notify_all();
    }

    /// Waits until the previous batch has been taken, then queues this one. `batch` is left empty.
    pub(super) fn put(&self, batch: &mut Chunks) {
        let is_full = |state: &mut QueueState| !state.chunks.is_empty() && !state.is_closed;
        let state = self.changed.wait_while(lock(&self.state), is_full);
        let mut state = state.unwrap_or_else(PoisonError::into_inner);
        if !state.is_closed {
            mem::swap(&mut state.chunks, batch);
        }
        drop(state);
        batch.clear();
        self.changed.notify_all();
    }

    /// Returns when there is something to take, on [`wake`](Self::wake), or after `timeout`.
    pub(super) fn wait(&self, timeout: Duration) {
        let is_idle = |state: &mut QueueState| {
            state.chunks.is_empty() && !state.is_closed && !mem::take(&mut state.is_woken)
        };
        drop(self.changed.wait_timeout_while(lock(&self.state), timeout, is_idle));
    }

    /// Replaces `batch` with all that is waiting. Returns false once the queue is closed.
    pub(super) fn take(&self, batch: &mut Chunks) -> bool {
        batch.clear();
        let mut state = lock(&self.state);
        mem::swap(&mut state.chunks, batch);
        for (direction, dropped) in Direction::ALL.into_iter().zip(mem::take(&mut state.dropped)) {
            if let Some(bytes) = dropped {
                let lost = LineEvent::Lost((bytes > 0).then_some(bytes));
                batch.push(Chunk::event(direction, state.latest, &lost));
            }
        }
        let is_open = !state.is_closed;
        drop(state);
        self.changed.notify_all();
        is_open
    }

    /// Wakes the receiver without giving it chunks, so that it sees a new notice.
    pub(super) fn wake(&self) {
        lock(&self.state).is_woken = true;
        self.changed.notify_all();
    }

    pub(super) fn close(&self) {
        lock(&self.state).is_closed = true;
        self.changed.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use std::iter;

    use super::*;

    #[test]
    fn dropped_bytes_are_counted_for_each_direction() {
        let queue = ChunkQueue::new(1);
        let marker = LineEvent::Marker("here".into());
        let host = Chunk::new(Direction::Host, None, b"abc");
        let kept = [host, Chunk::event(Direction::Unknown, None, &marker)];
        let dropped = [host, Chunk::new(Direction::Device, None, b"de"), host];
        queue.offer(kept.into_iter().chain(dropped));

        let mut batch = Chunks::default();
        queue.take(&mut batch);
        let lost = [
            Chunk::event(Direction::Host, None, &LineEvent::Lost(Some(6))),
            Chunk::event(Direction::Device, None, &LineEvent::Lost(Some(2))),
        ];
        assert_eq!(batch.iter().collect::<Vec<_>>(), [kept, lost].concat());

        queue.offer(iter::once(host));
        queue.take(&mut batch);
        assert_eq!(batch.iter().collect::<Vec<_>>(), [host]);
    }

    #[test]
    fn put_waits_and_loses_nothing() {
        let queue = ChunkQueue::new(1);
        let mut received = Vec::<u8>::new();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                let mut batch = Chunks::default();
                for byte in 0..=u8::MAX {
                    batch.push(Chunk::new(Direction::Host, None, &[byte]));
                    queue.put(&mut batch);
                }
                queue.close();
            });
            let (mut batch, mut is_open) = (Chunks::default(), true);
            while is_open {
                queue.wait(Duration::from_secs(1));
                is_open = queue.take(&mut batch);
                received.extend(batch.iter().flat_map(|chunk| chunk.bytes()));
            }
        });
        assert_eq!(received, (0..=u8::MAX).collect::<Vec<u8>>());
    }
}

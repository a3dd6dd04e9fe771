//! The bounded hand-over of chunks from one thread to the next.

use std::mem;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use crate::sync::lock;
use crate::wire::{Chunk, Chunks, Content, Direction, LineEvent, Time};

/// The taker swaps its empty batch for the full one, so the buffers go round and none is allocated.
pub(super) struct Queue {
    state: Mutex<State>,
    changed: Condvar,
    /// The memory that may wait before `offer` drops.
    capacity: usize,
}

#[derive(Default)]
struct State {
    chunks: Chunks,
    /// The bytes dropped since the last take, for each direction.
    dropped: [Option<u64>; Direction::ALL.len()],
    latest: Option<Time>,
    is_nudged: bool,
    is_closed: bool,
}

impl Queue {
    pub(super) fn new(capacity: usize) -> Self {
        Self { state: Mutex::default(), changed: Condvar::new(), capacity }
    }

    /// Never waits. What finds no room is counted, and the taker gets a `Lost` event in its place.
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

    /// Waits for the last batch to be taken, then leaves this one and gets an empty one back.
    pub(super) fn put(&self, batch: &mut Chunks) {
        let is_full = |state: &mut State| !state.chunks.is_empty() && !state.is_closed;
        let state = self.changed.wait_while(lock(&self.state), is_full);
        let mut state = state.unwrap_or_else(PoisonError::into_inner);
        if !state.is_closed {
            mem::swap(&mut state.chunks, batch);
        }
        drop(state);
        batch.clear();
        self.changed.notify_all();
    }

    /// Returns when there is something to take, on a nudge, or after `timeout`.
    pub(super) fn wait(&self, timeout: Duration) {
        let is_idle = |state: &mut State| {
            state.chunks.is_empty() && !state.is_closed && !mem::take(&mut state.is_nudged)
        };
        drop(self.changed.wait_timeout_while(lock(&self.state), timeout, is_idle));
    }

    /// Replaces `batch` with all that is waiting. False if that was the last.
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

    /// Wakes the taker, which has something other than chunks to look at.
    pub(super) fn nudge(&self) {
        lock(&self.state).is_nudged = true;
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
    fn what_finds_no_room_is_counted_for_its_own_wire() {
        let queue = Queue::new(1);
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
    fn putting_waits_and_loses_nothing() {
        let queue = Queue::new(1);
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

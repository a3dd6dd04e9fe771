//! A source's end of the pipeline.

use std::iter;
use std::sync::{Arc, Mutex};

use super::shared::{Shared, SourceKind};
use crate::port;
use crate::sync::lock;
use crate::wire::{
    Chunk, Chunks, Direction, LineEvent, LineSettings, Notice, SourceCapabilities, Time,
};

/// Copies a source's chunks into the recorder's queue and the decoder's.
#[derive(Clone)]
pub(crate) struct ChunkSender {
    shared: Arc<Shared>,
    /// The latest timestamp. It stays locked during `offer`, so both queues get the same order.
    latest: Arc<Mutex<Option<Time>>>,
}

impl ChunkSender {
    pub(super) fn new(shared: Arc<Shared>) -> Self {
        Self { shared, latest: Arc::default() }
    }

    /// For a source that cannot wait. It never blocks: a stage that is too far behind gets a
    /// `Lost` event instead of these chunks.
    pub(super) fn offer<'a>(&self, chunks: impl Iterator<Item = Chunk<'a>>) {
        self.follow_wall_clock();
        self.queue_in_order(chunks);
    }

    /// Sends a `clock-step` event if the wall clock has stepped. Call it often on an idle line.
    pub(super) fn follow_wall_clock(&self) {
        if self.shared.kind == SourceKind::Port {
            port::follow_wall_clock(|step, time| {
                self.queue_in_order(iter::once(Chunk::event(Direction::Unknown, Some(time), step)));
            });
        }
    }

    fn queue_in_order<'a>(&self, chunks: impl Iterator<Item = Chunk<'a>>) {
        let mut latest = lock(&self.latest);
        // Another reader may have queued a later read first. Timestamps must not go backwards.
        let in_order = |chunk: Chunk<'a>| {
            *latest = chunk.time.max(*latest);
            Chunk { time: *latest, ..chunk }
        };
        let chunks: Vec<_> = chunks.map(in_order).collect();
        if self.shared.recording.is_enabled() {
            self.shared.recording.queue.offer(chunks.iter().copied());
        }
        self.shared.decode_queue.offer(chunks.into_iter());
    }

    /// Offers the event that the line's settings have changed.
    pub(super) fn offer_settings(
        &self,
        settings: LineSettings,
        old: SourceCapabilities,
        time: Time,
    ) {
        let capabilities = SourceCapabilities { settings: Some(settings), ..old };
        let event = LineEvent::Settings(settings);
        let chunk = Chunk::event(Direction::Unknown, Some(time), &event);
        self.offer([Chunk { capabilities: Some(&capabilities), ..chunk }].into_iter());
    }

    /// For a source that can wait: nothing is dropped. `batch` is left empty.
    pub(super) fn put(&self, batch: &mut Chunks) {
        if let Some(last) = batch.len().checked_sub(1).and_then(|last| batch.get(last)) {
            *lock(&self.latest) = last.time;
        }
        self.shared.recording.put(batch);
        self.shared.decode_queue.put(batch);
    }

    pub(super) fn latest_timestamp(&self) -> Option<Time> {
        *lock(&self.latest)
    }

    pub(super) fn notify(&self, notice: Notice) {
        self.shared.notify(notice);
    }

    pub(super) fn set_progress(&self, progress: Option<f64>) {
        *lock(&self.shared.progress) = progress;
    }

    /// True once the source should return.
    pub(super) fn is_stopping(&self) -> bool {
        self.shared.is_stopping()
    }
}

//! The recorder thread's loop, and the state that other threads can ask about.

use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::backlog::Backlog;
use super::writer::RecordingWriter;
use crate::capture::IfExists;
use crate::pipeline::failure::{Failure, Result};
use crate::pipeline::queue::ChunkQueue;
use crate::sync::lock;
use crate::wire::{Chunks, SourceCapabilities};

/// Bytes that may wait for a slow disk: about 350,000 short reads.
const QUEUE_SIZE: usize = 16 << 20;

pub(crate) struct RecordStage {
    pub(crate) queue: ChunkQueue,
    /// Locked during each write. The other fields are outside it, so a slow disk cannot block the UI.
    target: Mutex<Target>,
    name: Mutex<Option<String>>,
    has_unsaved: AtomicBool,
    is_enabled: AtomicBool,
    is_closed: AtomicBool,
}

/// Where the traffic goes: to the writer if there is one, else to the backlog.
struct Target {
    writer: Option<RecordingWriter>,
    backlog: Option<Backlog>,
}

impl RecordStage {
    pub(crate) fn new(writer: Option<RecordingWriter>) -> Self {
        Self {
            queue: ChunkQueue::new(QUEUE_SIZE),
            name: Mutex::new(writer.as_ref().map(RecordingWriter::name)),
            has_unsaved: AtomicBool::new(false),
            is_enabled: AtomicBool::new(writer.is_some()),
            is_closed: AtomicBool::new(false),
            target: Mutex::new(Target { writer, backlog: None }),
        }
    }

    pub(crate) fn keep_backlog(&self, capabilities: SourceCapabilities) {
        lock(&self.target).backlog = Some(Backlog::new(capabilities));
        self.is_enabled.store(true, Ordering::Relaxed);
    }

    pub(crate) fn has_backlog(&self) -> bool {
        lock(&self.target).backlog.is_some()
    }

    /// Whether there is a recording or a backlog. If not, the stage needs no traffic and no thread.
    pub(crate) fn is_enabled(&self) -> bool {
        self.is_enabled.load(Ordering::Relaxed)
    }

    /// Whether ending the process now could cut the recording short.
    pub(crate) fn is_open(&self) -> bool {
        self.is_enabled() && !self.is_closed.load(Ordering::Relaxed)
    }

    pub(crate) fn has_unsaved(&self) -> bool {
        self.has_unsaved.load(Ordering::Relaxed)
    }

    pub(crate) fn name(&self) -> Option<String> {
        lock(&self.name).clone()
    }

    /// Queues a copy of `batch`, and waits for room if it must.
    pub(crate) fn put(&self, batch: &Chunks) {
        if self.is_enabled() {
            self.queue.put(&mut batch.clone());
        }
    }

    /// Writes the backlog to a new file, and goes on recording there. A failure keeps the backlog.
    pub(crate) fn start(&self, path: &Path) -> Result<()> {
        if let Some(name) = self.name() {
            return Err(Failure::new(format!("the traffic is already recorded in {name}")));
        }
        let mut target = lock(&self.target);
        let Some(backlog) = &mut target.backlog else {
            return Err(Failure::new("only live traffic is recorded; export the view instead"));
        };
        let mut writer = RecordingWriter::file(path, backlog.capabilities, None, IfExists::Refuse)?;
        backlog.write_to(&mut writer)?;
        *backlog = Backlog::new(backlog.capabilities);
        self.has_unsaved.store(false, Ordering::Relaxed);
        *lock(&self.name) = Some(writer.name());
        if !self.is_open() {
            return writer.finish();
        }
        target.writer = Some(writer);
        Ok(())
    }

    /// Writes until the queue is closed, and then closes the recording. After a failed write it
    /// calls `on_failure`, and goes on emptying the queue.
    pub(crate) fn run(&self, mut on_failure: impl FnMut(Failure)) -> Result<()> {
        let mut batch = Chunks::default();
        let mut is_open = true;
        while is_open {
            self.queue.wait(Duration::MAX);
            is_open = self.queue.take(&mut batch);
            self.write(&batch).unwrap_or_else(&mut on_failure);
        }
        let mut target = lock(&self.target);
        let finished = target.writer.take().map_or(Ok(()), RecordingWriter::finish);
        self.is_closed.store(true, Ordering::Relaxed);
        finished
    }

    fn write(&self, batch: &Chunks) -> Result<()> {
        let target = &mut *lock(&self.target);
        let written = target.writer.as_mut().map_or(Ok(()), |writer| writer.write(batch));
        if written.is_err() {
            (target.writer, *lock(&self.name)) = (None, None);
        }
        if let (None, Some(backlog)) = (&target.writer, &mut target.backlog) {
            backlog.add(batch);
            self.has_unsaved.fetch_or(!batch.is_empty(), Ordering::Relaxed);
        }
        written
    }
}

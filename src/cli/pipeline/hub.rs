//! What the threads of a run share, and the two handles on it: the source's and the user's.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::Pace;
use super::queue::Queue;
use super::tape::Tape;
use crate::cli::{Failure, Notice, Result};
use crate::port::{now, signals};
use crate::sync::lock;
use crate::wire::{Chunk, Chunks, Direction, LineEvent, SourceCapabilities, Time};

/// What may wait for a blocked stdout or a busy screen: some 90,000 short reads.
const VIEW_CAPACITY: usize = 4 << 20;
/// What may wait for a slow disk.
const TAPE_CAPACITY: usize = 16 << 20;
/// A bridge with nobody at one end goes on warning while stdout is blocked.
const MAX_MESSAGES: usize = 1000;

/// How a run stands.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Status {
    pub(crate) capabilities: SourceCapabilities,
    /// How much of a file has been read, from 0 to 1.
    pub(crate) progress: Option<f64>,
    /// How many records `--filter` has hidden.
    pub(crate) hidden: u64,
}

pub(super) struct Hub {
    pub(super) pace: Pace,
    pub(super) view: Queue,
    pub(super) tape: Tape,
    pub(super) status: Mutex<Status>,
    pub(super) messages: Mutex<Vec<Notice>>,
    /// The first thing that went wrong on another thread.
    pub(super) failure: Mutex<Option<Failure>>,
    /// The latest stamp. It is held while chunks are queued, so both queues get one order.
    intake: Mutex<Option<Time>>,
    deadline: Mutex<Option<Instant>>,
    is_stopped: AtomicBool,
}

impl Hub {
    pub(super) fn new(pace: Pace, capabilities: SourceCapabilities) -> Self {
        Self {
            pace,
            view: Queue::new(VIEW_CAPACITY),
            tape: Tape::new(Queue::new(TAPE_CAPACITY)),
            status: Mutex::new(Status { capabilities, ..Status::default() }),
            messages: Mutex::default(),
            failure: Mutex::default(),
            intake: Mutex::default(),
            deadline: Mutex::default(),
            is_stopped: AtomicBool::new(false),
        }
    }

    pub(super) fn say(&self, message: Notice) {
        let mut messages = lock(&self.messages);
        if messages.len() < MAX_MESSAGES {
            messages.push(message);
        }
        self.view.nudge();
    }

    pub(super) fn fail(&self, failure: Failure) {
        lock(&self.failure).get_or_insert(failure);
    }

    /// Ports are read to the end of what they hold, and then close the queues themselves. Any
    /// other source may be stuck in a read, so it is left behind.
    pub(super) fn stop(&self) {
        self.is_stopped.store(true, Ordering::Relaxed);
        if self.pace != Pace::Line {
            self.close();
        }
    }

    pub(super) fn stop_at(&self, when: Instant) {
        let mut deadline = lock(&self.deadline);
        *deadline = Some(deadline.map_or(when, |earlier| earlier.min(when)));
    }

    pub(super) fn is_stopping(&self) -> bool {
        self.is_stopped.load(Ordering::Relaxed)
            || signals::caught()
            || lock(&self.deadline).is_some_and(|deadline| deadline <= Instant::now())
    }

    pub(super) fn close(&self) {
        self.tape.queue.close();
        self.view.close();
    }

    fn offer<'a>(&self, chunks: impl Iterator<Item = Chunk<'a>>) {
        let mut latest = lock(&self.intake);
        // A thread can lose the processor between stamping a read and getting here.
        let in_order = |chunk: Chunk<'a>| {
            *latest = chunk.time.max(*latest);
            Chunk { time: *latest, ..chunk }
        };
        let chunks: Vec<_> = chunks.map(in_order).collect();
        if self.tape.is_running() {
            self.tape.queue.offer(chunks.iter().copied());
        }
        self.view.offer(chunks.into_iter());
    }
}

/// Where a source puts what it reads.
pub(crate) struct ChunkSender(pub(super) Arc<Hub>);

impl ChunkSender {
    /// For a source that cannot wait. It never blocks; a stage that is too far behind gets a
    /// `Lost` event in place of these chunks.
    pub(crate) fn offer<'a>(&self, chunks: impl Iterator<Item = Chunk<'a>>) {
        self.0.offer(chunks);
    }

    /// For a source that can wait: nothing is dropped. `batch` comes back empty.
    pub(crate) fn put(&self, batch: &mut Chunks) {
        if let Some(last) = batch.len().checked_sub(1).and_then(|last| batch.get(last)) {
            *lock(&self.0.intake) = last.time;
        }
        if self.0.tape.is_running() {
            self.0.tape.queue.put(&mut batch.clone());
        }
        self.0.view.put(batch);
    }

    pub(crate) fn say(&self, message: Notice) {
        self.0.say(message);
    }

    pub(crate) fn update(&self, change: impl FnOnce(&mut Status)) {
        change(&mut lock(&self.0.status));
    }

    /// True once the source should return.
    pub(crate) fn is_stopping(&self) -> bool {
        self.0.is_stopping()
    }
}

/// Steers a run from another thread, also after the source has ended.
#[derive(Clone)]
pub(crate) struct PipelineHandle(pub(super) Arc<Hub>);

impl PipelineHandle {
    pub(crate) fn stop(&self) {
        self.0.stop();
    }

    /// Puts a note into the records and the recording, at the present moment.
    pub(crate) fn mark(&self, note: String) {
        let time = if self.0.pace == Pace::Line { Some(now()) } else { *lock(&self.0.intake) };
        let marker = LineEvent::Marker(note);
        self.0.offer([Chunk::event(Direction::Unknown, time, &marker)].into_iter());
    }

    /// Starts to record into a new file, beginning with the traffic so far.
    /// It needs [`Pipeline::keep_traffic`](super::Pipeline::keep_traffic).
    pub(crate) fn record(&self, path: &Path) -> Result<()> {
        let capabilities = lock(&self.0.status).capabilities;
        self.0.tape.start(path, capabilities)
    }

    /// The file that is being recorded, if any.
    pub(crate) fn recording(&self) -> Option<String> {
        self.0.tape.name()
    }

    /// Whether quitting now would lose live traffic.
    pub(crate) fn has_unsaved(&self) -> bool {
        self.0.tape.has_unsaved()
    }
}

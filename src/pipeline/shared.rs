//! The state that all threads of a run share: the queues, the notices and the request to stop.

use std::mem;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::failure::{Failure, Result};
use super::queue::ChunkQueue;
use super::recording::RecordStage;
use crate::port::signals;
use crate::protocol::Family;
use crate::sync::lock;
use crate::wire::Notice;

/// Bytes that may wait while stdout is blocked or decoding is slow: about 90,000 short reads.
const DECODE_QUEUE_SIZE: usize = 4 << 20;
/// Limits memory: a bridge with a missing peer keeps warning while stdout is blocked.
const MAX_NOTICES: usize = 1000;

/// How a source's chunks arrive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SourceKind {
    /// As fast as they are read, with the file's timestamps.
    File,
    /// When another program sends them, with that program's timestamps.
    Pipe,
    /// As they happen, with timestamps from [`port::now`](crate::port::now).
    Port,
}

impl SourceKind {
    /// Whether the traffic is lost unless it is recorded.
    pub(crate) fn is_live(self) -> bool {
        self != Self::File
    }

    pub(super) fn has_own_timestamps(self) -> bool {
        self != Self::Port
    }
}

pub(super) struct Shared {
    pub(super) kind: SourceKind,
    pub(super) decode_queue: ChunkQueue,
    pub(super) recording: RecordStage,
    /// How much of a file has been read, from 0 to 1.
    pub(super) progress: Mutex<Option<f64>>,
    /// The family that the user has chosen in the UI, until the decoder takes it.
    pub(super) new_family: Mutex<Option<Family>>,
    notices: Mutex<Vec<Notice>>,
    /// The first failure on any thread.
    failure: Mutex<Option<Failure>>,
    deadline: Mutex<Option<Instant>>,
    is_stopped: AtomicBool,
    /// A bridge has lost its UI, so the sink shows nothing any more.
    pub(super) has_lost_ui: AtomicBool,
}

impl Shared {
    pub(super) fn new(kind: SourceKind, recording: RecordStage) -> Self {
        Self {
            kind,
            decode_queue: ChunkQueue::new(DECODE_QUEUE_SIZE),
            recording,
            progress: Mutex::default(),
            new_family: Mutex::default(),
            notices: Mutex::default(),
            failure: Mutex::default(),
            deadline: Mutex::default(),
            is_stopped: AtomicBool::new(false),
            has_lost_ui: AtomicBool::new(false),
        }
    }

    /// Queues a notice for the sink. It never blocks, as printing could.
    pub(super) fn notify(&self, notice: Notice) {
        let mut notices = lock(&self.notices);
        if notices.len() < MAX_NOTICES {
            notices.push(notice);
        }
        self.decode_queue.wake();
    }

    pub(super) fn take_notices(&self) -> Vec<Notice> {
        mem::take(&mut lock(&self.notices))
    }

    /// Makes this the run's result, unless there was an earlier failure. It does not stop the run.
    pub(super) fn fail(&self, failure: Failure) {
        lock(&self.failure).get_or_insert(failure);
    }

    /// Reports that one `part` of a bridge has ended. The run goes on, and fails when it ends.
    pub(super) fn fail_bridge_part(&self, part: &str, failure: Failure) {
        const GOES_ON: &str = "The bridge goes on forwarding";
        match failure {
            Failure::Error(error) => {
                self.notify(Notice::Error(format!("{error}. {GOES_ON}")));
                self.fail(Failure::new(format!("the {part} ended before the bridge did")));
            }
            Failure::ClosedPipe => {
                self.notify(Notice::Warning(format!("the {part} was closed. {GOES_ON}")));
            }
        }
    }

    pub(super) fn result(&self) -> Result<()> {
        lock(&self.failure).clone().map_or(Ok(()), Err)
    }

    /// Asks the run to end. A port's reader first reads what the port still holds, and then closes
    /// the queues. Any other reader may be blocked in a read, so its queues are closed here.
    pub(super) fn stop(&self) {
        self.is_stopped.store(true, Ordering::Relaxed);
        if self.kind != SourceKind::Port {
            self.close_queues();
        }
    }

    /// Asks a live run to end after `delay` on the wall clock. The earliest deadline applies.
    pub(super) fn stop_after(&self, delay: Duration) {
        let new = Instant::now().checked_add(delay).filter(|_| self.kind.is_live());
        let mut deadline = lock(&self.deadline);
        *deadline = deadline.iter().copied().chain(new).min();
    }

    pub(super) fn is_stopping(&self) -> bool {
        self.is_stopped.load(Ordering::Relaxed)
            || signals::caught()
            || lock(&self.deadline).is_some_and(|deadline| deadline <= Instant::now())
    }

    pub(super) fn close_queues(&self) {
        self.recording.queue.close();
        self.decode_queue.close();
    }
}

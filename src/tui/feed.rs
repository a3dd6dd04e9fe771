//! Passes records from the decoding thread to the UI thread. Decoding never waits for the screen.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::{io, mem, thread};

use super::player::Player;
use super::store::{Store, StoreWriter};
use super::terminal::Wake;
use crate::decode::{BufferedBytes, Record, Renumbering};
use crate::doctor::{Diagnosis, Doctor};
use crate::sync::lock;
use crate::wire::Notice;
use crate::wire::{Direction, SourceCapabilities, Time};

/// The memory limit for a live source's records, about two million of them. Beyond it, the oldest
/// are dropped from the list.
pub(super) const LIVE_MEMORY_LIMIT: usize = 128 << 20;
/// Limits the queue of notices while the UI is not reading it.
const MAX_NOTICES: usize = 16;

/// Written by the decoding thread, and read by the UI through snapshots.
pub(crate) struct Feed {
    shared: Mutex<Shared>,
    /// Has its own lock, so that drawing does not wait while the doctor analyses a damaged frame.
    doctor: Mutex<Doctor>,
    /// The store needs numbers without gaps, and `--since` and `--around` leave some.
    numbers: Mutex<Renumbering>,
    waker: Sender<Wake>,
    pub(super) player: Option<Player>,
}

struct Shared {
    writer: StoreWriter,
    state: SourceState,
    notices: Vec<Notice>,
    /// Something has changed since the last snapshot.
    has_changed: bool,
    /// The UI has been woken since the last snapshot.
    has_woken_ui: bool,
}

/// The state of the source.
#[derive(Clone, Default, PartialEq)]
pub(super) struct SourceState {
    pub(super) capabilities: SourceCapabilities,
    /// How much of a file has been read, from 0 to 1.
    pub(super) progress: Option<f64>,
    pub(super) pending: Vec<PendingBytes>,
    pub(super) has_ended: bool,
}

/// Received bytes that are not yet part of a record.
#[derive(Clone, PartialEq)]
pub(super) struct PendingBytes {
    pub(super) wire: Direction,
    pub(super) time: Option<Time>,
    pub(super) bytes: Vec<u8>,
}

/// A copy of the feed's contents at one moment.
pub(super) struct Snapshot {
    pub(super) store: Store,
    pub(super) state: SourceState,
    pub(super) notices: Vec<Notice>,
}

impl Feed {
    pub(super) fn new(
        memory_limit: usize,
        player: Option<Player>,
        waker: Sender<Wake>,
    ) -> Arc<Self> {
        let shared = Shared {
            writer: StoreWriter::new(memory_limit),
            state: SourceState::default(),
            notices: Vec::new(),
            has_changed: false,
            has_woken_ui: false,
        };
        Arc::new(Self {
            shared: Mutex::new(shared),
            doctor: Mutex::default(),
            numbers: Mutex::default(),
            waker,
            player,
        })
    }

    /// Adds the next record. During playback, this blocks until the record is due.
    pub(crate) fn record(&self, record: &Record<'_>) {
        if let Some(player) = &self.player {
            player.wait_for(record.time);
        }
        let record = &lock(&self.numbers).apply(record);
        lock(&self.doctor).observe(record);
        let mut shared = lock(&self.shared);
        shared.writer.push(record);
        shared.has_changed = true;
        self.wake_ui(&mut shared);
    }

    /// Updates the source's state. Call it after each batch of records, and while the line is idle.
    pub(crate) fn caught_up(
        &self,
        capabilities: SourceCapabilities,
        progress: Option<f64>,
        pending: &[BufferedBytes<'_>],
    ) {
        let copy =
            |&BufferedBytes { wire, time, bytes }| PendingBytes { wire, time, bytes: bytes.into() };
        let pending = pending.iter().take(Direction::ALL.len()).map(copy).collect();
        let state = SourceState { capabilities, progress, pending, has_ended: false };
        let mut shared = lock(&self.shared);
        shared.has_changed |= shared.state != state;
        shared.state = state;
        self.wake_ui(&mut shared);
    }

    pub(crate) fn notice(&self, notice: Notice) {
        let mut shared = lock(&self.shared);
        if shared.notices.len() == MAX_NOTICES {
            shared.notices.remove(0);
        }
        shared.notices.push(notice);
        shared.has_changed = true;
        self.wake_ui(&mut shared);
    }

    /// Drops the doctor's evidence, which no longer holds once the family has changed.
    pub(crate) fn restart_doctor(&self) {
        *lock(&self.doctor) = Doctor::default();
    }

    /// Marks the end of the source.
    pub(crate) fn end(&self) {
        let mut shared = lock(&self.shared);
        (shared.state.has_ended, shared.has_changed) = (true, true);
        self.wake_ui(&mut shared);
    }

    pub(crate) fn has_ended(&self) -> bool {
        lock(&self.shared).state.has_ended
    }

    pub(super) fn snapshot(&self) -> Snapshot {
        let mut shared = lock(&self.shared);
        (shared.has_changed, shared.has_woken_ui) = (false, false);
        let notices = mem::take(&mut shared.notices);
        Snapshot { store: shared.writer.store().clone(), state: shared.state.clone(), notices }
    }

    /// Starts a diagnosis on a new thread, which wakes the UI when it is done. It works on a copy
    /// of the doctor, so that it does not block the decoding thread.
    pub(super) fn diagnose(self: &Arc<Self>) -> io::Result<Receiver<Diagnosis>> {
        let (feed, (ready, diagnosis)) = (Arc::clone(self), mpsc::channel());
        thread::Builder::new().name("ui-doctor".into()).spawn(move || {
            let doctor = lock(&feed.doctor).clone();
            if ready.send(doctor.diagnose()).is_ok() {
                let _ = feed.waker.send(Wake::Traffic);
            }
        })?;
        Ok(diagnosis)
    }

    /// Wakes the UI at most once for each snapshot, so that a frozen terminal builds up no queue.
    fn wake_ui(&self, shared: &mut Shared) {
        if shared.has_changed && !mem::replace(&mut shared.has_woken_ui, true) {
            // Sending fails only if the UI has already quit.
            let _ = self.waker.send(Wake::Traffic);
        }
    }
}

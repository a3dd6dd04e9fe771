//! The hand-over from the decoding thread, which never waits for the screen.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::{mem, thread};

use super::player::Player;
use super::store::{Packer, Store};
use super::terminal::Wake;
use crate::decode::{Pending, Record};
use crate::doctor::{Diagnosis, Doctor};
use crate::sync::lock;
use crate::wire::Notice;
use crate::wire::{Direction, SourceCapabilities, Time};

/// The memory that a live source's records may take. Past it, the oldest leave the view.
pub(super) const LIVE_CAP: usize = 128 << 20;
/// A source may go on warning while nobody reads.
const MAX_NOTICES: usize = 16;

/// Where the decoding thread puts what it finds, and the UI fetches it.
pub(crate) struct Feed {
    shared: Mutex<Shared>,
    /// Under a lock of its own, so that no draw waits while it ponders a damaged frame.
    doctor: Mutex<Doctor>,
    waker: Sender<Wake>,
    pub(super) player: Option<Player>,
}

struct Shared {
    packer: Packer,
    state: State,
    notices: Vec<Notice>,
    /// Something has changed since the last snapshot, and whether the UI has been told.
    is_new: bool,
    is_announced: bool,
}

/// How the source stands.
#[derive(Clone, Default, PartialEq)]
pub(super) struct State {
    pub(super) capabilities: SourceCapabilities,
    /// How much of a file has been read, from 0 to 1.
    pub(super) progress: Option<f64>,
    pub(super) pending: Vec<Held>,
    pub(super) has_ended: bool,
}

/// Bytes that the decoder has not made up its mind about.
#[derive(Clone, PartialEq)]
pub(super) struct Held {
    pub(super) wire: Direction,
    pub(super) time: Option<Time>,
    pub(super) bytes: Vec<u8>,
}

/// Everything as it was at one moment.
pub(super) struct Snapshot {
    pub(super) store: Store,
    pub(super) state: State,
    pub(super) notices: Vec<Notice>,
}

impl Feed {
    pub(super) fn new(cap: usize, player: Option<Player>, waker: Sender<Wake>) -> Arc<Self> {
        let shared = Shared {
            packer: Packer::new(cap),
            state: State::default(),
            notices: Vec::new(),
            is_new: false,
            is_announced: false,
        };
        Arc::new(Self { shared: Mutex::new(shared), doctor: Mutex::default(), waker, player })
    }

    /// Takes every record, in order. While a capture is played, it waits until each is due.
    pub(crate) fn record(&self, record: &Record<'_>) {
        if let Some(player) = &self.player {
            player.wait_for(record.time);
        }
        lock(&self.doctor).observe(record);
        let mut shared = lock(&self.shared);
        shared.packer.push(record);
        shared.is_new = true;
        self.announce(&mut shared);
    }

    /// Says how the source stands after a batch of records, or in a silence.
    pub(crate) fn caught_up(
        &self,
        capabilities: SourceCapabilities,
        progress: Option<f64>,
        pending: &[Pending<'_>],
    ) {
        let hold = |&Pending { wire, time, bytes }| Held { wire, time, bytes: bytes.into() };
        let pending = pending.iter().take(Direction::ALL.len()).map(hold).collect();
        let state = State { capabilities, progress, pending, has_ended: false };
        let mut shared = lock(&self.shared);
        shared.is_new |= shared.state != state;
        shared.state = state;
        self.announce(&mut shared);
    }

    pub(crate) fn notice(&self, notice: Notice) {
        let mut shared = lock(&self.shared);
        if shared.notices.len() == MAX_NOTICES {
            shared.notices.remove(0);
        }
        shared.notices.push(notice);
        shared.is_new = true;
        self.announce(&mut shared);
    }

    /// Says that no more will come.
    pub(crate) fn end(&self) {
        let mut shared = lock(&self.shared);
        (shared.state.has_ended, shared.is_new) = (true, true);
        self.announce(&mut shared);
    }

    pub(crate) fn has_ended(&self) -> bool {
        lock(&self.shared).state.has_ended
    }

    pub(super) fn snapshot(&self) -> Snapshot {
        let mut shared = lock(&self.shared);
        (shared.is_new, shared.is_announced) = (false, false);
        let notices = mem::take(&mut shared.notices);
        Snapshot { store: shared.packer.store().clone(), state: shared.state.clone(), notices }
    }

    /// Starts a diagnosis, which wakes the UI when it is ready. It works on a copy of the doctor,
    /// so that the decoding thread is not held up.
    pub(super) fn diagnose(self: &Arc<Self>) -> Receiver<Diagnosis> {
        let (feed, (ready, diagnosis)) = (Arc::clone(self), mpsc::channel());
        thread::spawn(move || {
            let doctor = lock(&feed.doctor).clone();
            if ready.send(doctor.diagnose()).is_ok() {
                let _ = feed.waker.send(Wake::Traffic);
            }
        });
        diagnosis
    }

    /// Wakes the UI once for each snapshot, so that nothing piles up behind a frozen terminal.
    fn announce(&self, shared: &mut Shared) {
        if shared.is_new && !mem::replace(&mut shared.is_announced, true) {
            // A UI that has gone needs no waking.
            let _ = self.waker.send(Wake::Traffic);
        }
    }
}

//! Shares a bridge between its readers and the `writer` thread, which sends the user's frames.
//!
//! The readers pass all traffic through the [`Gate`], which keeps a copy for the writer. While the
//! writer uses the line, the gate *holds* the controller's bytes, and *inspects* the display's: they
//! wait until the writer has said whether they answer its frame.
//!
//! Both states end at a deadline that the readers check themselves. So a writer that is slow,
//! blocked or dead can delay the link's bytes, but cannot stop, drop or reorder them.

use std::mem;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::port::now;
use crate::sync::lock;
use crate::wire::{Chunk, Chunks, Direction, LineEvent};

/// Limits memory if the writer falls behind. It is over a minute of traffic at 115200 baud.
const MAX_UNSEEN_SIZE: usize = 1 << 20;
/// How long the display's bytes may wait for the writer once the controller may be waiting for them.
const MAX_INSPECTION_DELAY: Duration = Duration::from_millis(200);

#[derive(Default)]
pub(super) struct Gate {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// The traffic that the writer has not taken yet.
    unseen: Chunks,
    is_woken: bool,
    /// How many readers are between the gate and the end of their write.
    forwarding: usize,
    hold_until: Option<Instant>,
    inspect_until: Option<Instant>,
    /// The display's bytes that wait for the writer, and when the first of them came.
    undecided: Vec<u8>,
    undecided_since: Option<Instant>,
    /// The display's bytes that may be forwarded. They are older than `undecided`.
    released: Vec<u8>,
}

impl State {
    fn hold_left(&self) -> Option<Duration> {
        self.hold_until?.checked_duration_since(Instant::now())
    }

    fn stop_inspecting(&mut self) {
        self.released.append(&mut self.undecided);
        (self.inspect_until, self.undecided_since) = (None, None);
    }

    fn stop_inspecting_if_due(&mut self) {
        let is_overdue = |since: Instant| since.elapsed() > MAX_INSPECTION_DELAY;
        if self.inspect_until.is_some_and(|until| until <= Instant::now())
            || self.hold_left().is_none() && self.undecided_since.is_some_and(is_overdue)
        {
            self.stop_inspecting();
        }
    }

    fn keep_copy(&mut self, received: &Chunks) {
        if self.unseen.memory_size() > MAX_UNSEEN_SIZE {
            self.stop_inspecting();
            self.unseen.clear();
            self.unseen.push(Chunk::event(Direction::Unknown, Some(now()), &LineEvent::Lost(None)));
        }
        received.iter().for_each(|chunk| self.unseen.push(chunk));
    }
}

/// For the readers.
impl Gate {
    /// Passes one read from `side` and its `bytes`, which may be none. `forward` gets the read as it
    /// should be recorded, and the bytes to forward now.
    pub(super) fn pass(
        &self,
        side: Direction,
        received: &mut Chunks,
        mut bytes: Vec<u8>,
        forward: impl FnOnce(&Chunks, &[u8]),
    ) {
        let mut state = lock(&self.state);
        if side == Direction::Device {
            state.stop_inspecting_if_due();
            if state.inspect_until.is_none() {
                state.released.append(&mut bytes);
            } else if !bytes.is_empty() {
                state.undecided.append(&mut bytes);
                state.undecided_since.get_or_insert_with(Instant::now);
            }
            bytes = mem::take(&mut state.released);
        } else if !received.is_empty() && state.hold_left().is_some() {
            while let Some(left) = state.hold_left() {
                state = self.wait(state, left);
            }
            // The records show the order in which the display received the requests.
            let (held, time) = (mem::take(received), Some(now()));
            held.iter().for_each(|chunk| received.push(Chunk { time, ..chunk }));
        }
        if received.is_empty() && bytes.is_empty() {
            drop(state);
            return forward(received, &[]);
        }
        state.keep_copy(received);
        state.forwarding += 1;
        drop(state);
        forward(received, &bytes);
        lock(&self.state).forwarding -= 1;
        self.changed.notify_all();
    }

    /// Whether the display's reader must come back soon for bytes that it has left here.
    pub(super) fn has_waiting_bytes(&self) -> bool {
        let state = lock(&self.state);
        !state.undecided.is_empty() || !state.released.is_empty()
    }
}

/// For the writer.
impl Gate {
    /// Waits up to `timeout` for traffic or for [`wake`](Self::wake), and takes the traffic.
    pub(super) fn take_traffic(&self, timeout: Duration) -> Chunks {
        let mut state = lock(&self.state);
        if state.unseen.is_empty() && !state.is_woken {
            state = self.wait(state, timeout);
        }
        state.is_woken = false;
        mem::take(&mut state.unseen)
    }

    pub(super) fn wake(&self) {
        lock(&self.state).is_woken = true;
        self.changed.notify_all();
    }

    /// Holds the controller's bytes for `hold`, and inspects the display's for `inspect`. A new
    /// hold fails unless all traffic has been taken and forwarded.
    pub(super) fn try_hold(&self, hold: Duration, inspect: Duration) -> bool {
        let mut state = lock(&self.state);
        let is_idle = state.unseen.is_empty() && state.forwarding == 0;
        if is_idle {
            state.stop_inspecting();
            state.hold_until = Some(Instant::now() + hold);
            state.inspect_until = Some(Instant::now() + hold.max(inspect));
        }
        is_idle
    }

    /// Moves the end of the hold to `hold` from now. It fails if the hold has already ended.
    pub(super) fn extend_hold(&self, hold: Duration) -> bool {
        let mut state = lock(&self.state);
        let is_holding = state.hold_left().is_some();
        if is_holding {
            state.hold_until = Some(Instant::now() + hold);
            state.inspect_until = state.inspect_until.map(|until| until.max(Instant::now() + hold));
        }
        is_holding
    }

    /// Withholds or releases the oldest `len` of the display's undecided bytes. Returns false if
    /// they have already been forwarded.
    pub(super) fn decide(&self, len: usize, withhold: bool) -> bool {
        let state = &mut *lock(&self.state);
        if len > state.undecided.len() {
            return false;
        }
        let decided = state.undecided.drain(..len);
        state.released.extend(decided.filter(|_| !withhold));
        state.undecided_since = (!state.undecided.is_empty()).then(Instant::now);
        true
    }

    pub(super) fn end_hold(&self) {
        lock(&self.state).hold_until = None;
        self.changed.notify_all();
    }

    pub(super) fn stop_inspecting(&self) {
        lock(&self.state).stop_inspecting();
    }

    fn wait<'a>(&self, state: MutexGuard<'a, State>, timeout: Duration) -> MutexGuard<'a, State> {
        self.changed.wait_timeout(state, timeout).unwrap_or_else(PoisonError::into_inner).0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LONG: Duration = Duration::from_secs(600);

    fn pass(gate: &Gate, side: Direction, bytes: &[u8]) -> Vec<u8> {
        let (mut received, mut forwarded) = (Chunks::default(), Vec::new());
        received.push(Chunk::new(side, None, bytes));
        gate.pass(side, &mut received, bytes.into(), |_, bytes| forwarded = bytes.to_vec());
        forwarded
    }

    #[test]
    fn only_withheld_bytes_are_dropped_and_the_rest_keep_their_order() {
        let gate = Gate::default();
        assert!(gate.try_hold(LONG, LONG));
        assert_eq!(pass(&gate, Direction::Device, b"aaRRbb"), b"");
        assert!(gate.decide(2, false) && gate.decide(2, true));
        gate.stop_inspecting();
        assert!(!gate.decide(2, true));
        assert_eq!(pass(&gate, Direction::Device, b"cc"), b"aabbcc");
    }

    #[test]
    fn a_hold_needs_all_traffic_to_be_seen() {
        let gate = Gate::default();
        pass(&gate, Direction::Host, b"request");
        assert!(!gate.try_hold(LONG, LONG));
        assert_eq!(gate.take_traffic(Duration::ZERO).len(), 1);
        assert!(gate.try_hold(LONG, LONG));
    }

    #[test]
    fn both_directions_go_on_if_the_writer_never_comes_back() {
        let gate = Gate::default();
        assert!(gate.try_hold(Duration::from_millis(20), LONG));
        let mut forwarded = pass(&gate, Direction::Device, b"reply");
        assert_eq!(pass(&gate, Direction::Host, b"request"), b"request");
        std::thread::sleep(MAX_INSPECTION_DELAY);
        forwarded.extend(pass(&gate, Direction::Device, b"!"));
        assert_eq!(forwarded, b"reply!");
    }
}

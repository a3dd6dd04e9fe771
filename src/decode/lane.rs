//! The bytes of one direction that are not yet in a record, with the reads and pauses among them.

use std::collections::VecDeque;
use std::time::Duration;

use super::clerk::Run;
use crate::protocol::framer::After;
use crate::wire::{Direction, Time};

/// The silence that ends noise, and whatever else looks complete.
const IDLE_GAP: Duration = Duration::from_millis(100);
/// The silence that ends even an unfinished frame. It is BEKA's timeout; the others state none.
const SILENCE: Duration = Duration::from_secs(2);
/// How far two adapters' stamps can disagree: each delivers in steps of up to 16 ms.
pub(super) const SKEW: Duration = Duration::from_millis(32);
/// The longest that a scan is put off on a live line.
const RESCAN: Duration = Duration::from_millis(10);
/// The lulls that one frame is tried against. More would make a trickle of bytes cost their square.
const MAX_IDLE_GAPS: usize = 32;
/// Reported noise is remembered up to this length, since a BEKA check may cover it.
const MAX_STRAYS: usize = 80;

#[derive(Clone, Copy)]
pub(super) struct Read {
    /// The position in the stream after its last byte.
    end: u64,
    pub(super) time: Option<Time>,
    /// Its place among all of the link's chunks.
    pub(super) order: u64,
}

#[derive(Clone, Copy)]
struct Pause {
    at: u64,
    time: Option<Time>,
    turn: Option<u8>,
    is_end: bool,
}

#[derive(Default)]
pub(super) struct DirectionBuffer {
    buffer: Vec<u8>,
    /// The bytes of `buffer` before this offset are in records already.
    head: usize,
    /// The position in the stream of `buffer[head]`.
    position: u64,
    reads: VecDeque<Read>,
    pauses: VecDeque<Pause>,
    /// The first byte that the other side has sent since this side's last read.
    turn: Option<u8>,
    /// How many of the held bytes are known to start no frame.
    noise: usize,
    /// How many pauses have been tried in vain as the end of the frame after the noise.
    tried: usize,
    /// Scanning again is put off until this many bytes are held, so that it stays linear.
    rescan_at: usize,
    /// Bytes have come since the last scan.
    is_stale: bool,
    strays: Vec<u8>,
}

impl DirectionBuffer {
    pub(super) fn held(&self) -> &[u8] {
        &self.buffer[self.head..]
    }

    pub(super) fn first_read(&self) -> Option<&Read> {
        self.reads.front()
    }

    pub(super) fn noise(&self) -> usize {
        self.noise
    }

    pub(super) fn strays(&self) -> &[u8] {
        if self.strays.len() <= MAX_STRAYS { &self.strays } else { &[] }
    }

    /// Whether nothing is held, and no noise has come since the last frame.
    pub(super) fn is_clear(&self) -> bool {
        self.buffer.is_empty() && self.strays.is_empty()
    }

    /// The first `len` bytes.
    pub(super) fn run(&self, wire: Direction, len: usize) -> Run<'_> {
        let time = self.first_read().and_then(|read| read.time);
        Run { wire, time, end: self.time_of_last(len), bytes: &self.held()[..len] }
    }

    /// Roughly the memory in use.
    pub(super) fn memory_size(&self) -> usize {
        self.held().len() + self.reads.len() * size_of::<Read>()
    }

    pub(super) fn push(&mut self, bytes: &[u8], time: Option<Time>, order: u64) {
        self.buffer.extend_from_slice(bytes);
        self.reads.push_back(Read { end: self.end(), time, order });
        (self.turn, self.is_stale) = (None, true);
    }

    /// Notes that the other side has spoken. Without times, that is the only sign of a pause.
    pub(super) fn hear_other_side(&mut self, first_byte: u8) {
        let Some(last) = self.reads.back().filter(|_| self.turn.is_none()) else { return };
        self.turn = Some(first_byte);
        if last.time.is_none() {
            self.pause(false);
        }
    }

    /// Notes that this side has sent nothing more until `now`.
    pub(super) fn stay_silent(&mut self, now: Time) {
        let Some(last) = self.last_time() else { return };
        if now.since(last) >= self.idle_gap() {
            self.pause(now.since(last) >= SILENCE);
        }
    }

    /// Notes that nothing to come belongs with what is held.
    pub(super) fn seal(&mut self) {
        self.pause(true);
    }

    /// When silence would next change what is known.
    pub(super) fn deadline(&self) -> Option<Time> {
        let wait = match self.last_pause() {
            _ if self.is_stale && !self.is_due() => RESCAN,
            Some(pause) if pause.is_end => return None,
            Some(pause) if pause.turn == self.turn => SILENCE,
            _ => self.idle_gap(),
        };
        Some(self.last_time()? + wait)
    }

    /// Whether enough has changed since the last scan to be worth another.
    pub(super) fn is_due(&self) -> bool {
        self.held().len() >= self.rescan_at
    }

    pub(super) fn make_due(&mut self) {
        self.rescan_at = 0;
    }

    /// The held bytes up to the next pause that may end a frame, and what follows them.
    pub(super) fn horizon(&self) -> (&[u8], After) {
        if self.pauses.is_empty() {
            return (self.held(), After::More);
        }
        let mut untried = self.pauses.iter().skip(self.tried);
        let Some(pause) = untried.find(|pause| pause.is_end || self.tried < MAX_IDLE_GAPS) else {
            return (self.held(), After::More);
        };
        let after = if pause.is_end {
            After::End
        } else {
            let times = pause.time.zip(self.first_read().and_then(|read| read.time));
            let span = times.map_or(Duration::ZERO, |(last, first)| last.since(first));
            After::IdleGap { turn: pause.turn, span }
        };
        (&self.held()[..(pause.at - self.position) as usize], after)
    }

    /// Moves the horizon past a lull that settled nothing. `false` if nothing lies beyond it yet.
    pub(super) fn look_further(&mut self) -> bool {
        let held = self.held().len();
        let more = self.horizon().0.len() < held;
        if more {
            self.tried += 1;
        } else {
            (self.rescan_at, self.is_stale) = (held + 1 + held / 64 * 8, false);
        }
        more
    }

    /// Gives up on a frame starting after the noise: that byte is noise too.
    pub(super) fn skip_byte(&mut self) {
        self.noise += 1;
        self.tried = 0;
    }

    /// The stamp of the read that holds the last of the first `len` bytes.
    pub(super) fn time_of_last(&self, len: usize) -> Option<Time> {
        self.reads.iter().find(|read| read.end >= self.position + len as u64)?.time
    }

    pub(super) fn release_noise(&mut self, len: usize) {
        let room = (MAX_STRAYS + 1).saturating_sub(self.strays.len());
        self.strays.extend_from_slice(&self.buffer[self.head..][..len.min(room)]);
        self.release(len);
    }

    pub(super) fn release_frame(&mut self, len: usize) {
        self.strays.clear();
        self.release(len);
    }

    fn release(&mut self, len: usize) {
        self.head += len;
        self.position += len as u64;
        self.noise = self.noise.saturating_sub(len);
        (self.tried, self.rescan_at) = (0, 0);
        if self.head == self.buffer.len() {
            self.head = 0;
            self.buffer.clear();
            self.reads.clear();
            self.pauses.clear();
            return;
        }
        while self.reads.pop_front_if(|read| read.end <= self.position).is_some() {}
        while self.pauses.pop_front_if(|pause| pause.at <= self.position).is_some() {}
        if self.head >= self.buffer.len() - self.head {
            self.buffer.drain(..self.head);
            self.head = 0;
        }
    }

    fn pause(&mut self, is_end: bool) {
        if self.reads.is_empty() {
            return;
        }
        let end = self.end();
        let was_end = self.pauses.pop_back_if(|pause| pause.at == end).is_some_and(|p| p.is_end);
        let (time, turn, is_end) = (self.last_time(), self.turn, is_end || was_end);
        self.pauses.push_back(Pause { at: end, time, turn, is_end });
        if is_end || self.tried < MAX_IDLE_GAPS {
            self.make_due();
        }
    }

    fn idle_gap(&self) -> Duration {
        if self.turn.is_some() { SKEW } else { IDLE_GAP }
    }

    fn end(&self) -> u64 {
        self.position + self.held().len() as u64
    }

    fn last_time(&self) -> Option<Time> {
        self.reads.back()?.time
    }

    fn last_pause(&self) -> Option<&Pause> {
        self.pauses.back().filter(|pause| pause.at == self.end())
    }
}

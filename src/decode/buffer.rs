//! Buffers the bytes of one direction that are not in a record yet, with their timestamps and the
//! pauses between them.
//!
//! ```text
//!  reported | noise | a possible frame ... pause ... pause ... |
//!           ^ head  ^ head + noise_len     ^ end of the scan window
//! ```
//!
//! A *framer* finds the frames of one protocol family. It sees the bytes only up to the next pause:
//! the *scan window*. If it needs more, the window grows to the following pause. If it finds no
//! frame, the first byte becomes *noise* (part of no frame) and the window shrinks back. So the
//! result does not depend on how the bytes were split into reads.

use std::collections::VecDeque;
use std::time::Duration;

use crate::protocol::framer::After;
use crate::wire::{Direction, Time};

/// A silence this long ends a run of noise, and any frame that looks complete. It is three
/// character times at 300 baud.
const IDLE_GAP: Duration = Duration::from_millis(100);
/// A silence this long ends even an unfinished frame. It is BEKA's timeout; NEC and Pioneer specify
/// none.
const FRAME_TIMEOUT: Duration = Duration::from_secs(2);
/// How far the timestamps of two USB adapters can disagree. Each delays its reads by up to 16 ms.
pub(super) const MAX_TIMESTAMP_SKEW: Duration = Duration::from_millis(32);
/// On a live line, a postponed scan runs after this long at most: too short for a user to notice.
const MAX_SCAN_DELAY: Duration = Duration::from_millis(10);
/// How many idle gaps are tried as the end of one frame. Without a limit, bytes that arrive slowly
/// would take quadratic time.
const MAX_IDLE_GAPS: usize = 32;
/// Noise that has been reported is kept up to this length, because the next BEKA checksum may cover
/// it.
const MAX_REPORTED_NOISE: usize = 80;
/// Scanning a long unfinished frame after every read would take quadratic time. So the next scan
/// waits for `RESCAN_STEP` more bytes per `RESCAN_BLOCK` buffered: about one eighth more. Fewer
/// than `RESCAN_BLOCK` bytes are scanned after every read.
const RESCAN_BLOCK: usize = 64;
const RESCAN_STEP: usize = 8;

/// Bytes of one direction, with the timestamps of the reads that held the first and the last.
#[derive(Clone, Copy)]
pub(super) struct TimedBytes<'a> {
    pub(super) wire: Direction,
    pub(super) time: Option<Time>,
    pub(super) end: Option<Time>,
    pub(super) bytes: &'a [u8],
}

/// Where one read ends, and when it arrived.
#[derive(Clone, Copy)]
pub(super) struct ReadMark {
    /// The position in the stream after its last byte.
    end: u64,
    pub(super) time: Option<Time>,
    /// The number of its chunk, counted over all directions of the link.
    pub(super) order: u64,
}

/// A place where the sender stopped, so that a frame may end there.
#[derive(Clone, Copy)]
struct Pause {
    /// The position in the stream.
    at: u64,
    time: Option<Time>,
    /// The first byte that the other side sent during the pause.
    other_side_byte: Option<u8>,
    /// No frame can continue past it: a timeout, lost bytes, or the end of the input.
    is_end: bool,
}

#[derive(Default)]
pub(super) struct DirectionBuffer {
    bytes: Vec<u8>,
    /// The bytes before this offset have been reported.
    head: usize,
    /// The position in the stream of `bytes[head]`.
    position: u64,
    reads: VecDeque<ReadMark>,
    pauses: VecDeque<Pause>,
    /// The first byte that the other side has sent since this side's last read.
    other_side_byte: Option<u8>,
    /// How many of the buffered bytes are known to start no frame.
    noise_len: usize,
    /// How many pauses have been ruled out as the end of the frame after the noise.
    pauses_tried: usize,
    /// The next scan waits until this many bytes are buffered. That keeps the total time linear.
    rescan_at: usize,
    /// Bytes have arrived since the last scan.
    has_unscanned_bytes: bool,
    /// The noise reported since the last frame. At most `MAX_REPORTED_NOISE + 1` bytes are kept;
    /// that length means that there was too much.
    reported_noise: Vec<u8>,
}

impl DirectionBuffer {
    /// The bytes that are not in a record yet.
    pub(super) fn pending(&self) -> &[u8] {
        &self.bytes[self.head..]
    }

    pub(super) fn first_read(&self) -> Option<&ReadMark> {
        self.reads.front()
    }

    pub(super) fn noise_len(&self) -> usize {
        self.noise_len
    }

    /// The noise reported since the last frame, or nothing if there was too much.
    pub(super) fn reported_noise(&self) -> &[u8] {
        if self.reported_noise.len() <= MAX_REPORTED_NOISE { &self.reported_noise } else { &[] }
    }

    /// Whether nothing is buffered, and no noise has arrived since the last frame.
    pub(super) fn is_idle(&self) -> bool {
        self.bytes.is_empty() && self.reported_noise.is_empty()
    }

    /// The first `len` bytes.
    pub(super) fn first_bytes(&self, wire: Direction, len: usize) -> TimedBytes<'_> {
        let time = self.first_read().and_then(|read| read.time);
        TimedBytes { wire, time, end: self.time_of_last(len), bytes: &self.pending()[..len] }
    }

    /// Roughly the memory in use.
    pub(super) fn memory_size(&self) -> usize {
        self.pending().len() + self.reads.len() * size_of::<ReadMark>()
    }

    pub(super) fn push(&mut self, bytes: &[u8], time: Option<Time>, order: u64) {
        self.bytes.extend_from_slice(bytes);
        self.reads.push_back(ReadMark { end: self.end(), time, order });
        (self.other_side_byte, self.has_unscanned_bytes) = (None, true);
    }

    /// Notes that the other side has started to send. Without timestamps, that is the only sign of
    /// a pause.
    pub(super) fn note_other_direction(&mut self, first_byte: u8) {
        let Some(last) = self.reads.back().filter(|_| self.other_side_byte.is_none()) else {
            return;
        };
        self.other_side_byte = Some(first_byte);
        if last.time.is_none() {
            self.add_pause(false);
        }
    }

    /// Notes that this side has sent nothing more until `now`.
    pub(super) fn note_silence_until(&mut self, now: Time) {
        let Some(last) = self.last_time() else { return };
        if now.since(last) >= self.idle_gap() {
            self.add_pause(now.since(last) >= FRAME_TIMEOUT);
        }
    }

    /// Notes that later bytes cannot belong to the same frame as the buffered ones.
    pub(super) fn mark_end(&mut self) {
        self.add_pause(true);
    }

    /// The next time at which silence could change the result of a scan.
    pub(super) fn deadline(&self) -> Option<Time> {
        let wait = match self.last_pause() {
            _ if self.has_unscanned_bytes && !self.needs_scan() => MAX_SCAN_DELAY,
            Some(pause) if pause.is_end => return None,
            Some(pause) if pause.other_side_byte == self.other_side_byte => FRAME_TIMEOUT,
            _ => self.idle_gap(),
        };
        Some(self.last_time()? + wait)
    }

    /// Whether enough has changed since the last scan to scan again.
    pub(super) fn needs_scan(&self) -> bool {
        self.pending().len() >= self.rescan_at
    }

    pub(super) fn request_scan(&mut self) {
        self.rescan_at = 0;
    }

    /// The buffered bytes up to the next pause that may end a frame, and what follows them.
    pub(super) fn scan_window(&self) -> (&[u8], After) {
        let mut untried = self.pauses.iter().skip(self.pauses_tried);
        let Some(pause) = untried.find(|pause| pause.is_end || self.pauses_tried < MAX_IDLE_GAPS)
        else {
            return (self.pending(), After::More);
        };
        let after = if pause.is_end {
            After::End
        } else {
            let times = pause.time.zip(self.first_read().and_then(|read| read.time));
            let span = times.map_or(Duration::ZERO, |(last, first)| last.since(first));
            After::IdleGap { other_side_byte: pause.other_side_byte, span }
        };
        (&self.pending()[..(pause.at - self.position) as usize], after)
    }

    /// Extends the scan window past its pause, because the framer needs more bytes. If there are
    /// none yet, postpones the next scan and returns false.
    pub(super) fn extend_scan_window(&mut self) -> bool {
        let pending_len = self.pending().len();
        let more = self.scan_window().0.len() < pending_len;
        if more {
            self.pauses_tried += 1;
        } else {
            (self.rescan_at, self.has_unscanned_bytes) =
                (pending_len + 1 + pending_len / RESCAN_BLOCK * RESCAN_STEP, false);
        }
        more
    }

    /// Marks one more byte as noise, because no frame starts at it.
    pub(super) fn skip_byte(&mut self) {
        self.noise_len += 1;
        self.pauses_tried = 0;
    }

    /// The timestamp of the read that holds the last of the first `len` bytes.
    pub(super) fn time_of_last(&self, len: usize) -> Option<Time> {
        self.reads.iter().find(|read| read.end >= self.position + len as u64)?.time
    }

    /// Drops the first `len` bytes, which have been reported as noise.
    pub(super) fn release_noise(&mut self, len: usize) {
        let room = (MAX_REPORTED_NOISE + 1).saturating_sub(self.reported_noise.len());
        self.reported_noise.extend_from_slice(&self.bytes[self.head..][..len.min(room)]);
        self.release(len);
    }

    /// Drops the first `len` bytes, which have been reported as a frame.
    pub(super) fn release_frame(&mut self, len: usize) {
        self.reported_noise.clear();
        self.release(len);
    }

    /// Drops the first `len` bytes, which have been reported.
    fn release(&mut self, len: usize) {
        self.head += len;
        self.position += len as u64;
        self.noise_len = self.noise_len.saturating_sub(len);
        (self.pauses_tried, self.rescan_at) = (0, 0);
        while self.reads.pop_front_if(|read| read.end <= self.position).is_some() {}
        while self.pauses.pop_front_if(|pause| pause.at <= self.position).is_some() {}
        // Removing reported bytes copies the remaining ones. Doing it only when half of the buffer
        // has been reported keeps the total time linear.
        if self.head >= self.bytes.len() - self.head {
            self.bytes.drain(..self.head);
            self.head = 0;
        }
    }

    /// Records a pause after the last byte, replacing any pause that is already there.
    fn add_pause(&mut self, is_end: bool) {
        if self.reads.is_empty() {
            return;
        }
        let end = self.end();
        let was_end = self.pauses.pop_back_if(|pause| pause.at == end).is_some_and(|p| p.is_end);
        let (time, other_side_byte, is_end) =
            (self.last_time(), self.other_side_byte, is_end || was_end);
        self.pauses.push_back(Pause { at: end, time, other_side_byte, is_end });
        if is_end || self.pauses_tried < MAX_IDLE_GAPS {
            self.request_scan();
        }
    }

    /// The silence that counts as a pause. It is shorter once the other side has started to send,
    /// because this side has then probably finished.
    fn idle_gap(&self) -> Duration {
        if self.other_side_byte.is_some() { MAX_TIMESTAMP_SKEW } else { IDLE_GAP }
    }

    fn end(&self) -> u64 {
        self.position + self.pending().len() as u64
    }

    fn last_time(&self) -> Option<Time> {
        self.reads.back()?.time
    }

    /// The pause after the last byte, if there is one.
    fn last_pause(&self) -> Option<&Pause> {
        self.pauses.back().filter(|pause| pause.at == self.end())
    }
}

//! Decodes one link: merges its directions and its line events into one ordered list of records.
//!
//! A *line event* is something other than data, such as a parity error. *Noise* is bytes that
//! belong to no frame. An *idle gap* is a silence long enough to end a frame that looks
//! complete.
//!
//! A link has a buffer for each direction (host, device, unknown) and a queue of line events.
//! Records come out in the order in which their first bytes arrived, so the oldest buffered item
//! decides the link's state:
//!
//! | State | The oldest item | What ends the state |
//! |---|---|---|
//! | Idle | None. Valid frames are reported straight from the chunk. | Any other bytes, or an event |
//! | Waiting for bytes | May be the start of a frame | More bytes, an idle gap, or the frame timeout |
//! | Waiting for a request | A reply that matches no request | The request, or [`MAX_TIMESTAMP_SKEW`] |
//!
//! The last state exists because two adapters timestamp their reads separately, so a reply can
//! appear just before its request. The request is then reported first.
//!
//! In both waiting states, newer items wait too. To bound the memory, they are reported out of
//! order once they exceed [`MAX_BACKLOG_LEN`] or [`MAX_WAITING_EVENTS`].

use std::collections::VecDeque;
use std::time::Duration;

use super::DecoderSettings;
use super::buffer::{DirectionBuffer, MAX_TIMESTAMP_SKEW, TimedBytes};
use super::builder::RecordBuilder;
use super::scanner::{ScanOutcome, Scanner};
use super::sink::RecordSink;
use crate::wire::{Chunk, Content, Coverage, Direction, LineEvent, Time, is_same_link};

/// How many bytes a buffer may collect while it waits for an unfinished frame in another direction.
/// It is far more than any frame needs.
const MAX_BACKLOG_LEN: usize = 64 * 1024;
/// How many line events may wait for an unfinished frame. A wrong baud rate can cause one for each
/// byte.
const MAX_WAITING_EVENTS: usize = 256;
/// Added to the wake-up time of a reply that waits for its request, so that the link wakes after
/// [`MAX_TIMESTAMP_SKEW`] has passed, not exactly at it.
const WAKE_MARGIN: Duration = Duration::from_millis(2);

/// A line event that waits until the bytes before it are reported.
struct WaitingEvent {
    /// The number of the chunk that carried it, counted over the whole link.
    order: u64,
    wire: Direction,
    time: Option<Time>,
    event: LineEvent,
}

/// Buffered bytes that are not in a record yet. More bytes, or a silence, will show what they are.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BufferedBytes<'a> {
    pub(crate) wire: Direction,
    pub(crate) time: Option<Time>,
    pub(crate) bytes: &'a [u8],
}

pub(super) struct Link {
    /// Indexed by `Direction`.
    buffers: [DirectionBuffer; 3],
    events: VecDeque<WaitingEvent>,
    /// No bytes or events wait, and no noise has come since the last frame.
    is_idle: bool,
    scanner: Scanner,
    pub(super) builder: RecordBuilder,
    /// How many chunks (reads or line events) have arrived. Each is numbered with this count, so
    /// that all directions can be reported in the order of arrival.
    chunks: u64,
    /// The latest timestamp.
    now: Option<Time>,
    /// When to stop waiting for the request of an unmatched reply.
    reply_waits_until: Option<Time>,
    /// False if no request can arrive: the source shows one direction only, or has ended.
    waits_for_requests: bool,
}

impl Link {
    pub(super) fn new(name: &str, settings: &DecoderSettings) -> Self {
        Self {
            buffers: Default::default(),
            events: VecDeque::new(),
            is_idle: true,
            scanner: Scanner::new(settings),
            builder: RecordBuilder::new(name, settings),
            chunks: 0,
            now: None,
            reply_waits_until: None,
            waits_for_requests: settings.capabilities.coverage != Coverage::OneWay,
        }
    }

    pub(super) fn set_coverage(&mut self, coverage: Coverage) {
        self.waits_for_requests = coverage != Coverage::OneWay;
        self.builder.tracker.set_coverage(coverage);
    }

    #[inline]
    pub(super) fn is_named(&self, name: &str) -> bool {
        is_same_link(&self.builder.link, name)
    }

    #[inline]
    pub(super) fn feed(&mut self, chunk: Chunk<'_>, out: &mut RecordSink<'_>) {
        self.chunks += 1;
        match chunk.content {
            Content::Bytes(bytes) if self.is_idle => {
                self.feed_while_idle(chunk.direction, chunk.time, bytes, out);
            }
            content => self.feed_while_waiting(chunk.direction, chunk.time, content, out),
        }
    }

    /// Reports the valid frames at the start of a read without buffering them, and buffers the
    /// rest. This fast path saves over 16% of all instructions.
    fn feed_while_idle(
        &mut self,
        wire: Direction,
        time: Option<Time>,
        mut rest: &[u8],
        out: &mut RecordSink<'_>,
    ) {
        self.now = time.or(self.now);
        while !rest.is_empty() {
            if let Ok(Some(found)) = &mut self.scanner.scan_unbuffered(rest, wire)
                && found.frame.status.is_valid()
                && let (bytes, after) = rest.split_at(found.len)
                && (wire != Direction::Device || self.builder.tracker.expects(found, bytes))
            {
                self.scanner.learn(found, bytes, wire);
                self.builder.report_frame(found, TimedBytes { wire, time, end: time, bytes }, out);
                rest = after;
            } else {
                return self.append(wire, time, rest, out);
            }
        }
    }

    #[inline(never)]
    fn feed_while_waiting(
        &mut self,
        wire: Direction,
        time: Option<Time>,
        content: Content<'_>,
        out: &mut RecordSink<'_>,
    ) {
        if let Some(now) = time {
            self.set_time(now);
        }
        match content {
            Content::Bytes(bytes) => {
                if let Some(&first) = bytes.first().filter(|_| wire != Direction::Unknown) {
                    self.buffers[wire.opposite() as usize].note_other_direction(first);
                }
                self.append(wire, time, bytes, out);
            }
            Content::Event(event) => {
                for side in Direction::ALL {
                    if event.is_discontinuity() && wire.or(side) == side {
                        self.buffers[side as usize].mark_end();
                    }
                }
                let (order, event) = (self.chunks, event.clone());
                self.events.push_back(WaitingEvent { order, wire, time, event });
                self.drain(out);
            }
        }
    }

    /// Moves the clock to `now` without new bytes, and reports what the silence has completed.
    pub(super) fn advance(&mut self, now: Time, out: &mut RecordSink<'_>) {
        self.set_time(now.max(self.now.unwrap_or(now)));
        self.buffers.iter_mut().for_each(DirectionBuffer::request_scan);
        self.drain(out);
        if self.oldest_buffer().is_none() {
            self.builder.tracker.expire(self.now);
            self.builder.report_unanswered(out);
        }
    }

    /// Reports all buffered bytes as they are.
    pub(super) fn flush(&mut self, out: &mut RecordSink<'_>) {
        self.buffers.iter_mut().for_each(DirectionBuffer::mark_end);
        let waits_for_requests = std::mem::take(&mut self.waits_for_requests);
        self.drain(out);
        self.waits_for_requests = waits_for_requests;
    }

    pub(super) fn finish(&mut self, out: &mut RecordSink<'_>) {
        self.flush(out);
        self.builder.tracker.finish(self.now);
        self.builder.report_unanswered(out);
    }

    /// The next time at which silence could produce a record.
    pub(super) fn deadline(&self) -> Option<Time> {
        let buffers = self.buffers.iter().filter_map(DirectionBuffer::deadline);
        let reply = self.reply_waits_until.filter(|&until| Some(until) > self.now);
        let request = self.builder.tracker.deadline().filter(|_| self.oldest_buffer().is_none());
        buffers.chain(reply).chain(request).min()
    }

    pub(super) fn pending(&self) -> impl Iterator<Item = BufferedBytes<'_>> {
        Direction::ALL.into_iter().zip(&self.buffers).filter_map(|(wire, buffer)| {
            Some(BufferedBytes { wire, time: buffer.first_read()?.time, bytes: buffer.pending() })
        })
    }

    pub(super) fn expects_raw_data(&self) -> bool {
        self.scanner.expects_raw_data()
    }

    /// Buffers bytes and reports what they complete. A large read goes in pieces, to bound the
    /// memory.
    #[inline(never)]
    fn append(
        &mut self,
        wire: Direction,
        time: Option<Time>,
        bytes: &[u8],
        out: &mut RecordSink<'_>,
    ) {
        for piece in bytes.chunks(MAX_BACKLOG_LEN) {
            self.buffers[wire as usize].push(piece, time, self.chunks);
            self.drain(out);
        }
    }

    fn set_time(&mut self, now: Time) {
        self.now = Some(now);
        self.buffers.iter_mut().for_each(|buffer| buffer.note_silence_until(now));
    }

    /// Reports buffered items, oldest first, until one has to wait.
    fn drain(&mut self, out: &mut RecordSink<'_>) {
        loop {
            let oldest = self.oldest_buffer();
            let has_too_many_events = self.events.len() > MAX_WAITING_EVENTS;
            let is_next = |event: &mut WaitingEvent| {
                has_too_many_events || oldest.is_none_or(|(order, _)| event.order < order)
            };
            if let Some(waiting) = self.events.pop_front_if(is_next) {
                self.builder.report_event(&waiting.event, waiting.wire, waiting.time, out);
                continue;
            }
            let Some((_, wire)) = oldest else { break };
            let report_from_full_buffer = |link: &mut Self, out: &mut RecordSink<'_>| {
                Direction::ALL.into_iter().any(|other| {
                    link.buffers[other as usize].memory_size() > MAX_BACKLOG_LEN
                        && link.report_next(other, false, out)
                })
            };
            if !self.report_next(wire, self.waits_for_requests, out)
                && !report_from_full_buffer(self, out)
            {
                break;
            }
        }
        self.is_idle = self.events.is_empty() && self.buffers.iter().all(DirectionBuffer::is_idle);
    }

    /// The direction whose first buffered byte arrived earliest, with that byte's chunk number.
    fn oldest_buffer(&self) -> Option<(u64, Direction)> {
        let mut oldest = None;
        for (buffer, wire) in self.buffers.iter().zip(Direction::ALL) {
            if let Some(read) = buffer.first_read()
                && oldest.is_none_or(|(order, _)| read.order < order)
            {
                oldest = Some((read.order, wire));
            }
        }
        oldest
    }

    /// Reports the frame or noise at the start of one buffer. Returns false if it has to wait.
    /// `may_wait` allows an unmatched reply to wait for its request.
    fn report_next(&mut self, wire: Direction, may_wait: bool, out: &mut RecordSink<'_>) -> bool {
        let buffer = &mut self.buffers[wire as usize];
        let mut found = match self.scanner.next(buffer, wire) {
            ScanOutcome::Frame(found) => found,
            ScanOutcome::Noise(len) => {
                self.report_noise(wire, len, out);
                return true;
            }
            ScanOutcome::Unknown => return false,
        };
        // A damaged frame may start `reach_back` bytes inside what was taken for noise.
        let (noise, len) = (buffer.noise_len() - found.reach_back, found.reach_back + found.len);
        // A reply that matches no request may have been timestamped just before its request.
        if wire == Direction::Device
            && let Some(time) = buffer.time_of_last(noise + 1)
            && !self.builder.tracker.expects(&found, &buffer.pending()[noise..][..len])
        {
            let until = time + MAX_TIMESTAMP_SKEW;
            let request = self.buffers[Direction::Host as usize].first_read();
            if request.is_some_and(|read| read.time <= Some(until)) {
                // The request may be in the host's buffer, so report that first.
                if self.report_next(Direction::Host, false, out) {
                    return true;
                } else if may_wait {
                    return false;
                }
            } else if may_wait && self.now <= Some(until) {
                self.reply_waits_until = Some(until + WAKE_MARGIN);
                return false;
            }
        }
        if noise > 0 {
            self.report_noise(wire, noise, out);
        }
        let buffer = &mut self.buffers[wire as usize];
        let timed = buffer.first_bytes(wire, len);
        self.scanner.learn(&found, timed.bytes, wire);
        self.builder.report_frame(&mut found, timed, out);
        buffer.release_frame(len);
        true
    }

    fn report_noise(&mut self, wire: Direction, len: usize, out: &mut RecordSink<'_>) {
        let buffer = &mut self.buffers[wire as usize];
        let timed = buffer.first_bytes(wire, len);
        self.builder.report_noise(timed, self.scanner.allows_noise(timed.bytes, wire), out);
        buffer.release_noise(len);
    }
}

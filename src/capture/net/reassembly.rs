//! Puts one direction of a TCP connection back in order.

use std::collections::BTreeMap;

use super::headers::{Segment, Tcp};
use crate::wire::Time;

/// A hole is given up for lost once this much waits behind it.
const MAX_WAITING: usize = 4 << 20;
/// Without a handshake, this many segments are gathered before the earliest is taken as the start.
const OPENING_SEGMENTS: usize = 8;
/// What a waiting segment costs beyond its bytes.
const OVERHEAD: usize = 96;

/// A stretch of the stream, in order.
pub(super) struct Piece {
    /// How many bytes before this piece were never captured.
    pub(super) lost: u64,
    pub(super) bytes: Vec<u8>,
    pub(super) time: Option<Time>,
}

struct Waiting {
    bytes: Vec<u8>,
    time: Option<Time>,
}

/// Positions are sequence numbers, unwrapped so that they compare.
#[derive(Default)]
pub(super) struct Reassembly {
    pub(super) syn: Option<u32>,
    /// The position of the first byte and of the next one owed, once the start is settled.
    span: Option<(i64, i64)>,
    /// The end of the furthest segment seen.
    furthest: Option<i64>,
    /// Everything before this reached the peer or was cut off, so it will not be seen again.
    settled: i64,
    waiting: BTreeMap<i64, Waiting>,
    memory_size: usize,
    latest: Option<Time>,
}

impl Reassembly {
    /// Returns false for data from before the point at which the stream was joined.
    pub(super) fn add(&mut self, tcp: Tcp, segment: &Segment<'_>) -> bool {
        let start = self.position(tcp.sequence) + i64::from(tcp.syn);
        if tcp.syn && self.span.is_none() {
            (self.syn, self.span) = (Some(tcp.sequence), Some((start, start)));
        }
        let is_keep_alive = self.furthest.is_none() && segment.payload == [0] && !tcp.push;
        if is_keep_alive || !(segment.opens_a_stream() || tcp.fin) {
            return true;
        }
        let end = start + (segment.payload.len() + segment.missing) as i64;
        if self.furthest.is_none() {
            self.settled = start;
        }
        self.furthest = self.furthest.max(Some(end));
        self.wait(start, segment.payload, segment.time);
        if segment.missing > 0 {
            self.wait(end, &[], segment.time);
            self.settled = self.settled.max(end);
        }
        self.syn.is_some() || self.span.is_none_or(|(first, _)| start + 1 >= first)
    }

    /// Notes that the peer has spoken, and how much it says it has received.
    pub(super) fn hear_peer(&mut self, acknowledged: Option<u32>) {
        self.settle_start();
        if let Some(position) = acknowledged.map(|number| self.position(number))
            && self.furthest.is_some_and(|furthest| position <= furthest + 1)
        {
            self.settled = self.settled.max(position);
        }
    }

    /// The next piece that is in order. At the close, holes are no longer waited for.
    pub(super) fn pop(&mut self, is_closing: bool) -> Option<Piece> {
        if is_closing || self.waiting.len() >= OPENING_SEGMENTS {
            self.settle_start();
        }
        let (_, next) = self.span.as_mut()?;
        let entry = self.waiting.first_entry()?;
        let start = *entry.key();
        if start > (*next).max(self.settled) && !is_closing && self.memory_size <= MAX_WAITING {
            return None;
        }
        let Waiting { mut bytes, time } = entry.remove();
        self.memory_size -= bytes.len() + OVERHEAD;
        let (lost, end) = ((start - *next).max(0).unsigned_abs(), start + bytes.len() as i64);
        bytes.drain(..((*next).clamp(start, end) - start) as usize);
        *next = end.max(*next);
        // A segment that came early is of no use before the one that it waited for.
        if !bytes.is_empty() || lost > 0 {
            self.latest = self.latest.max(time);
        }
        Some(Piece { lost, bytes, time: self.latest })
    }

    pub(super) fn memory_size(&self) -> usize {
        self.memory_size
    }

    fn settle_start(&mut self) {
        self.span = self.span.or_else(|| self.waiting.keys().next().map(|&start| (start, start)));
    }

    fn wait(&mut self, start: i64, bytes: &[u8], time: Option<Time>) {
        let waiting = self.waiting.entry(start).or_insert_with(|| {
            self.memory_size += OVERHEAD;
            Waiting { bytes: Vec::new(), time }
        });
        let new = bytes.get(waiting.bytes.len()..).unwrap_or_default();
        waiting.bytes.extend(new);
        self.memory_size += new.len();
    }

    fn position(&self, number: u32) -> i64 {
        let near = self.furthest.unwrap_or(number.into());
        near + i64::from(number.wrapping_sub(near as u32).cast_signed())
    }
}

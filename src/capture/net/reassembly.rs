//! Reassembles one direction of a TCP connection.
//!
//! Segments are buffered by position and returned in order. A gap is reported as lost when it can
//! no longer be filled: the peer has acknowledged it, too much data is buffered, or the stream
//! ends.

use std::collections::BTreeMap;

use super::headers::{Segment, TcpFields};
use crate::wire::Time;

/// A gap is reported as lost when this many bytes are buffered after it.
const MAX_PENDING_BYTES: usize = 4 << 20;
/// If no SYN was captured, the earliest of this many segments is the start of the stream. This
/// allows for reordering.
const OPENING_SEGMENTS: usize = 8;
/// Estimated memory per buffered segment, in addition to its bytes.
const SEGMENT_OVERHEAD: usize = 96;

/// The next bytes of the stream.
pub(super) struct OrderedData {
    /// How many bytes before this piece were never captured.
    pub(super) lost: u64,
    pub(super) bytes: Vec<u8>,
    pub(super) time: Option<Time>,
}

struct PendingSegment {
    bytes: Vec<u8>,
    time: Option<Time>,
}

/// Positions are sequence numbers, unwrapped so that they compare.
#[derive(Default)]
pub(super) struct Reassembly {
    pub(super) syn: Option<u32>,
    /// The positions of the first byte and of the next expected byte, once the start is known.
    span: Option<(i64, i64)>,
    /// The end of the furthest segment seen.
    furthest: Option<i64>,
    /// Data before this position was acknowledged or cut off, so it will not be retransmitted.
    final_up_to: i64,
    pending: BTreeMap<i64, PendingSegment>,
    memory_size: usize,
    latest: Option<Time>,
}

impl Reassembly {
    /// Buffers a segment. Returns false if it is from before the start of the capture.
    pub(super) fn add(&mut self, tcp: TcpFields, segment: &Segment<'_>) -> bool {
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
            self.final_up_to = start;
        }
        self.furthest = self.furthest.max(Some(end));
        self.buffer(start, segment.payload, segment.time);
        if segment.missing > 0 {
            self.buffer(end, &[], segment.time);
            self.final_up_to = self.final_up_to.max(end);
        }
        self.syn.is_some() || self.span.is_none_or(|(first, _)| start + 1 >= first)
    }

    /// Handles a segment in the opposite direction, with its acknowledgement number.
    pub(super) fn on_peer_segment(&mut self, acknowledged: Option<u32>) {
        self.fix_start();
        if let Some(position) = acknowledged.map(|number| self.position(number))
            && self.furthest.is_some_and(|furthest| position <= furthest + 1)
        {
            self.final_up_to = self.final_up_to.max(position);
        }
    }

    /// The next data in order. If `is_closing`, gaps are reported as lost at once.
    pub(super) fn pop(&mut self, is_closing: bool) -> Option<OrderedData> {
        if is_closing || self.pending.len() >= OPENING_SEGMENTS {
            self.fix_start();
        }
        let (_, next) = self.span.as_mut()?;
        let entry = self.pending.first_entry()?;
        let start = *entry.key();
        if start > (*next).max(self.final_up_to)
            && !is_closing
            && self.memory_size <= MAX_PENDING_BYTES
        {
            return None;
        }
        let PendingSegment { mut bytes, time } = entry.remove();
        self.memory_size -= bytes.len() + SEGMENT_OVERHEAD;
        let (lost, end) = ((start - *next).max(0).unsigned_abs(), start + bytes.len() as i64);
        bytes.drain(..((*next).clamp(start, end) - start) as usize);
        *next = end.max(*next);
        // An out-of-order segment is delivered after the gap is filled, so it gets that later time.
        if !bytes.is_empty() || lost > 0 {
            self.latest = self.latest.max(time);
        }
        Some(OrderedData { lost, bytes, time: self.latest })
    }

    pub(super) fn memory_size(&self) -> usize {
        self.memory_size
    }

    fn fix_start(&mut self) {
        self.span = self.span.or_else(|| self.pending.keys().next().map(|&start| (start, start)));
    }

    fn buffer(&mut self, start: i64, bytes: &[u8], time: Option<Time>) {
        let pending = self.pending.entry(start).or_insert_with(|| {
            self.memory_size += SEGMENT_OVERHEAD;
            PendingSegment { bytes: Vec::new(), time }
        });
        let new = bytes.get(pending.bytes.len()..).unwrap_or_default();
        pending.bytes.extend(new);
        self.memory_size += new.len();
    }

    fn position(&self, number: u32) -> i64 {
        let near = self.furthest.unwrap_or(number.into());
        near + i64::from(number.wrapping_sub(near as u32).cast_signed())
    }
}

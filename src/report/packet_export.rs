//! `--export FILE.pcapng`: holds each request back until its outcome is known.
//!
//! A latency is counted from a request's last byte, but a record has only the time of its first.
//! The reply shows the difference, which the request's packet then stores. A request that the
//! filter hid is exported if its `unanswered` event is.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::time::Duration;

use super::packets::comment;
use crate::capture::Recorder;
use crate::decode::{Body, Record};
use crate::protocol::{Meaning, Role};
use crate::wire::{Chunk, Content, Coverage, Direction, LineEvent, SourceCapabilities, Time};

/// The most requests and timeouts that the decoder can have waiting on one link.
pub(super) const MAX_WAITING: usize = 384;
/// Bounds memory.
const MAX_HELD: usize = 2 * MAX_WAITING;

pub(super) struct PacketExport<W: Write> {
    recorder: Recorder<W>,
    meaning: Meaning,
    /// In the order of their numbers.
    held: VecDeque<HeldRecord>,
}

struct HeldRecord {
    n: u64,
    link: String,
    direction: Direction,
    time: Option<Time>,
    bytes: Vec<u8>,
    event: Option<LineEvent>,
    /// `None` if the record is not exported.
    comment: Option<String>,
    /// From its first byte to its last, once a later record has shown that.
    duration: Option<Duration>,
    awaits_reply: bool,
    is_sent: bool,
}

impl<W: Write> PacketExport<W> {
    pub(super) fn new(out: W, capabilities: SourceCapabilities) -> io::Result<Self> {
        let recorder = Recorder::new(out, capabilities)?;
        Ok(Self { recorder, meaning: Meaning::without_fields(), held: VecDeque::new() })
    }

    /// Takes every record. `is_selected` means that it passed the filter.
    pub(super) fn add(&mut self, record: &Record<'_>, is_selected: bool) -> io::Result<()> {
        let comment = is_selected.then(|| comment(record, &mut self.meaning));
        let is_previous = |held: &&mut HeldRecord| held.link == record.link && held.event.is_none();
        if let Some(previous) = self.held.iter_mut().rfind(is_previous)
            && previous.duration.is_none()
        {
            previous.note_end(record.time, record.gap);
        }
        let is_timeout = matches!(record.body, Body::Unanswered(_));
        if let Some(request) = record.reply_to().and_then(|n| self.held_record(n)) {
            request.awaits_reply = false;
            if is_timeout {
                request.comment = request.comment.take().or(comment.clone());
            } else {
                request.note_end(record.time, record.pairing.latency);
            }
        }
        let is_request = record.frame().is_some_and(|frame| frame.role == Role::Request);
        if is_request || is_selected && !is_timeout {
            self.held.push_back(HeldRecord::new(record, comment, is_request));
        }
        while self.held.len() > MAX_HELD || self.held.front().is_some_and(HeldRecord::is_complete) {
            self.write_oldest()?;
        }
        Ok(())
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        self.recorder.flush()
    }

    /// Writes the records that are still held.
    pub(super) fn finish(&mut self) -> io::Result<()> {
        (0..self.held.len()).try_for_each(|_| self.write_oldest())
    }

    fn held_record(&mut self, n: u64) -> Option<&mut HeldRecord> {
        // A note has the number of the record before it, so take the first match.
        let index = self.held.partition_point(|held| held.n < n);
        self.held.get_mut(index).filter(|held| held.n == n)
    }

    fn write_oldest(&mut self) -> io::Result<()> {
        let Some(held) = self.held.pop_front() else { return Ok(()) };
        let Some(comment) = &held.comment else { return Ok(()) };
        let content = held.event.as_ref().map_or(Content::Bytes(&held.bytes), Content::Event);
        let chunk = Chunk::with_content(held.direction, held.time, content).on(&held.link);
        if held.is_sent {
            chunk.with_sent_mark(|mark| self.recorder.write_record(mark, "", Duration::ZERO))?;
        }
        self.recorder.write_record(chunk, comment, held.duration.unwrap_or_default())
    }
}

impl HeldRecord {
    fn new(record: &Record<'_>, comment: Option<String>, is_request: bool) -> Self {
        Self {
            n: record.n,
            link: record.link.into(),
            direction: record.direction(),
            time: record.time,
            bytes: record.bytes.into(),
            event: if let Body::Line(event) = record.body { Some(event.clone()) } else { None },
            comment,
            is_sent: record.pairing.is_sent,
            duration: (!is_request || record.time.is_none()).then_some(Duration::ZERO),
            awaits_reply: record.pairing.expects_reply
                && record.capabilities.coverage != Coverage::OneWay,
        }
    }

    /// Notes that the last byte came `before` the time of a later record.
    fn note_end(&mut self, later: Option<Time>, before: Option<Duration>) {
        if let (Some(time), Some(later), Some(before)) = (self.time, later, before) {
            self.duration = Some(later.since(time).saturating_sub(before));
        }
    }

    fn is_complete(&self) -> bool {
        self.duration.is_some() && !self.awaits_reply
    }
}

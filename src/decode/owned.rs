//! Copies of records that outlive the decoder's callback: singly, or in a batch.

use std::time::Duration;

use super::pairing::MIN_REPLY_LEN;
use super::{Attempt, Body, Pairing, Record};
use crate::protocol::Frame;
use crate::wire::{Chunk, Chunks, Content, Direction, LineEvent, SourceCapabilities, Time};

/// A copy of a [`Record`] that can be kept after the decoder's callback. Make one with `From`.
#[derive(Clone, Debug, PartialEq)]
pub struct OwnedRecord {
    pub(crate) n: u64,
    pub(crate) direction: Direction,
    pub(crate) time: Option<Time>,
    pub(crate) bytes: Vec<u8>,
    pub(crate) frame: Option<Frame>,
    pub(crate) pairing: Pairing,
    event: Option<OwnedEvent>,
    is_allowed_noise: bool,
    link: String,
    wire: Direction,
    gap: Option<Duration>,
    attempt: Option<(u64, Vec<u8>)>,
    capabilities: SourceCapabilities,
}

#[derive(Clone, Debug, PartialEq)]
enum OwnedEvent {
    Line(LineEvent),
    Unanswered(Frame),
}

impl From<&Record<'_>> for OwnedRecord {
    fn from(record: &Record<'_>) -> Self {
        let Record { n, wire, time, gap, pairing, .. } = *record;
        Self {
            n,
            direction: record.direction(),
            time,
            bytes: record.bytes.to_vec(),
            frame: record.frame().copied(),
            pairing,
            event: match record.body {
                Body::Line(event) => Some(OwnedEvent::Line(event.clone())),
                Body::Unanswered(request) => Some(OwnedEvent::Unanswered(request)),
                Body::Frame(_) | Body::Noise { .. } => None,
            },
            is_allowed_noise: record.body == Body::Noise { is_allowed: true },
            link: record.link.into(),
            wire,
            gap,
            attempt: record.attempt.map(|attempt| (attempt.n, attempt.bytes.to_vec())),
            capabilities: *record.capabilities,
        }
    }
}

impl OwnedRecord {
    /// The record, to read or to pass to a filter or a doctor.
    pub fn as_record(&self) -> Record<'_> {
        let Self { n, wire, time, gap, pairing, .. } = *self;
        let body = match (&self.event, self.frame) {
            (Some(OwnedEvent::Line(event)), _) => Body::Line(event),
            (Some(OwnedEvent::Unanswered(request)), _) => Body::Unanswered(*request),
            (None, Some(frame)) => Body::Frame(frame),
            (None, None) => Body::Noise { is_allowed: self.is_allowed_noise },
        };
        let attempt = self.attempt.as_ref().map(|(n, bytes)| Attempt { n: *n, bytes });
        let (link, bytes, capabilities) = (&self.link, &self.bytes, &self.capabilities);
        Record { n, link, wire, time, gap, bytes, body, pairing, attempt, capabilities }
    }

    pub(crate) fn is_valid(&self) -> bool {
        self.frame.is_some_and(|frame| frame.status.is_valid())
    }

    /// Whether it is noise that is too short to be a damaged frame.
    pub(crate) fn is_stray_byte(&self) -> bool {
        self.frame.is_none() && self.bytes.len() < MIN_REPLY_LEN
    }
}

/// Whole records in reusable buffers, for passing to another thread without an allocation each.
#[derive(Default)]
pub(crate) struct RecordBatch {
    /// Each record's link, wire and time, and its bytes or its line event.
    chunks: Chunks,
    meta: Vec<RecordMeta>,
}

/// What the decoder has added to a chunk.
struct RecordMeta {
    n: u64,
    gap: Option<Duration>,
    /// `None` for a line event, which the chunk holds.
    body: Option<Body<'static>>,
    pairing: Pairing,
    attempt: Option<Box<(u64, Vec<u8>)>>,
}

impl RecordBatch {
    #[inline]
    pub(crate) fn push(&mut self, record: &Record<'_>) {
        let Record { n, link, wire: direction, time, gap, bytes, pairing, .. } = *record;
        let (content, body) = match record.body {
            Body::Frame(frame) => (Content::Bytes(bytes), Some(Body::Frame(frame))),
            Body::Noise { is_allowed } => (Content::Bytes(bytes), Some(Body::Noise { is_allowed })),
            Body::Unanswered(frame) => (Content::Bytes(bytes), Some(Body::Unanswered(frame))),
            Body::Line(event) => (Content::Event(event), None),
        };
        let attempt = record.attempt.map(|attempt| Box::new((attempt.n, attempt.bytes.to_vec())));
        self.chunks.push(Chunk {
            link,
            direction,
            time,
            content,
            capabilities: Some(record.capabilities),
        });
        self.meta.push(RecordMeta { n, gap, body, pairing, attempt });
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Record<'_>> {
        self.chunks.iter().zip(&self.meta).filter_map(|(chunk, meta)| {
            let RecordMeta { n, gap, pairing, .. } = *meta;
            let Chunk { link, direction: wire, time, content, capabilities } = chunk;
            let body = match content {
                Content::Event(event) => Body::Line(event),
                Content::Bytes(_) => meta.body?,
            };
            let attempt = meta.attempt.as_deref().map(|(n, bytes)| Attempt { n: *n, bytes });
            Some(Record {
                n,
                link,
                wire,
                time,
                gap,
                bytes: chunk.bytes(),
                body,
                pairing,
                attempt,
                capabilities: capabilities?,
            })
        })
    }

    /// Roughly the bytes of memory in use.
    pub(crate) fn memory_size(&self) -> usize {
        self.chunks.memory_size() + size_of_val(&*self.meta)
    }

    pub(crate) fn clear(&mut self) {
        self.chunks.clear();
        self.meta.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::sample;

    #[test]
    fn a_batch_and_a_copy_return_the_records_that_they_were_given() {
        let reply = sample::bad_reply();
        let given = [
            Record { attempt: Some(Attempt { n: 3, bytes: b"damaged" }), ..reply },
            sample::event(&LineEvent::Break),
            Record { link: "COM2", ..sample::noise(b"ab") },
            Record { body: Body::Unanswered(*reply.frame().unwrap()), bytes: &[], ..reply },
        ];
        let mut batch = RecordBatch::default();
        given.iter().for_each(|record| batch.push(record));
        assert_eq!(batch.iter().collect::<Vec<_>>(), given);
        given.iter().for_each(|record| assert_eq!(OwnedRecord::from(record).as_record(), *record));
    }
}

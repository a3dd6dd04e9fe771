//! One page of the store: consecutive records, in 40 bytes each plus their captured bytes.

use std::ops::Range;
use std::time::Duration;

use foldhash::HashMap;

use crate::decode::{Body, Pairing, Record};
use crate::protocol::{Check, Frame};
use crate::wire::{Direction, LineEvent, Time};

/// The limits of a page. A `u16` must index its rows, and the open page is copied for every draw.
const MAX_ROWS: usize = 1 << 14;
const MAX_BYTES: usize = 1 << 20;
/// Limits the search for a link or an event, which would be quadratic with thousands of links.
/// An entry that is stored twice costs only its memory.
const INTERN_WINDOW: usize = 64;

#[derive(Clone, Default)]
pub(super) struct StorePage {
    /// The number of the first record.
    pub(super) first: u64,
    rows: Vec<PackedRecord>,
    bytes: Vec<u8>,
    kinds: Vec<RecordKind>,
    links: Vec<String>,
    events: Vec<LineEvent>,
    /// The row indices for each [`Landmark`].
    landmarks: [Vec<u16>; 2],
}

/// The kinds of record that are indexed, so that the timeline can count them without a scan.
#[derive(Clone, Copy)]
pub(crate) enum Landmark {
    Error,
    Marker,
}

impl Landmark {
    fn of(record: &Record<'_>) -> Option<Self> {
        match record.body {
            Body::Line(LineEvent::Marker(_)) => Some(Self::Marker),
            _ => record.is_error().then_some(Self::Error),
        }
    }
}

/// The values that differ from record to record. A reference to another record is stored as the
/// distance back to it, with zero for none.
#[derive(Clone, Copy)]
struct PackedRecord {
    time: Time,
    gap: PackedDuration,
    latency: PackedDuration,
    /// The end offset of its bytes. They start at the previous row's `end`.
    end: u32,
    reply_to: u32,
    retry_of: u32,
    attempt: u16,
    kind: u16,
    received: u16,
    computed: u16,
}

const _: () = assert!(size_of::<PackedRecord>() == 40);

/// The values that many records have in common. A page stores each combination once.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct RecordKind {
    shape: BodyKind,
    link: u16,
    wire: Direction,
    is_timed: bool,
    expects_reply: bool,
    echo: bool,
    is_sent: bool,
}

/// A [`Body`] without its checksum values. The high half of a checksum of more than 16 bits stays
/// here, so only such frames pay for it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum BodyKind {
    Frame(Frame),
    Noise { is_allowed: bool },
    Line(u16),
    Unanswered(Frame),
}

/// The index of each kind in the open page's `kinds`.
pub(super) type KindIndex = HashMap<RecordKind, u16>;

/// An optional duration in six bytes, in nanoseconds. It saturates at 78 hours.
#[derive(Clone, Copy)]
struct PackedDuration([u8; 6]);

impl PackedDuration {
    const NONE: u64 = (1 << 48) - 1;

    fn new(span: Option<Duration>) -> Self {
        let longest = u128::from(Self::NONE - 1);
        let nanos = span.map_or(Self::NONE, |span| span.as_nanos().min(longest) as u64);
        let [low @ .., _, _] = nanos.to_le_bytes();
        Self(low)
    }

    fn get(self) -> Option<Duration> {
        let [a, b, c, d, e, f] = self.0;
        let nanos = u64::from_le_bytes([a, b, c, d, e, f, 0, 0]);
        (nanos != Self::NONE).then(|| Duration::from_nanos(nanos))
    }
}

impl StorePage {
    pub(super) fn starting_at(first: u64) -> Self {
        Self { first, ..Self::default() }
    }

    /// The number after the last record's.
    pub(super) fn end(&self) -> u64 {
        self.first + self.rows.len() as u64
    }

    /// The part of `numbers` that is on this page.
    pub(super) fn among(&self, numbers: &Range<u64>) -> Range<u64> {
        numbers.start.max(self.first)..numbers.end.min(self.end())
    }

    pub(super) fn is_full(&self) -> bool {
        self.rows.len() == MAX_ROWS || self.bytes.len() >= MAX_BYTES
    }

    /// The bytes of memory in use.
    pub(super) fn memory_size(&self) -> usize {
        let tables = size_of_val(&*self.kinds) + size_of_val(&*self.events);
        let links: usize = self.links.iter().map(|link| size_of_val(link) + link.len()).sum();
        let landmarks: usize = self.landmarks.iter().map(|rows| size_of_val(&**rows)).sum();
        size_of_val(&*self.rows) + self.bytes.len() + landmarks + tables + links
    }

    /// Empties the page for the records that follow, and keeps its buffers.
    pub(super) fn reset(&mut self) {
        self.first = self.end();
        self.rows.clear();
        self.bytes.clear();
        self.kinds.clear();
        self.links.clear();
        self.events.clear();
        self.landmarks.iter_mut().for_each(Vec::clear);
    }

    pub(super) fn push(&mut self, record: &Record<'_>, index: &mut KindIndex) {
        let (shape, check) = match record.body {
            Body::Frame(frame) => (BodyKind::Frame(with_values(frame, 0, 0)), frame.check),
            Body::Unanswered(frame) => {
                (BodyKind::Unanswered(with_values(frame, 0, 0)), frame.check)
            }
            Body::Noise { is_allowed } => (BodyKind::Noise { is_allowed }, None),
            Body::Line(event) => (BodyKind::Line(intern(&mut self.events, event)), None),
        };
        let Pairing { reply_to, latency, retry_of, expects_reply, echo, is_sent } = record.pairing;
        let (link, is_timed) = (intern(&mut self.links, record.link), record.time.is_some());
        let kind =
            RecordKind { shape, link, wire: record.wire, is_timed, expects_reply, echo, is_sent };
        let kind = *index.entry(kind).or_insert_with(|| {
            self.kinds.push(kind);
            self.kinds.len() as u16 - 1
        });
        if let Some(landmark) = Landmark::of(record) {
            self.landmarks[landmark as usize].push(self.rows.len() as u16);
        }
        let back = |other: Option<u64>| other.map_or(0, |other| record.n.saturating_sub(other));
        self.bytes.extend_from_slice(record.bytes);
        self.rows.push(PackedRecord {
            time: record.time.unwrap_or_default(),
            gap: PackedDuration::new(record.gap),
            latency: PackedDuration::new(latency),
            end: self.bytes.len() as u32,
            reply_to: back(reply_to).try_into().unwrap_or(0),
            retry_of: back(retry_of).try_into().unwrap_or(0),
            attempt: back(record.attempt.map(|attempt| attempt.n)).try_into().unwrap_or(0),
            kind,
            received: check.map_or(0, |check| check.received),
            computed: check.map_or(0, |check| check.computed),
        });
    }

    /// Record `n`, which must be on this page. `attempt` is left out, as it may be on another page.
    pub(super) fn record(&self, n: u64) -> Record<'_> {
        let row = self.row(n);
        let kind = &self.kinds[usize::from(row.kind)];
        let whole = |frame| with_values(frame, row.received, row.computed);
        Record {
            capabilities: &crate::wire::SourceCapabilities::UNKNOWN,
            n,
            link: &self.links[usize::from(kind.link)],
            wire: kind.wire,
            time: kind.is_timed.then_some(row.time),
            gap: row.gap.get(),
            bytes: self.bytes(n),
            body: match kind.shape {
                BodyKind::Frame(frame) => Body::Frame(whole(frame)),
                BodyKind::Unanswered(frame) => Body::Unanswered(whole(frame)),
                BodyKind::Noise { is_allowed } => Body::Noise { is_allowed },
                BodyKind::Line(event) => Body::Line(&self.events[usize::from(event)]),
            },
            pairing: Pairing {
                reply_to: before(n, row.reply_to),
                latency: row.latency.get(),
                retry_of: before(n, row.retry_of),
                expects_reply: kind.expects_reply,
                echo: kind.echo,
                is_sent: kind.is_sent,
            },
            attempt: None,
        }
    }

    pub(super) fn test_by_kind(
        &self,
        numbers: Range<u64>,
        predicate: impl Fn(Record<'_>) -> bool,
    ) -> impl Iterator<Item = bool> {
        let mut results = vec![None; self.kinds.len()];
        numbers.map(move |n| {
            *results[usize::from(self.row(n).kind)].get_or_insert_with(|| predicate(self.record(n)))
        })
    }

    pub(super) fn bytes(&self, n: u64) -> &[u8] {
        let start = if n == self.first { 0 } else { self.row(n - 1).end };
        &self.bytes[start as usize..self.row(n).end as usize]
    }

    /// The number of the earlier, damaged attempt to send record `n`.
    pub(super) fn attempt(&self, n: u64) -> Option<u64> {
        before(n, self.row(n).attempt.into())
    }

    /// How many of its landmarks come before record `n`, which may be on any page.
    pub(super) fn count_before(&self, landmark: Landmark, n: u64) -> usize {
        let rows = &self.landmarks[landmark as usize];
        match n {
            _ if n <= self.first => 0,
            _ if n >= self.end() => rows.len(),
            _ => rows.partition_point(|&index| self.first + u64::from(index) < n),
        }
    }

    fn row(&self, n: u64) -> &PackedRecord {
        &self.rows[(n - self.first) as usize]
    }
}

fn with_values(frame: Frame, received: u16, computed: u16) -> Frame {
    let fill = |mut check: Check| {
        (check.received, check.computed) = (received, computed);
        check
    };
    Frame { check: frame.check.map(fill), ..frame }
}

fn before(n: u64, distance: u32) -> Option<u64> {
    (distance > 0).then(|| n - u64::from(distance))
}

/// Returns the index of `item`, and adds it unless it is among the last [`INTERN_WINDOW`] entries.
fn intern<T: ToOwned + PartialEq<T::Owned> + ?Sized>(table: &mut Vec<T::Owned>, item: &T) -> u16 {
    let known = (0..table.len()).rev().take(INTERN_WINDOW).find(|&index| *item == table[index]);
    known.unwrap_or_else(|| {
        table.push(item.to_owned());
        table.len() - 1
    }) as u16
}

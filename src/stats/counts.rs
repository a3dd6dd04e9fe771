//! How many records of each kind there were.

use std::iter::Sum;
use std::time::Duration;

use crate::decode::{Body, Record};
use crate::protocol::Status;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct RecordCounts {
    by_status: [u64; Status::ALL.len()],
    pub(crate) bytes: u64,
    pub(crate) retries: u64,
    pub(crate) unanswered: u64,
    pub(crate) refusals: u64,
    /// The nanoseconds for which the bytes occupied the line.
    busy: u64,
}

impl RecordCounts {
    pub(super) fn add(&mut self, record: &Record<'_>, nanos_per_byte: u64) {
        let len = record.bytes().len() as u64;
        // The line end was sent, and only the log omits it.
        let is_only_trimmed = record.capabilities.trims_line_ends
            && record.frame().is_some_and(|it| it.lacks_only_line_end());
        self.by_status[if is_only_trimmed { Status::Ok } else { record.status() } as usize] += 1;
        self.bytes += len;
        self.retries += u64::from(record.pairing.retry_of.is_some());
        self.unanswered += u64::from(matches!(record.body, Body::Unanswered(_)));
        self.refusals += u64::from(record.is_refusal());
        self.busy = self.busy.saturating_add(len.saturating_mul(nanos_per_byte));
    }

    pub(crate) fn of(&self, status: Status) -> u64 {
        self.by_status[status as usize]
    }

    pub(crate) fn records(&self) -> u64 {
        self.by_status.iter().sum()
    }

    /// Complete frames with a correct checksum, or with no checksum.
    pub(crate) fn valid(&self) -> u64 {
        self.of(Status::Ok) + self.of(Status::Unchecked)
    }

    pub(crate) fn damaged(&self) -> u64 {
        self.of(Status::Bad) + self.of(Status::Malformed)
    }

    pub(crate) fn frames(&self) -> u64 {
        self.valid() + self.damaged()
    }

    pub(super) fn busy(&self) -> Duration {
        Duration::from_nanos(self.busy)
    }
}

impl Sum for RecordCounts {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |sum, part| Self {
            by_status: Status::ALL.map(|status| sum.of(status) + part.of(status)),
            bytes: sum.bytes + part.bytes,
            retries: sum.retries + part.retries,
            unanswered: sum.unanswered + part.unanswered,
            refusals: sum.refusals + part.refusals,
            busy: sum.busy.saturating_add(part.busy),
        })
    }
}

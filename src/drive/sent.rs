//! Finds a command's requests among the records that the decoder has made of them. The two may cut
//! damaged bytes differently, so a request is known by its offsets among all bytes sent.

use std::collections::VecDeque;
use std::ops::Range;

use crate::decode::{OwnedRecord, Record};
use crate::protocol::Frame;
use crate::wire::Time;

/// Bounds memory. It is more than the requests that a replay waits for at once.
const MAX_RECORDS: usize = 8192;

/// The wait for the reply to one request.
#[derive(Clone, Debug)]
pub(super) struct Wait {
    /// The request's offsets among all bytes sent.
    pub(super) request: Range<u64>,
    pub(super) deadline: Time,
}

impl Wait {
    pub(super) fn is_for(&self, record: &SentRecord) -> bool {
        self.request.start.max(record.offsets.start) < self.request.end.min(record.offsets.end)
    }
}

pub(super) struct SentRecord {
    pub(super) n: u64,
    pub(super) frame: Option<Frame>,
    offsets: Range<u64>,
}

/// The latest records of this end's own bytes.
#[derive(Default)]
pub(super) struct SentRecords(VecDeque<SentRecord>);

impl SentRecords {
    pub(super) fn push(&mut self, record: &Record<'_>) {
        let start = self.decoded_len();
        let offsets = start..start + record.bytes.len() as u64;
        if self.0.len() == MAX_RECORDS {
            self.0.pop_front();
        }
        self.0.push_back(SentRecord { n: record.n, frame: record.frame().copied(), offsets });
    }

    /// How many of the bytes sent are in a record.
    pub(super) fn decoded_len(&self) -> u64 {
        self.0.back().map_or(0, |record| record.offsets.end)
    }

    /// The records of a request, the last one first.
    pub(super) fn of(&self, wait: &Wait) -> impl Iterator<Item = &SentRecord> {
        let recent = self.0.iter().rev().take_while(|it| it.offsets.end > wait.request.start);
        recent.filter(|record| wait.is_for(record))
    }

    /// The request that the decoder has paired with `reply`, or else the last one before it.
    pub(super) fn answered_by(&self, reply: &OwnedRecord) -> Option<&SentRecord> {
        let latest = reply.pairing.reply_to.unwrap_or(reply.n);
        self.0.iter().rfind(|record| record.n <= latest)
    }
}

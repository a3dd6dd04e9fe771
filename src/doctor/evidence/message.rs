//! One damaged message. The decoder may split it into several records, which are joined here.

use std::time::Duration;

use crate::decode::Record;
use crate::protocol::FrameNote::{self, BadDelimiter, CutShort, NoLineEnd, TimedOut};
use crate::protocol::{Address, Families, Family, Frame, Status};
use crate::wire::{Direction, Time};

/// Records further apart are separate messages. A USB adapter's delay (16 ms) is well below this.
const MAX_GAP_IN_MESSAGE: Duration = Duration::from_millis(100);
/// Bytes that directly follow each other can be this far apart: two USB reads and a slow byte.
const MAX_TOUCHING_GAP: Duration = Duration::from_millis(40);
/// A line error may follow the start of its message by this much for each byte: one at 2400 baud.
const MAX_BYTE_TIME: Duration = Duration::from_millis(5);
/// Bounds memory: a message of this length takes no more records.
const MAX_LEN: usize = 1024;
/// Everyday frames are shorter, so a longer run is not a frame that the capture cut.
const MAX_FRAGMENT_LEN: usize = 256;
/// Without timestamps, a longer run at the end may be several garbled frames.
const MAX_UNTIMED_FRAGMENT_LEN: usize = 32;

#[derive(Clone, Debug)]
pub(crate) struct DamagedMessage {
    /// The number of its first record.
    pub(crate) n: u64,
    pub(crate) time: Option<Time>,
    pub(crate) wire: Direction,
    /// The wire's direction, or else the direction that the frame implies.
    pub(crate) sender: Direction,
    /// Never empty.
    pub(crate) bytes: Vec<u8>,
    /// The damaged frame among its records, if there is one.
    pub(crate) frame: Option<Frame>,
    /// The message is that frame, with no noise before or after it.
    pub(crate) is_one_frame: bool,
    /// The display that it names, or else the one that was last addressed.
    pub(crate) display: Option<(Family, Address)>,
    /// A valid frame comes directly before or after it.
    pub(crate) is_next_to_valid: bool,
    /// The shortest silence between it and such a frame. Zero if they overlap.
    pub(crate) gap_to_valid: Option<Duration>,
    /// How many parity and framing errors the receiver reported in it.
    pub(crate) line_errors: u64,
    /// The link had already carried a request or a correct checksum of a known family.
    pub(crate) is_family_confirmed: bool,
    /// The previous damaged message on this wire had the same bytes.
    pub(crate) is_repeat: bool,
    /// The families that it may belong to.
    pub(crate) families: Families,
}

impl DamagedMessage {
    pub(super) fn new(record: &Record<'_>, display: Option<(Family, Address)>) -> Self {
        Self {
            n: record.n,
            time: record.time,
            wire: record.wire,
            sender: record.direction(),
            bytes: record.bytes.to_vec(),
            frame: record.frame().copied(),
            is_one_frame: record.frame().is_some(),
            display,
            is_next_to_valid: false,
            gap_to_valid: None,
            line_errors: 0,
            is_family_confirmed: false,
            is_repeat: false,
            families: record.capabilities.families,
        }
    }

    /// Appends the record if it continues this message, and returns whether it did.
    pub(super) fn try_append(&mut self, record: &Record<'_>) -> bool {
        let continues = record.wire == self.wire
            && record.gap.is_none_or(|gap| gap < MAX_GAP_IN_MESSAGE)
            && self.bytes.len() < MAX_LEN
            && (self.frame.is_none() || record.frame().is_none());
        if continues {
            self.bytes.extend(record.bytes);
            self.frame = self.frame.or(record.frame().copied());
            self.sender = self.sender.or(record.direction());
            self.is_one_frame = false;
        }
        continues
    }

    /// Notes a valid frame directly before or after it.
    pub(super) fn set_next_to_valid(&mut self, gap: Option<Duration>) {
        self.is_next_to_valid = true;
        self.gap_to_valid = self.gap_to_valid.into_iter().chain(gap).min();
    }

    /// Whether it overlaps a valid frame or directly meets one, as far as the timestamps show.
    pub(crate) fn touches_valid_frame(&self) -> bool {
        self.is_next_to_valid && self.gap_to_valid.is_none_or(|gap| gap <= MAX_TOUCHING_GAP)
    }

    /// Whether a line event that follows this message can be about one of its bytes.
    pub(super) fn covers(&self, event: &Record<'_>) -> bool {
        let span = MAX_GAP_IN_MESSAGE + MAX_BYTE_TIME * self.bytes.len() as u32;
        event.wire == self.wire
            && event.time.zip(self.time).is_none_or(|(at, start)| at.since(start) <= span)
    }

    /// Whether its frame is a block of binary data, which has no start byte.
    pub(crate) fn is_block(&self) -> bool {
        let family = self.frame.map(|frame| frame.family).filter(|family| family.is_built_in());
        family.is_some_and(|family| Some(self.bytes[0]) != family.info().start_byte)
    }

    /// What the decoder found wrong with the frame. `None` if the checksum is correct, because the
    /// sender then built the frame this way, and nothing was lost on the line.
    pub(crate) fn defect(&self) -> Option<FrameNote> {
        self.frame.filter(|frame| frame.check.is_none_or(|check| !check.is_valid()))?.note
    }

    /// Whether it is a binary block that ended early.
    pub(crate) fn is_cut_block(&self) -> bool {
        self.is_block() && matches!(self.defect(), Some(CutShort | TimedOut))
    }

    /// Whether it is a binary block that ended early or has the wrong length.
    pub(crate) fn is_short_block(&self) -> bool {
        self.is_cut_block() || self.is_block() && self.defect() == Some(FrameNote::WrongLength)
    }

    /// Whether this could be the end of a valid frame whose start was not captured.
    pub(super) fn may_be_frame_end(&self) -> bool {
        // If the checksum covers the first byte, that byte is data, even if it equals a start byte.
        let lacks_start = |frame: Frame| {
            self.is_block() || frame.check.is_some_and(|check| check.covered().start == 0)
        };
        self.bytes.len() < MAX_FRAGMENT_LEN && self.frame.is_none_or(lacks_start)
    }

    /// Whether this could be the start of a valid frame whose end was not captured.
    pub(super) fn may_be_frame_start(&self) -> bool {
        match self.frame {
            Some(frame) if frame.status == Status::Bad => false,
            Some(frame) => {
                matches!(frame.note, Some(CutShort | NoLineEnd | TimedOut))
                    || frame.note == Some(BadDelimiter) && frame.check.is_none()
            }
            None if self.time.is_none() => self.bytes.len() < MAX_UNTIMED_FRAGMENT_LEN,
            None => self.bytes.len() < MAX_FRAGMENT_LEN,
        }
    }
}

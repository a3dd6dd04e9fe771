//! A damaged message. The decoder may have made several records of it, which are joined again here.

use std::time::Duration;

use crate::decode::Record;
use crate::protocol::FrameNote::{BadDelimiter, CutShort, NoLineEnd, TimedOut};
use crate::protocol::{Address, Family, Frame, Status};
use crate::wire::{Direction, Time};

/// Pieces further apart than this are different messages.
const PIECE_GAP: Duration = Duration::from_millis(100);
const LONGEST: usize = 1024;

#[derive(Clone, Debug)]
pub(super) struct Burst {
    /// The number of its first record.
    pub(super) n: u64,
    pub(super) time: Option<Time>,
    pub(super) wire: Direction,
    /// Who sent it, as far as can be told.
    pub(super) side: Direction,
    pub(super) bytes: Vec<u8>,
    /// The damaged frame among its records.
    pub(super) frame: Option<Frame>,
    /// It is that frame and nothing more.
    pub(super) is_one_frame: bool,
    /// The display that the link was dealing with.
    pub(super) display: Option<(Family, Address)>,
    /// A sound frame comes directly before or after it.
    pub(super) is_beside_sound: bool,
    /// Its link had already carried a frame that no other protocol would.
    pub(super) is_on_proven_link: bool,
    /// The last damaged message on this wire had the same bytes.
    pub(super) is_repeat: bool,
}

impl Burst {
    pub(super) fn new(record: &Record<'_>, display: Option<(Family, Address)>) -> Self {
        Self {
            n: record.n,
            time: record.time,
            wire: record.wire,
            side: record.direction(),
            bytes: record.bytes.to_vec(),
            frame: record.frame().copied(),
            is_one_frame: record.frame().is_some(),
            display,
            is_beside_sound: false,
            is_on_proven_link: false,
            is_repeat: false,
        }
    }

    /// Adds a record that continues this message. `false` if it is another.
    pub(super) fn absorb(&mut self, record: &Record<'_>) -> bool {
        let continues = record.wire == self.wire
            && record.gap.is_none_or(|gap| gap < PIECE_GAP)
            && self.bytes.len() < LONGEST
            && (self.frame.is_none() || record.frame().is_none());
        if continues {
            self.bytes.extend(record.bytes);
            self.frame = self.frame.or(record.frame().copied());
            self.side = self.side.or(record.direction());
            self.is_one_frame = false;
        }
        continues
    }

    /// Whether its frame is binary data, with no delimiter at its start.
    pub(super) fn is_block(&self) -> bool {
        self.frame.is_some_and(|frame| self.bytes[0] != frame.family.info().start_byte)
    }

    /// Whether this could be the later part of a sound frame, whose start was not captured.
    pub(super) fn may_be_a_tail(&self) -> bool {
        // A frame whose check covers its very first byte has no mark at its start.
        let lacks_start = |frame: Frame| {
            self.bytes[0] != frame.family.info().start_byte
                || frame.check.is_some_and(|check| check.covered().start == 0)
        };
        self.bytes.len() < LONGEST / 4 && self.frame.is_none_or(lacks_start)
    }

    /// Whether this could be the first part of a sound frame, whose end was not captured.
    pub(super) fn may_be_a_head(&self) -> bool {
        match self.frame {
            Some(frame) if frame.status == Status::Bad => false,
            Some(frame) => {
                matches!(frame.remark, Some(CutShort | NoLineEnd | TimedOut))
                    || frame.remark == Some(BadDelimiter) && frame.check.is_none()
            }
            None => self.bytes.len() < LONGEST / 4,
        }
    }
}

//! The interface between the decoder and each family's framer, which finds where frames start and
//! end.
//!
//! A framer reads only through a [`ScanInput`]. Reading past the bytes received so far gives
//! [`NeedMore`], unless the input has ended. So the result of a scan does not depend on how the
//! bytes were split into reads.

use std::time::Duration;

use nom::Parser;

use super::byte_set::ByteSet;
use super::{Families, Family, Frame};
use crate::wire::Direction;

/// Finds one family's frames on one link, and learns that link's settings from them.
pub(crate) trait Framer: Send + Sync {
    /// The frame that starts at the input's first byte, if any. The same bytes may be scanned many
    /// times.
    fn scan(&self, input: &ScanInput<'_>) -> Scan;

    /// The bytes at which a scan can find a frame. At any other, it must find none.
    fn first_bytes(&self) -> ByteSet {
        ByteSet::ALL
    }

    /// Updates the link's state from a frame that the decoder accepted. `bytes` are the whole
    /// frame.
    fn learn(&mut self, _found: &FrameMatch, _bytes: &[u8], _wire: Direction) {}

    /// Whether a binary block is expected. If so, this framer scans before all others.
    fn expects_raw_data(&self) -> bool {
        false
    }

    /// Whether the protocol allows these bytes between frames.
    fn allows_noise(&self, _noise: &[u8], _wire: Direction) -> bool {
        false
    }
}

pub(crate) type Scan = Result<Option<FrameMatch>, NeedMore>;

/// The result depends on bytes that have not arrived yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct NeedMore;

/// A frame that a scan found, with its bounds and what is needed to pair it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FrameMatch {
    pub(crate) frame: Frame,
    /// How many of the input's bytes belong to the frame: at least one.
    pub(crate) len: usize,
    /// How many bytes of the noise before the input are the frame's beginning.
    pub(crate) reach_back: usize,
    /// A request that must be answered.
    pub(crate) expects_reply: bool,
    /// Distinguishes exchanges with the same address and command, such as a get and a set.
    pub(crate) match_key: u8,
    /// It continues the previous exchange, as a block does, so it is not a retry.
    pub(crate) is_continuation: bool,
    /// It is neither a request nor a reply to one.
    pub(crate) is_unpaired: bool,
    /// What the scan found beyond this frame. It is passed back to the same framer's `learn`.
    pub(crate) ahead: u16,
    /// The scan has seen that `learn` need not read the bytes again.
    pub(crate) is_routine: bool,
}

impl FrameMatch {
    pub(crate) fn new(frame: Frame, len: usize) -> Self {
        Self {
            frame,
            len,
            reach_back: 0,
            expects_reply: false,
            match_key: 0,
            is_continuation: false,
            is_unpaired: false,
            ahead: 0,
            is_routine: false,
        }
    }
}

/// What is known to follow the bytes of a [`ScanInput`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum After {
    /// More may come at any moment.
    More,
    /// The sender has paused. That ends a frame that looks complete, but not an incomplete one.
    IdleGap {
        /// The first byte that the other side has sent since.
        other_side_byte: Option<u8>,
        /// The time from the input's first byte to the pause.
        span: Duration,
    },
    /// Nothing that comes later belongs with these bytes.
    End,
}

/// One wire's bytes from the place where a frame might start.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScanInput<'a> {
    /// The noise before `start`, then the bytes to scan.
    pub(crate) buffer: &'a [u8],
    pub(crate) start: usize,
    pub(crate) after: After,
    pub(crate) wire: Direction,
    /// The noise since this wire's last frame that was already reported. It is empty if there was
    /// too much to keep.
    pub(crate) unframed_bytes: &'a [u8],
    pub(crate) families: Families,
    /// The family of the link's last frame.
    pub(crate) last_family: Option<Family>,
}

impl<'a> ScanInput<'a> {
    pub(crate) fn bytes(&self) -> &'a [u8] {
        &self.buffer[self.start..]
    }

    /// The bytes just before the start that belong to no record yet. A frame may still include
    /// them.
    pub(crate) fn noise(&self) -> &'a [u8] {
        &self.buffer[..self.start]
    }

    /// The bytes from `back` before the start to `len` after it.
    pub(crate) fn span(&self, back: usize, len: usize) -> &'a [u8] {
        &self.buffer[self.start - back..self.start + len]
    }

    /// This input, starting `back` bytes earlier.
    pub(crate) fn rewound(&self, back: usize) -> Self {
        Self { start: self.start - back, ..*self }
    }

    /// This input with an idle gap treated as its end. Use it to look past a frame that may be
    /// complete, without waiting for a timeout.
    pub(crate) fn ending_at_idle_gap(&self) -> Self {
        Self { after: if self.after == After::More { After::More } else { After::End }, ..*self }
    }

    /// Like [`Self::ending_at_idle_gap`], but only if the other side has sent something since.
    pub(crate) fn ending_at_other_side(&self) -> Self {
        if matches!(self.after, After::IdleGap { other_side_byte: Some(_), .. }) {
            self.ending_at_idle_gap()
        } else {
            *self
        }
    }

    /// The byte at this offset, or `None` past the end.
    pub(crate) fn get(&self, at: usize) -> Result<Option<u8>, NeedMore> {
        match self.bytes().get(at) {
            Some(&byte) => Ok(Some(byte)),
            None => self.past_end(),
        }
    }

    /// Runs a streaming parser at this offset. Returns its output and the offset of its end.
    pub(crate) fn parse<T>(
        &self,
        at: usize,
        mut parser: impl Parser<&'a [u8], Output = T, Error = ()>,
    ) -> Result<Option<(T, usize)>, NeedMore> {
        let bytes = self.bytes();
        match parser.parse(bytes.get(at..).unwrap_or_default()) {
            Ok((rest, value)) => Ok(Some((value, bytes.len() - rest.len()))),
            Err(nom::Err::Incomplete(_)) => self.past_end(),
            Err(_) => Ok(None),
        }
    }

    /// The family whose frame clearly starts at this offset, if any.
    pub(crate) fn frame_start(&self, at: usize) -> Result<Option<Family>, NeedMore> {
        let first = self.get(at)?;
        let Some(family) = self
            .families
            .iter()
            .find(|family| first.is_some() && family.info().start_byte == first)
        else {
            return Ok(None);
        };
        Ok(self.parse(at, |input| family.protocol().frame_start(input))?.map(|_| family))
    }

    /// Whether a frame could end before this offset: a pause or another frame follows.
    pub(crate) fn is_boundary(&self, at: usize) -> Result<bool, NeedMore> {
        Ok(self.ending_at_idle_gap().get(at)?.is_none() || self.frame_start(at)?.is_some())
    }

    fn past_end<T>(&self) -> Result<Option<T>, NeedMore> {
        if self.after == After::End { Ok(None) } else { Err(NeedMore) }
    }
}

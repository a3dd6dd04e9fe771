//! The first pass: what a family is shown of a wire, and what it may answer.
//!
//! A framer reads only through a [`ScanInput`], which refuses to say what lies past its end until the
//! wire has fallen silent. So an answer, once given, is the answer for every way of cutting reads.

use std::sync::LazyLock;
use std::time::Duration;

use nom::Parser;
use nom::combinator::{map_opt, verify};
use nom::number::streaming::u8 as any_byte;

use super::{Families, Family, Frame, Overrides};
use crate::wire::Direction;

const MAX_TERMINATOR_LEN: usize = 6;

/// Finds one family's frames on one link, and remembers what that link has shown.
pub(crate) trait Framer: Send + Sync {
    /// The frame that starts at the view's first byte, if any. It may be asked many times.
    fn scan(&self, view: &ScanInput<'_>) -> Scan;

    /// Takes note of a frame that has been accepted. `bytes` are the whole frame's.
    fn learn(&mut self, _found: &FrameMatch, _bytes: &[u8], _wire: Direction) {}

    /// Whether binary data is due, which no other family may be offered first.
    fn expects_raw_data(&self) -> bool {
        false
    }

    /// Whether the protocol allows these bytes between frames.
    fn excuses(&self, _noise: &[u8], _wire: Direction) -> bool {
        false
    }
}

pub(crate) type Scan = Result<Option<FrameMatch>, NeedMore>;

/// The answer depends on bytes that have not come yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct NeedMore;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FrameMatch {
    pub(crate) frame: Frame,
    /// How many of the view's bytes are the frame's: at least one.
    pub(crate) len: usize,
    /// How many bytes of the noise before the view turn out to be the frame's beginning.
    pub(crate) reach_back: usize,
    /// A request that must be answered.
    pub(crate) expects_reply: bool,
    /// Tells apart exchanges that share an address and a command, such as a get and a set.
    pub(crate) match_key: u8,
    /// It carries on the exchange before it, as a block does, and so is no retry of it.
    pub(crate) is_continuation: bool,
    /// What the scan saw beyond this frame, for the same framer's `learn`.
    pub(crate) ahead: u16,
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
            ahead: 0,
        }
    }
}

/// What is known to follow the bytes of a view.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum After {
    /// More may come at any moment.
    More,
    /// The sender has paused. That ends what looks complete, but not a frame in mid-flow.
    IdleGap {
        /// The first byte that the other side has sent since.
        turn: Option<u8>,
        /// The time from the view's first byte to the pause.
        span: Duration,
    },
    /// Nothing that comes later belongs with these bytes.
    End,
}

/// One wire's bytes from the place where a frame might start.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScanInput<'a> {
    /// The unclaimed bytes before the start, then the bytes from the start on.
    pub(crate) buffer: &'a [u8],
    pub(crate) start: usize,
    pub(crate) after: After,
    pub(crate) wire: Direction,
    /// Noise since this wire's last frame that has been reported already, if there was little.
    pub(crate) strays: &'a [u8],
    pub(crate) families: Families,
    /// The family of the link's last frame.
    pub(crate) last_family: Option<Family>,
}

impl<'a> ScanInput<'a> {
    pub(crate) fn bytes(&self) -> &'a [u8] {
        &self.buffer[self.start..]
    }

    /// The unclaimed bytes just before the start, which a frame may still reach back for.
    pub(crate) fn noise(&self) -> &'a [u8] {
        &self.buffer[..self.start]
    }

    /// The bytes of a frame that reaches back by `back` and ends `len` after the start.
    pub(crate) fn span(&self, back: usize, len: usize) -> &'a [u8] {
        &self.buffer[self.start - back..self.start + len]
    }

    /// This view from `back` bytes earlier.
    pub(crate) fn rewound(&self, back: usize) -> Self {
        Self { start: self.start - back, ..*self }
    }

    /// This view with a lull taken for the end: for looking past what may be complete already.
    pub(crate) fn settled(&self) -> Self {
        Self { after: if self.after == After::More { After::More } else { After::End }, ..*self }
    }

    /// This view with a lull taken for the end, if the other side has spoken since.
    pub(crate) fn settled_by_turn(&self) -> Self {
        if matches!(self.after, After::IdleGap { turn: Some(_), .. }) {
            self.settled()
        } else {
            *self
        }
    }

    /// The byte at this offset, or `None` past the end.
    pub(crate) fn get(&self, at: usize) -> Result<Option<u8>, NeedMore> {
        match self.bytes().get(at) {
            Some(&byte) => Ok(Some(byte)),
            None => self.ran_out(),
        }
    }

    /// What a streaming parser finds at this offset, and the offset of its end.
    pub(crate) fn parse<T>(
        &self,
        at: usize,
        mut parser: impl Parser<&'a [u8], Output = T, Error = ()>,
    ) -> Result<Option<(T, usize)>, NeedMore> {
        let bytes = self.bytes();
        match parser.parse(bytes.get(at..).unwrap_or_default()) {
            Ok((rest, value)) => Ok(Some((value, bytes.len() - rest.len()))),
            Err(nom::Err::Incomplete(_)) => self.ran_out(),
            Err(_) => Ok(None),
        }
    }

    /// The family, if any, of which a frame plainly begins at this offset.
    pub(crate) fn opening(&self, at: usize) -> Result<Option<Family>, NeedMore> {
        let first = self.get(at)?;
        let Some(family) =
            self.families.iter().find(|family| Some(family.info().start_byte) == first)
        else {
            return Ok(None);
        };
        Ok(self.parse(at, |input| family.protocol().opening(input))?.map(|_| family))
    }

    /// Whether a frame could end before this offset: a pause or another frame follows.
    pub(crate) fn is_boundary(&self, at: usize) -> Result<bool, NeedMore> {
        Ok(self.settled().get(at)?.is_none() || self.opening(at)?.is_some())
    }

    fn ran_out<T>(&self) -> Result<Option<T>, NeedMore> {
        if self.after == After::End { Ok(None) } else { Err(NeedMore) }
    }
}

impl Family {
    /// The frame that `bytes` are, all of them, on a link that has shown nothing yet.
    pub(crate) fn recognise(self, bytes: &[u8], wire: Direction) -> Option<Frame> {
        static UNTAUGHT: LazyLock<Vec<Box<dyn Framer>>> = LazyLock::new(|| {
            Family::all()
                .map(|family| family.protocol().framer(family, &Overrides::default()))
                .collect()
        });
        let (after, families) = (After::End, [self].into_iter().collect());
        let view = ScanInput {
            buffer: bytes,
            start: 0,
            after,
            wire,
            strays: &[],
            families,
            last_family: None,
        };
        let scan =
            |start| Some((start, UNTAUGHT[self.index()].scan(&ScanInput { start, ..view }).ok()??));
        // A binary block has no mark at its start, and is found from the terminator at its end.
        let tail = bytes.len().saturating_sub(MAX_TERMINATOR_LEN).max(1)..bytes.len();
        let mut starts =
            (0..bytes.len().min(1)).chain(tail.filter(|&at| bytes[at] == self.info().start_byte));
        let (start, found) = starts.find_map(scan)?;
        (found.reach_back == start && start + found.len == bytes.len()).then_some(found.frame)
    }
}

/// A parser's result. Grammars report no reasons: the framer works out what is wrong.
pub(crate) type Parsed<'a, T> = nom::IResult<&'a [u8], T, ()>;

pub(crate) fn byte_that<'a>(
    test: impl Fn(u8) -> bool,
) -> impl Parser<&'a [u8], Output = u8, Error = ()> {
    verify(any_byte, move |&byte| test(byte))
}

pub(crate) fn byte<'a>(wanted: u8) -> impl Parser<&'a [u8], Output = u8, Error = ()> {
    byte_that(move |byte| byte == wanted)
}

/// Two hex digits, in either case.
pub(crate) fn hex_byte(input: &[u8]) -> Parsed<'_, u8> {
    let digit = || map_opt(any_byte, |digit| char::from(digit).to_digit(16));
    (digit(), digit()).map(|(high, low)| (high << 4 | low) as u8).parse(input)
}

/// Whether `bytes` fit a pattern of `len` places once at most one of them is changed, added or
/// put back. `fits` says whether a byte may stand in a place.
pub(crate) fn nearly_fits(bytes: &[u8], len: usize, fits: impl Fn(usize, u8) -> bool) -> bool {
    let head = (0..len).zip(bytes).take_while(|&(at, &byte)| fits(at, byte)).count();
    let tail = (0..len).rev().zip(bytes.iter().rev()).take_while(|&(at, &byte)| fits(at, byte));
    bytes.len().abs_diff(len) <= 1 && head + tail.count() + 1 >= bytes.len().max(len)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_slip_is_near_and_two_are_not() {
        let near = |bytes: &[u8]| nearly_fits(bytes, 4, |at, byte| b"<CI>"[at] == byte);
        assert!([&b"<CI>"[..], b"<CJ>", b"CI>", b"<CI", b"<C.I>"].into_iter().all(near));
        assert!(![&b"<DJ>"[..], b"I>", b"<C.J>", b"<CI>.."].into_iter().any(near));
    }
}

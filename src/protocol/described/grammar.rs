//! The streaming nom parsers that a shape drives.
//!
//! `is_paused` says that the sender has stopped for now. A later alternative that is complete then
//! wins over an earlier one that needs more bytes.

use std::borrow::Cow;
use std::ops::Range;

use nom::bytes::streaming::take;
use nom::combinator::recognize;
use nom::number::streaming::u8 as any_byte;
use nom::{Err, Needed, Parser};

use super::description::{Description, Ending, Extent, Shape};
use crate::protocol::byte_set::ByteSet;
use crate::protocol::parse::Parsed;
use crate::wire::Direction;

const NO_FIT: Err<()> = Err::Error(());

/// A whole frame of one shape. Its checksum may be wrong.
#[derive(Clone, Debug)]
pub(crate) struct Fit<'a> {
    /// Its length on the wire.
    pub(crate) len: usize,
    /// Its bytes without escapes. All offsets count in these.
    pub(crate) plain: Cow<'a, [u8]>,
    pub(crate) parts: Parts,
    pub(crate) sum: Option<ChecksumValues>,
}

/// Where a frame's ending lies.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Parts {
    /// The length of the start and the body.
    pub(crate) content_len: usize,
    pub(crate) checksum_at: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct ChecksumValues {
    pub(crate) covered: Range<usize>,
    pub(crate) received: u32,
    pub(crate) computed: u32,
}

impl Fit<'_> {
    pub(crate) fn is_valid(&self) -> bool {
        self.sum.as_ref().is_none_or(|sum| sum.received == sum.computed)
    }

    /// The start and the body.
    pub(crate) fn content(&self) -> &[u8] {
        &self.plain[..self.parts.content_len]
    }
}

/// The result of the first of `choices` that `parser` accepts.
#[inline]
fn first_of<'a, C, T>(
    choices: impl Iterator<Item = C>,
    is_paused: bool,
    parser: impl Fn(C) -> Parsed<'a, T>,
) -> Parsed<'a, T> {
    let mut error = NO_FIT;
    for choice in choices {
        match parser(choice) {
            Err(Err::Incomplete(needed)) if is_paused => error = Err::Incomplete(needed),
            Err(Err::Error(())) => {}
            decided => return decided,
        }
    }
    Err(error)
}

impl Description {
    /// The shapes with their indices: first those that can be sent on `wire`, then the others,
    /// since a line may echo and a log may have its labels swapped.
    #[inline]
    pub(super) fn shapes_for(&self, wire: Direction) -> impl Iterator<Item = (usize, &Shape)> {
        let all = self.shapes.iter().enumerate();
        let others = all.clone().filter(move |(_, shape)| !shape.suits(wire));
        all.filter(move |(_, shape)| shape.suits(wire)).chain(others)
    }

    /// The valid frame at the start of `input`, and the index of its shape.
    #[inline]
    pub(crate) fn valid_frame<'a>(
        &self,
        input: &'a [u8],
        wire: Direction,
        is_paused: bool,
    ) -> Parsed<'a, (usize, Fit<'a>)> {
        first_of(self.shapes_for(wire), is_paused, |(index, shape)| {
            let (rest, fit) = shape.frame(input, is_paused)?;
            if fit.is_valid() { Ok((rest, (index, fit))) } else { Err(NO_FIT) }
        })
    }

    /// As [`valid_frame`](Self::valid_frame), if `bytes` are exactly one frame for this wire.
    pub(crate) fn whole_frame<'a>(
        &self,
        bytes: &'a [u8],
        wire: Direction,
    ) -> Option<(usize, Fit<'a>)> {
        let (rest, found) = self.valid_frame(bytes, wire, true).ok()?;
        (rest.is_empty() && self.shapes[found.0].suits(wire)).then_some(found)
    }

    /// Matches the start of any shape.
    pub(super) fn frame_start<'a>(&self, input: &'a [u8]) -> Parsed<'a, ()> {
        first_of(self.shapes.iter(), false, |shape| shape.start.parse(input))
    }
}

impl Shape {
    /// The frame of this shape at the start of `input`, whatever its checksum.
    #[inline]
    pub(crate) fn frame<'a>(&self, input: &'a [u8], is_paused: bool) -> Parsed<'a, Fit<'a>> {
        self.start.parse(input)?;
        self.frame_with_start(input, is_paused)
    }

    fn frame_with_start<'a>(&self, input: &'a [u8], is_paused: bool) -> Parsed<'a, Fit<'a>> {
        if !self.escape.is_empty() {
            let (rest, plain) = self.unescaped(input, is_paused)?;
            let is_whole = self.extent == Extent::Mark
                || self.declared_len(&plain).is_ok_and(|len| len == plain.len());
            let fit = self.fit(plain.into(), input.len() - rest.len());
            return Ok((rest, fit.filter(|_| is_whole).ok_or(NO_FIT)?));
        }
        if self.extent == Extent::Mark {
            return self.marked_frame(input, is_paused);
        }
        let (rest, bytes) = take(self.declared_len(input)?).parse(input)?;
        Ok((rest, self.fit(bytes.into(), bytes.len()).ok_or(NO_FIT)?))
    }

    /// The length that the size or the length field gives, if it is within the shape's limits.
    #[inline]
    pub(super) fn declared_len(&self, plain: &[u8]) -> Result<usize, Err<()>> {
        let len = match self.extent {
            Extent::Size(size) => Some(size),
            Extent::Length { place, times, plus } => {
                let header = place.range(plain.len()).ok_or(Err::Incomplete(Needed::Unknown))?;
                let count = place.number(plain).and_then(|it| times.checked_mul(it as usize));
                count.and_then(|it| it.checked_add_signed(plus)).filter(|&len| len >= header.end)
            }
            Extent::Mark => None,
        };
        len.filter(|len| (self.min.max(1)..=self.max).contains(len)).ok_or(NO_FIT)
    }

    /// A frame that stops at its first ending. A binary checksum can look like the mark that
    /// follows it, so the endings within the checksum's length are tried too.
    fn marked_frame<'a>(&self, input: &'a [u8], is_paused: bool) -> Parsed<'a, Fit<'a>> {
        let checksum_len = self.checksum_len();
        let ending_at = |at: usize| {
            let ending = |ending| ending_parser(ending, checksum_len).parse(&input[at..]);
            let (rest, _) = first_of(self.endings.iter(), is_paused, ending)?;
            let len = input.len() - rest.len();
            Ok((rest, self.fit(input[..len].into(), len).ok_or(NO_FIT)?))
        };
        // Most bytes are ruled out by the first byte of the marks, which lies this far ahead.
        let ahead = if self.is_checksum_escaped() { checksum_len } else { 0 };
        let firsts =
            self.endings.iter().filter_map(|it| it.before.0.first().or(it.after.0.first()));
        let firsts = firsts.copied().fold(ByteSet::default(), ByteSet::union);
        for at in self.start.len()..self.max.min(input.len() + 1) {
            if input.get(at + ahead).is_some_and(|&byte| !firsts.contains(byte)) {
                match input.get(at) {
                    Some(&byte) if self.body.contains(byte) => continue,
                    _ => break,
                }
            }
            match ending_at(at) {
                Ok((rest, fit)) if !fit.is_valid() => {
                    let later = first_of(at + 1..=at + checksum_len, is_paused, |at| {
                        ending_at(at).and_then(|it| it.1.is_valid().then_some(it).ok_or(NO_FIT))
                    });
                    return match later {
                        Err(error) if is_paused || !error.is_incomplete() => Ok((rest, fit)),
                        later => later,
                    };
                }
                Err(Err::Error(())) if input.get(at).is_some_and(|&it| self.body.contains(it)) => {}
                decided => return decided,
            }
        }
        Err(NO_FIT)
    }

    /// Removes the escapes from the frame that starts `input`. Its start and its end mark are not
    /// escaped, and nor is a checksum that follows the mark.
    fn unescaped<'a>(&self, input: &'a [u8], is_paused: bool) -> Parsed<'a, Vec<u8>> {
        let (mut rest, start) = take(self.start.len()).parse(input)?;
        let mut plain = start.to_vec();
        let has_mark = self.endings.iter().any(|ending| ending.marks_len() > 0);
        let checksum_len = if self.is_checksum_escaped() { 0 } else { self.checksum_len() };
        while plain.len() <= self.max {
            if !has_mark && self.declared_len(&plain).is_ok_and(|len| len <= plain.len()) {
                return Ok((rest, plain));
            }
            let (after, byte) = match self.escape.pair(rest) {
                Err(Err::Error(())) => {
                    let ending = |ending| ending_parser(ending, checksum_len).parse(rest);
                    match first_of(self.endings.iter().filter(|_| has_mark), is_paused, ending) {
                        Ok((after, ending)) => return Ok((after, [&plain, ending].concat())),
                        Err(Err::Error(())) => {}
                        Err(incomplete) => return Err(incomplete),
                    }
                    let (after, byte) = any_byte(rest)?;
                    self.escape.pair_for(byte).map_or(Ok((after, byte)), |_| Err(NO_FIT))?
                }
                pair => pair?,
            };
            plain.push(byte);
            rest = after;
        }
        Err(NO_FIT)
    }

    /// `bytes` without their escapes, even if they are no whole frame.
    pub(super) fn loosely_unescaped<'a>(&self, bytes: &'a [u8]) -> Cow<'a, [u8]> {
        if self.escape.is_empty() {
            return bytes.into();
        }
        let (start, rest) = bytes.split_at(self.start.len().min(bytes.len()));
        match self.unescaped(bytes, true) {
            Ok(([], plain)) => plain.into(),
            _ => [start, &self.escape.decode(rest)].concat().into(),
        }
    }

    /// Whether the checksum comes before the end mark. Only then is it escaped.
    pub(super) fn is_checksum_escaped(&self) -> bool {
        self.endings.iter().all(|ending| ending.before.is_empty())
    }

    /// Finds the ending of `plain`, taken as one whole frame.
    #[inline]
    pub(super) fn parts(&self, plain: &[u8]) -> Option<Parts> {
        let checksum_len = self.checksum_len();
        self.endings.iter().find_map(|ending| {
            let content_len = plain.len().checked_sub(ending.marks_len() + checksum_len)?;
            let fits = content_len >= self.start.len()
                && may_match(ending, checksum_len, &plain[content_len..]);
            fits.then_some(Parts { content_len, checksum_at: content_len + ending.before.len() })
        })
    }

    /// Takes `plain` as one whole frame, which had `len` bytes on the wire.
    #[inline]
    fn fit<'a>(&self, plain: Cow<'a, [u8]>, len: usize) -> Option<Fit<'a>> {
        let parts = self.parts(&plain).filter(|_| (self.min..=self.max).contains(&plain.len()))?;
        let sum = match &self.checksum {
            Some(checksum) => {
                let covered = checksum.from..parts.checksum_at.checked_sub(checksum.skip)?;
                let sent = &plain[parts.checksum_at..][..checksum.wire_len()];
                let received = checksum.format.read(sent)?;
                let computed = checksum.compute(plain.get(covered.clone())?);
                Some(ChecksumValues { covered, received, computed })
            }
            None => None,
        };
        let body = &plain[self.start.len()..parts.content_len];
        if self.body != ByteSet::ALL && !body.iter().all(|&byte| self.body.contains(byte)) {
            return None;
        }
        Some(Fit { len, plain, parts, sum })
    }

    /// The offset on the wire of the byte at this offset of `plain`.
    #[inline]
    pub(super) fn wire_offset(&self, plain: &[u8], parts: Parts, at: usize) -> usize {
        if self.escape.is_empty() {
            return at;
        }
        let escaped = plain.get(self.start.len()..at.min(self.escaped_end(parts)));
        let is_reserved = |byte: &&u8| self.escape.pair_for(**byte).is_some();
        at + escaped.unwrap_or_default().iter().filter(is_reserved).count()
    }

    /// The offset from which bytes are no longer escaped.
    pub(super) fn escaped_end(&self, parts: Parts) -> usize {
        parts.content_len + if self.is_checksum_escaped() { self.checksum_len() } else { 0 }
    }
}

fn ending_parser<'a>(
    ending: &Ending,
    checksum_len: usize,
) -> impl Parser<&'a [u8], Output = &'a [u8], Error = ()> {
    let (before, after) = (|input| ending.before.parse(input), |input| ending.after.parse(input));
    recognize((before, take(checksum_len), after))
}

/// Whether no byte of `input` rules out that it starts with this ending.
#[inline]
fn may_match(ending: &Ending, checksum_len: usize, input: &[u8]) -> bool {
    let after = || input.get(ending.before.len() + checksum_len..).unwrap_or_default();
    !matches!(ending.before.parse(input), Err(Err::Error(())))
        && !matches!(ending.after.parse(after()), Err(Err::Error(())))
}

//! Verifies shapes by reading the sample with the grammar that decoding uses.

use std::ops::Range;

use super::chance::{count_values, share};
use crate::protocol::described::Description;
use crate::protocol::described::description::Shape;
use crate::wire::Direction;

/// Some shapes, and the valid frames that they find in a sample.
#[derive(Clone)]
pub(super) struct Coverage {
    pub(super) shapes: Vec<Shape>,
    pub(super) frames: Vec<Range<usize>>,
    /// The bytes in those frames.
    pub(super) len: usize,
    sample_len: usize,
}

impl Coverage {
    pub(super) fn of(shapes: Vec<Shape>, sample: &[u8]) -> Self {
        let description = Description { shapes, ..Description::default() };
        let (mut frames, mut at) = (Vec::new(), 0);
        while at < sample.len() {
            match description.valid_frame(&sample[at..], Direction::Unknown, true) {
                Ok((_, (_, fit))) => {
                    frames.push(at..at + fit.len);
                    at += fit.len;
                }
                Err(_) => at += 1,
            }
        }
        let len = frames.iter().map(Range::len).sum();
        Self { shapes: description.shapes, frames, len, sample_len: sample.len() }
    }

    /// Without the shapes whose frames the other shapes find too.
    pub(super) fn without_needless_shapes(self, sample: &[u8]) -> Self {
        (0..self.shapes.len()).rev().fold(self, |all, index| {
            let mut shapes = all.shapes.clone();
            shapes.remove(index);
            let fewer = Self::of(shapes, sample);
            if !fewer.shapes.is_empty() && fewer.score() >= all.score() { fewer } else { all }
        })
    }

    pub(super) fn share(&self) -> f64 {
        share(self.len, self.sample_len)
    }

    /// Higher is better. A false frame in noise adds a gap, which costs more than it gains.
    pub(super) fn score(&self) -> f64 {
        const GAP_COST: f64 = 4.0;
        (self.len + self.frames.len()) as f64 - GAP_COST * self.gaps().count() as f64
    }

    /// Whether it is better by more than a few frames that are valid by chance can make it.
    pub(super) fn beats(&self, other: &Self) -> bool {
        const MIN_GAIN: f64 = 0.006;
        self.beats_by(other, MIN_GAIN)
    }

    /// Whether it is better than `other` by more than this share of the sample.
    pub(super) fn beats_by(&self, other: &Self, gain: f64) -> bool {
        let is_higher = self.score() > other.score() + gain * self.sample_len as f64;
        self.divides(other) || is_higher && !other.divides(self)
    }

    /// As [`Self::beats_by`], without frames that chance may have found in the gaps of `other`.
    /// Those fill only a part of their gap, and are never a large share of the sample.
    pub(super) fn extends(&self, other: &Self, gain: f64) -> bool {
        const BEYOND_CHANCE: f64 = 0.15;
        let left = Vec::from_iter(self.gaps());
        let is_filled = |gap: &Range<usize>| {
            let next = left.get(left.partition_point(|it| it.end <= gap.start));
            next.is_none_or(|it| it.start >= gap.end)
        };
        let filled =
            share(other.gaps().filter(is_filled).map(|it| it.len()).sum(), self.sample_len);
        self.beats_by(other, if filled > gain { gain } else { BEYOND_CHANCE })
    }

    /// Whether it finds many more checked frames in about the same bytes. Two frames in a row can
    /// fit a sum or an XOR as one frame.
    pub(super) fn divides(&self, other: &Self) -> bool {
        self.shapes.iter().all(|shape| shape.checksum.is_some())
            && 2 * self.frames.len() > 3 * other.frames.len()
            && 20 * self.len > 19 * other.len
    }

    /// Whether its frames may be parts of the frames of `other`: about as many, and much shorter.
    pub(super) fn is_finer_than(&self, other: &Self) -> bool {
        10 * self.frames.len() >= 9 * other.frames.len()
            && self.len <= self.frames.len() * other.max_part_len()
            && 3 * self.len >= other.len
    }

    /// If each frame is really several, the shorter ones have at most this mean length.
    pub(super) fn max_part_len(&self) -> usize {
        2 * self.len / (3 * self.frames.len().max(1))
    }

    /// The runs of bytes that are in no valid frame.
    pub(super) fn gaps(&self) -> impl Iterator<Item = Range<usize>> {
        let starts = [0].into_iter().chain(self.frames.iter().map(|frame| frame.end));
        let ends = self.frames.iter().map(|frame| frame.start).chain([self.sample_len]);
        starts.zip(ends).map(|(start, end)| start..end).filter(|gap| !gap.is_empty())
    }

    /// Each different frame with its count, the most frequent first.
    pub(super) fn distinct<'a>(&self, sample: &'a [u8]) -> Vec<(&'a [u8], usize)> {
        count_values(self.frames.iter().map(|frame| &sample[frame.clone()]))
    }
}

/// The first of these, unless a later one [beats](Coverage::beats) it.
pub(super) fn best(all: impl IntoIterator<Item = Coverage>) -> Option<Coverage> {
    all.into_iter().reduce(|best, next| if next.beats(&best) { next } else { best })
}

//! A checksum that fits, and the evidence that the fit is not due to chance.

use std::cmp::Reverse;
use std::ops::Range;

use super::chance::{count_values, evidence, share};
use super::crc::CheckedBytes;
use super::layout::Layout;
use super::split::{MAX_WEIGHT, Split, SplitBy};
use crate::protocol::checksum::algorithm::Algorithm;
use crate::protocol::checksum::catalog::{CATALOG, CrcParameters};
use crate::protocol::checksum::scheme::Checksum;
use crate::protocol::number::Encoding;

/// The share of the frames that a checksum must fit. The rest may be damaged, hold escapes or have
/// another shape.
pub(super) const MIN_SHARE: f64 = 0.3;

/// A checksum that fits the frames of a split.
#[derive(Clone)]
pub(super) struct ChecksumFit {
    pub(super) algorithm: Algorithm,
    pub(super) layout: Layout,
    /// How many different frames it fits, and on how many it was tried.
    pub(super) hits: usize,
    pub(super) trials: usize,
    /// The evidence against chance, less the bits that were fitted to the frames.
    pub(super) bits: f64,
    /// How many frames of the split it fits, by their weight.
    pub(super) weight: usize,
    /// How many of its bytes on the wire vary.
    varying_len: usize,
}

impl ChecksumFit {
    /// Tries an algorithm on the different frames of a split, each given with its weight, and
    /// weighs the result against chance.
    pub(super) fn judge<'f>(
        split: &Split,
        algorithm: &Algorithm,
        layout: Layout,
        frames: impl Iterator<Item = (CheckedBytes<'f>, usize)>,
    ) -> Option<Self> {
        let fitting = frames.filter(|((input, received), _)| algorithm.compute(input) == *received);
        let fitting = Vec::from_iter(fitting);
        let weights = split.distinct.iter().map(|(_, count)| *count.min(&MAX_WEIGHT));
        let weight = fitting.iter().map(|(_, weight)| weight).sum();
        if share(weight, weights.clone().sum()) < MIN_SHARE {
            return None;
        }
        // Of the frames that occur at least so often: the evidence, those that fit, and the tries.
        let count = |least: usize| {
            let mut hits = Vec::from_iter(fitting.iter().filter(|it| it.1 >= least).map(|it| it.0));
            let misses = weights.clone().filter(|&weight| weight >= least).count() - hits.len();
            // Frames that differ only outside the range are one piece of evidence.
            hits.sort_unstable();
            hits.dedup();
            let trials = match split.by {
                SplitBy::Checksum { offsets } => offsets,
                _ => hits.len() + misses,
            };
            (evidence(hits.len(), trials, chance(algorithm, &hits)), hits, trials)
        };
        // Where few frames differ, the damaged ones outnumber them. Those do not repeat.
        let (all, repeated) = (count(1), count(2));
        let (bits, hits, trials) = if repeated.0 > all.0 { repeated } else { all };
        if is_copy(&hits, layout) {
            return None;
        }
        let sent = Vec::from_iter(hits.iter().map(|it| layout.format.write(it.1, layout.len)));
        let varies = |at: &usize| sent.iter().any(|it| it[*at] != sent[0][*at]);
        Some(Self {
            algorithm: algorithm.clone(),
            layout,
            hits: hits.len(),
            trials,
            bits: bits - f64::from(fitted_bits(algorithm)),
            weight,
            varying_len: (0..layout.len).filter(varies).count(),
        })
    }

    pub(super) fn fits(&self, sample: &[u8], span: &Range<usize>) -> bool {
        let read = self.layout.read(sample, span);
        read.is_some_and(|(input, received)| self.algorithm.compute(&input) == received)
    }

    /// As a description gives it, for frames that start at this offset of a span.
    pub(super) fn checksum(&self, start: isize) -> Option<Checksum> {
        let Layout { from, skip, format, is_over_hex, .. } = self.layout;
        let from = (from - start).try_into().ok()?;
        Some(Checksum { algorithm: self.algorithm.clone(), format, from, skip, is_over_hex })
    }

    /// Orders checksums that fit equally well. The longest comes first, since a part of a checksum
    /// can be one too, and then the simplest.
    pub(super) fn rank(&self) -> impl Ord + use<> {
        let Layout { from, skip, end, len, is_over_hex, .. } = self.layout;
        let is_odd_width = !self.algorithm.width().is_multiple_of(8);
        let is_crc = matches!(self.algorithm, Algorithm::Crc(_));
        let place = (end != 0, is_crc, is_odd_width, is_over_hex, skip, from.abs());
        // The high bytes of a wide sum are 0, so any 0 next to a sum would fit.
        let is_wide_sum = !is_crc && self.algorithm.mask() > 0xFFFF;
        (Reverse(self.varying_len), fitted_bits(&self.algorithm), is_wide_sum, Reverse(len), place)
    }

    /// Whether the two differ only in the constant bytes that a fitted start value stands for.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        let key = |it: &Self| {
            let Layout { skip, end, len, format, is_over_hex, .. } = it.layout;
            (skip, end, len, format, is_over_hex, fitted_bits(&it.algorithm))
        };
        key(self) == key(other)
    }
}

/// How many bits of an algorithm were computed from the frames, and not guessed.
fn fitted_bits(algorithm: &Algorithm) -> u32 {
    let width = algorithm.width();
    let cost = |value: u32| match value {
        0 => 0,
        _ if value == algorithm.mask() => 1,
        _ => width,
    };
    match algorithm {
        Algorithm::Sum { init, .. } => cost(*init),
        Algorithm::Xor { init } => cost((*init).into()),
        Algorithm::Crc(crc) if CATALOG.iter().all(|it| it.parameters != crc.parameters) => {
            let CrcParameters { init, xorout, .. } = crc.parameters;
            width + 1 + cost(init) + cost(xorout)
        }
        _ => 0,
    }
}

/// The chance that one frame fits by accident. Sums of similar frames take few values, so it is at
/// least the chance that a frame fits the checksum of another.
fn chance(algorithm: &Algorithm, fitting: &[CheckedBytes<'_>]) -> f64 {
    let received = fitting.iter().map(|(_, received)| *received);
    let equal_pairs =
        count_values(received.clone()).iter().map(|(_, count)| count * (count - 1)).sum();
    let among_frames = share(equal_pairs, fitting.len() * fitting.len().saturating_sub(1));
    // With few frames, no two may be equal by luck. Only a CRC is sure to use all its values.
    let span = match algorithm {
        Algorithm::Crc(_) => algorithm.mask(),
        _ => received.clone().max().unwrap_or(0) - received.min().unwrap_or(0),
    };
    among_frames.max(1.0 / (f64::from(span) + 1.0))
}

/// Whether the value only repeats one covered byte, as a doubled length or address does.
fn is_copy(fitting: &[CheckedBytes<'_>], layout: Layout) -> bool {
    let shortest = fitting.iter().map(|(input, _)| input.len()).min().unwrap_or(0);
    let repeats = |at: usize, shift: usize| {
        fitting.iter().all(|(input, received)| input[at] == (received >> shift) as u8)
    };
    layout.format.encoding == Encoding::Binary
        && (0..layout.len).all(|byte| (0..shortest).any(|at| repeats(at, 8 * byte)))
}

//! Finds the checksum in the frames of a [`Split`]: its algorithm, its range and how it is sent.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::ops::Range;
use std::sync::LazyLock;

use super::chance::{Effort, evidence, mode, share, tally};
use super::crc::{self, Checked};
use super::split::{MAX_CONSTANT_RUN, MAX_WEIGHT, Split, SplitBy};
use crate::protocol::checksum::algorithm::{Algorithm, Crc, Sign};
use crate::protocol::checksum::catalog::{CATALOG, CrcParameters};
use crate::protocol::checksum::scheme::Checksum;
use crate::protocol::number::{ByteOrder, Encoding, NumberFormat};
use crate::wire::text::hex_value;

/// Where a checksum may end, counted from the end of a span. The likeliest come first. The last
/// ones are for a checksum that follows the end mark.
const ENDS: [isize; 10] = [0, 1, 2, -1, -2, -3, 3, 4, 5, 6];
/// The most bytes at the start of a span that a checksum may leave out.
const MAX_FROM: isize = 12;
/// The most bytes of an end mark that it may leave out.
const MAX_SKIP: isize = 2;
/// Each guess is first tried on this many frames.
const PROBES: usize = 8;
/// The share of the frames that a checksum must fit. The rest may be damaged, hold escapes or have
/// another shape.
const MIN_SHARE: f64 = 0.3;

/// The work for one split, so that a wrong one leaves some for the others.
const MAX_STEPS: usize = 30_000_000;

/// The algorithms that have no free parameter.
pub(super) static NAMED: LazyLock<Vec<Algorithm>> = LazyLock::new(|| {
    let crcs = CATALOG.iter().map(|crc| Algorithm::Crc(Crc::new(crc.parameters)));
    [Algorithm::Fletcher8, Algorithm::Fletcher16].into_iter().chain(crcs).collect()
});

/// Where a checksum lies in the spans of a split, and what it covers.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// The first covered byte, counted from the start of a span.
    pub(super) from: isize,
    pub(super) skip: usize,
    /// The end of the checksum, counted from the end of a span.
    pub(super) end: isize,
    /// Its length on the wire.
    pub(super) len: usize,
    format: NumberFormat,
    is_over_hex: bool,
}

impl Layout {
    fn received(&self, sample: &[u8], span: &Range<usize>) -> Option<u32> {
        let end = span.end.checked_add_signed(self.end)?;
        self.format.read(sample.get(end.checked_sub(self.len)?..end)?)
    }

    /// The input of the algorithm, and the value in the frame.
    fn read<'a>(&self, sample: &'a [u8], span: &Range<usize>) -> Option<(Cow<'a, [u8]>, u32)> {
        let to = span.end.checked_add_signed(self.end - (self.len + self.skip) as isize)?;
        let covered = sample.get(span.start.checked_add_signed(self.from)?..to)?;
        let input = match self.is_over_hex {
            _ if covered.is_empty() => return None,
            true if covered.len() % 2 == 1 => return None,
            true => {
                covered.chunks(2).map(|it| Some(hex_value(it)? as u8)).collect::<Option<_>>()?
            }
            false => Cow::from(covered),
        };
        Some((input, self.received(sample, span)?))
    }
}

/// A checksum that fits the frames of a split.
#[derive(Clone)]
pub(super) struct Found {
    pub(super) algorithm: Algorithm,
    pub(super) layout: Layout,
    /// How many different frames it fits, and on how many it was tried.
    pub(super) hits: usize,
    pub(super) trials: usize,
    /// The evidence against chance, less the bits that were fitted to the frames.
    pub(super) bits: f64,
    /// How many frames of the split it fits, by their weight.
    weight: usize,
    /// How many of its bytes on the wire vary.
    varying_len: usize,
}

impl Found {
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

    /// Of checksums that fit equally well, the lowest is taken: the longest, since a part of a
    /// checksum can be one too, and then the simplest.
    fn rank(&self) -> impl Ord + use<> {
        let Layout { from, skip, end, len, is_over_hex, .. } = self.layout;
        let is_odd_width = !self.algorithm.mask().count_ones().is_multiple_of(8);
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

/// The checksums that chance cannot explain and that fit about equally well, the best first.
pub(super) fn search(sample: &[u8], split: &Split, effort: &mut Effort) -> Vec<Found> {
    let mut search =
        Search { sample, split, steps_before: effort.steps(), effort, found: Vec::new() };
    let ends = match split.by {
        SplitBy::Checksum { .. } => &ENDS[..1],
        SplitBy::Length | SplitBy::Size => &ENDS[..6],
        SplitBy::Mark => &ENDS,
    };
    for &end in ends {
        for (format, len) in formats() {
            search.at(Layout { from: 0, skip: 0, end, len, format, is_over_hex: false });
        }
    }
    let mut found = search.found;
    // A wrong range can fit a few more frames, whose damage lies outside it.
    let most = found.iter().map(|it| it.weight).max().unwrap_or(0);
    found.retain(|it| it.weight + most.div_ceil(40) >= most);
    found.sort_by_key(Found::rank);
    found
}

/// Each way to send a checksum, with its length.
fn formats() -> impl Iterator<Item = (NumberFormat, usize)> {
    use {ByteOrder::*, Encoding::*};
    let lens: [(_, _, &[usize]); 6] = [
        // Digits come first, since binary frames rule them out at no cost.
        (Hex, Big, &[2, 4, 6, 8]),
        (Hex, Little, &[4, 6, 8]),
        (Binary, Big, &[1, 2]),
        (Binary, Little, &[2, 4, 3]),
        (Binary, Big, &[4, 3]),
        (Decimal, Big, &[3, 5, 10]),
    ];
    lens.into_iter().flat_map(|(encoding, order, lens)| {
        lens.iter().map(move |&len| (NumberFormat { encoding, order }, len))
    })
}

/// How many bits of an algorithm were computed from the frames, and not guessed.
fn fitted_bits(algorithm: &Algorithm) -> u32 {
    let (mask, width) = (algorithm.mask(), algorithm.mask().count_ones());
    let cost = |value: u32| {
        if value == 0 {
            0
        } else if value == mask {
            1
        } else {
            width
        }
    };
    match algorithm {
        Algorithm::Sum { init, .. } => cost(*init),
        Algorithm::Xor { init } => cost((*init).into()),
        Algorithm::Crc(crc) if !NAMED.contains(algorithm) => {
            let CrcParameters { init, xorout, .. } = crc.parameters;
            width + 1 + cost(init) + cost(xorout)
        }
        _ => 0,
    }
}

struct Search<'a> {
    sample: &'a [u8],
    split: &'a Split,
    effort: &'a mut Effort,
    steps_before: usize,
    found: Vec<Found>,
}

impl Search<'_> {
    /// Tries each range for a checksum in this place.
    fn at(&mut self, place: Layout) {
        let Self { sample, split, .. } = *self;
        let Some(widths) = self.widths(place) else { return };
        // Damage may hide a mark, so one byte is always tried after text.
        let is_mark = |back| {
            back == 1 && place.format.encoding != Encoding::Binary
                || split.constant_at_end(sample, place.end - place.len as isize - back).is_some()
        };
        let max_skip = (1..=MAX_SKIP).take_while(|&back| is_mark(back)).count();
        let first = if split.is_chain { place.end } else { -MAX_SKIP };
        let lead = (0..MAX_CONSTANT_RUN as isize)
            .take_while(|&at| split.constant_at_start(sample, at).is_some());
        let last = MAX_FROM.max(lead.count() as isize + MAX_FROM / 2);
        let encodings: &[bool] =
            if place.format.encoding == Encoding::Binary { &[false] } else { &[false, true] };
        for (&is_over_hex, skip) in
            encodings.iter().flat_map(|it| (0..=max_skip).map(move |skip| (it, skip)))
        {
            let mut polynomials = None;
            for from in first..=last {
                if self.effort.is_spent() || self.effort.steps() - self.steps_before > MAX_STEPS {
                    return;
                }
                self.over(Layout { from, skip, is_over_hex, ..place }, &widths, &mut polynomials);
                // Leaving out a constant byte does not change the polynomials.
                polynomials.take_if(|_| split.constant_at_start(sample, from).is_none());
            }
        }
    }

    /// The widths in bits that a checksum in this place can have. `None` if it holds no number
    /// that varies.
    fn widths(&self, place: Layout) -> Option<Vec<u8>> {
        let spans = self.split.distinct.iter();
        let mut values = Vec::from_iter(spans.filter_map(|it| place.received(self.sample, &it.0)));
        let is_number = share(values.len(), self.split.distinct.len()) >= MIN_SHARE;
        if !is_number || tally(values.iter().copied()).len() < 3 {
            return None;
        }
        // The highest values may be damaged.
        values.sort_unstable();
        let seen = (values[values.len() * 7 / 8] | 1).ilog2() as u8 + 1;
        let fits = |width: &u8| place.format.len_for(u32::MAX >> (32 - width)) == place.len;
        let full = (seen..=32).rev().filter(fits).find(|width| width.is_multiple_of(8))?;
        Some([full].into_iter().chain(Some(seen).filter(|it| *it != full && fits(it))).collect())
    }

    /// Tries each algorithm over this range.
    fn over(
        &mut self,
        layout: Layout,
        widths: &[u8],
        polynomials: &mut Option<Vec<CrcParameters>>,
    ) {
        let Self { sample, split, .. } = *self;
        let read = split.distinct.iter().filter_map(|it| Some((layout.read(sample, &it.0)?, it.1)));
        let read = Vec::from_iter(read);
        if share(read.len(), split.distinct.len()) < MIN_SHARE {
            return;
        }
        let frames =
            Vec::from_iter(read.iter().map(|((input, received), _)| (&input[..], *received)));
        let probes = &frames[..frames.len().min(PROBES)];
        let has_width = |it: &&Algorithm| widths.contains(&(it.mask().count_ones() as u8));
        let mut guesses = Vec::from_iter(widths.iter().flat_map(|&width| sums(probes, width)));
        let polynomials = polynomials.get_or_insert_with(|| {
            widths.iter().flat_map(|&it| crc::polynomials(&frames, it, self.effort)).collect()
        });
        let some = &frames[..frames.len().min(6 * PROBES)];
        let len_of = |frames: &[Checked<'_>]| frames.iter().map(|it| it.0.len() + 4).sum::<usize>();
        for &plain in polynomials.iter() {
            self.effort.spend(10 * len_of(some) + 2000 * usize::from(plain.width));
            guesses.extend(crc::completed(plain, some));
        }
        self.effort.spend(10 * frames.len());
        for algorithm in guesses.iter().chain(NAMED.iter().filter(has_width)) {
            // Each is weighed on all frames, and on the repeated ones.
            self.effort.guesses += 2;
            self.effort.spend(len_of(probes));
            let mut hits =
                probes.iter().filter(|(input, received)| algorithm.compute(input) == *received);
            if hits.nth(1).is_some() {
                self.effort.spend(len_of(&frames));
                let weights = read.iter().map(|(_, count)| *count.min(&MAX_WEIGHT));
                let found = self.judge(algorithm, layout, frames.iter().copied().zip(weights));
                self.found.extend(found);
            }
        }
    }

    /// Tries an algorithm on all frames, and weighs the result against chance.
    fn judge<'f>(
        &self,
        algorithm: &Algorithm,
        layout: Layout,
        frames: impl Iterator<Item = (Checked<'f>, usize)>,
    ) -> Option<Found> {
        let frames = Vec::from_iter(frames);
        let fits = |(input, received): &Checked<'_>| algorithm.compute(input) == *received;
        let fitting = Vec::from_iter(frames.iter().filter(|(frame, _)| fits(frame)).copied());
        let weights = self.split.distinct.iter().map(|(_, count)| *count.min(&MAX_WEIGHT));
        let weight = fitting.iter().map(|(_, weight)| weight).sum();
        if share(weight, weights.clone().sum()) < MIN_SHARE {
            return None;
        }
        // Of the frames that occur at least so often, those that fit and the number tried.
        let count = |least: usize| {
            let mut hits = Vec::from_iter(fitting.iter().filter(|it| it.1 >= least).map(|it| it.0));
            let misses = weights.clone().filter(|&weight| weight >= least).count() - hits.len();
            // Frames that differ only outside the range are one piece of evidence.
            hits.sort_unstable();
            hits.dedup();
            let trials = match self.split.by {
                SplitBy::Checksum { offsets } => offsets,
                _ => hits.len() + misses,
            };
            (evidence(hits.len(), trials, chance(algorithm, &hits)), hits, trials)
        };
        // Where few frames differ, the damaged ones outnumber them. Those do not repeat.
        let (all, repeated) = (count(1), count(2));
        let (bits, hits, trials) = if repeated.0 > all.0 { repeated } else { all };
        let bits = bits - f64::from(fitted_bits(algorithm));
        if bits < self.effort.needed_bits() || is_copy(&hits, layout) {
            return None;
        }
        let sent = Vec::from_iter(hits.iter().map(|it| layout.format.write(it.1, layout.len)));
        let varies = |at: &usize| sent.iter().any(|it| it[*at] != sent[0][*at]);
        let varying_len = (0..layout.len).filter(varies).count();
        let (algorithm, hits) = (algorithm.clone(), hits.len());
        Some(Found { algorithm, layout, hits, trials, bits, weight, varying_len })
    }
}

/// The sums and the XOR of this width, each with the start value that fits most of these frames.
fn sums(frames: &[Checked<'_>], bits: u8) -> Vec<Algorithm> {
    let mask = u32::MAX >> (32 - bits);
    let sum = |input: &[u8]| input.iter().fold(0_u32, |sum, &byte| sum.wrapping_add(byte.into()));
    let usual = |init: &dyn Fn(&[u8], u32) -> u32| {
        mode(frames.iter().map(|&(input, received)| init(input, received) & mask)).map(|it| it.0)
    };
    let signed = Sign::ALL.into_iter().filter_map(|sign| {
        let total = |received: u32| match sign {
            Sign::Plain => received,
            Sign::Negated => received.wrapping_neg(),
            Sign::Inverted => !received,
        };
        let init = usual(&|input, received| total(received).wrapping_sub(sum(input)))?;
        Some(Algorithm::Sum { bits, init, sign })
    });
    let xor = usual(&|input, received| input.iter().fold(received, |xor, &it| xor ^ u32::from(it)));
    signed
        .chain(xor.filter(|_| bits <= 8).map(|init| Algorithm::Xor { init: init as u8 }))
        .collect()
}

/// The chance that one frame fits by accident. Sums of similar frames take few values, so it is at
/// least the chance that a frame fits the checksum of another.
fn chance(algorithm: &Algorithm, fitting: &[Checked<'_>]) -> f64 {
    let received = fitting.iter().map(|(_, received)| *received);
    let equal_pairs = tally(received.clone()).iter().map(|(_, count)| count * (count - 1)).sum();
    let among_frames = share(equal_pairs, fitting.len() * fitting.len().saturating_sub(1));
    // With few frames, no two may be equal by luck. Only a CRC is sure to use all its values.
    let span = match algorithm {
        Algorithm::Crc(_) => algorithm.mask(),
        _ => received.clone().max().unwrap_or(0) - received.min().unwrap_or(0),
    };
    among_frames.max(1.0 / (f64::from(span) + 1.0))
}

/// Whether the value only repeats one covered byte, as a doubled length or address does.
fn is_copy(fitting: &[Checked<'_>], layout: Layout) -> bool {
    let shortest = fitting.iter().map(|(input, _)| input.len()).min().unwrap_or(0);
    let repeats = |at: usize, shift: usize| {
        fitting.iter().all(|(input, received)| input[at] == (received >> shift) as u8)
    };
    layout.format.encoding == Encoding::Binary
        && (0..layout.len).all(|byte| (0..shortest).any(|at| repeats(at, 8 * byte)))
}

//! Finds the checksum in the frames of a [`Split`]: its algorithm, its range and how it is sent.

use std::sync::LazyLock;

use super::chance::{count_values, mode, share};
use super::checksum_fit::{ChecksumFit, MIN_SHARE};
use super::crc::{self, CheckedBytes};
use super::effort::Effort;
use super::layout::Layout;
use super::split::{MAX_CONSTANT_RUN, MAX_WEIGHT, Split, SplitBy};
use crate::protocol::checksum::algorithm::{Algorithm, Crc, Sign};
use crate::protocol::checksum::catalog::{CATALOG, CrcParameters};
use crate::protocol::number::Encoding;

/// Where a checksum may end, counted from the end of a span, if not right there.
const OTHER_ENDS: [isize; 5] = [1, 2, -1, -2, -3];
/// The most bytes at the start of a span that a checksum may leave out.
const MAX_FROM: isize = 12;
/// The most bytes of an end mark that it may leave out.
const MAX_SKIP: isize = 2;
/// A flag or a small counter can follow from the other bytes as a narrower checksum would.
const MIN_WIDTH: u8 = 5;
/// Each guess is first tried on this many frames.
const PROBES: usize = 8;
/// A CRC's start value and final XOR are computed from this many frames.
const MAX_FRAMES_FOR_CRC: usize = 6 * PROBES;
/// A checksum has at least this many different values. A flag has fewer.
const MIN_VALUES: usize = 3;
/// A checksum fits as well as the best one if it misses at most one more in this many frames.
const FRAMES_PER_EXTRA_MISS: usize = 40;
/// The algorithms that have no free parameter.
pub(super) static NAMED_ALGORITHMS: LazyLock<Vec<Algorithm>> = LazyLock::new(|| {
    let crcs = CATALOG.iter().map(|crc| Algorithm::Crc(Crc::new(crc.parameters)));
    [Algorithm::Fletcher8, Algorithm::Fletcher16].into_iter().chain(crcs).collect()
});

/// How long a split is searched while no checksum fits.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Depth {
    /// Only where most checksums are: next to a mark. This allows many more splits.
    Quick,
    Full,
}

/// The checksums that chance cannot explain and that fit about equally well, the best first.
pub(super) fn search(
    sample: &[u8],
    split: &Split,
    depth: Depth,
    effort: &mut Effort,
) -> Vec<ChecksumFit> {
    let steps_before = effort.steps();
    let mut search = Search { sample, split, depth, steps_before, effort, found: Vec::new() };
    Layout::all_ending_at(0).for_each(|place| search.at(place));
    // The checksum may follow an end mark.
    let mark_len = split.constants_from_end(sample, 0).len();
    if split.by == SplitBy::Mark && (depth == Depth::Full || mark_len <= MAX_SKIP as usize) {
        for skip in 1..=MAX_SKIP.min(mark_len as isize) {
            let after_mark = |it: Layout| Layout { end: skip + it.len as isize, ..it };
            Layout::all_ending_at(0).map(after_mark).for_each(|place| search.at(place));
        }
    }
    // What was found may be only a part of the checksum.
    let goes_on = depth == Depth::Full || !search.found.is_empty();
    if goes_on && !matches!(split.by, SplitBy::Checksum { .. }) {
        OTHER_ENDS.into_iter().flat_map(Layout::all_ending_at).for_each(|place| search.at(place));
    }
    let mut found = search.found;
    // A wrong range can fit a few more frames, whose damage lies outside it.
    let most = found.iter().map(|it| it.weight).max().unwrap_or(0);
    found.retain(|it| it.weight + most.div_ceil(FRAMES_PER_EXTRA_MISS) >= most);
    found.sort_by_key(ChecksumFit::rank);
    found
}

struct Search<'a> {
    sample: &'a [u8],
    split: &'a Split,
    depth: Depth,
    effort: &'a mut Effort,
    steps_before: usize,
    found: Vec<ChecksumFit>,
}

impl Search<'_> {
    fn is_spent(&self) -> bool {
        // The work for one split, so that a wrong one leaves some for the others.
        let max_steps = match self.depth {
            Depth::Quick if self.found.is_empty() => 3_000_000,
            Depth::Quick => 8_000_000,
            Depth::Full => 20_000_000,
        };
        self.effort.is_spent() || self.effort.steps() - self.steps_before > max_steps
    }

    /// Tries each range for a checksum in this place.
    fn at(&mut self, place: Layout) {
        let Self { sample, split, .. } = *self;
        if self.is_spent() {
            return;
        }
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
                if self.is_spent() {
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
        if !is_number || count_values(values.iter().copied()).len() < MIN_VALUES {
            return None;
        }
        // The highest values may be damaged.
        values.sort_unstable();
        let seen = MIN_WIDTH.max((values[values.len() * 7 / 8] | 1).ilog2() as u8 + 1);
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
        let has_width = |it: &&Algorithm| widths.contains(&(it.width() as u8));
        let mut guesses = Vec::from_iter(widths.iter().flat_map(|&width| sums(probes, width)));
        let polynomials = polynomials.get_or_insert_with(|| {
            widths.iter().flat_map(|&it| crc::polynomials(&frames, it, self.effort)).collect()
        });
        let some = &frames[..frames.len().min(MAX_FRAMES_FOR_CRC)];
        let len_of =
            |frames: &[CheckedBytes<'_>]| frames.iter().map(|it| it.0.len() + 4).sum::<usize>();
        for &plain in polynomials.iter() {
            self.effort.spend(10 * len_of(some) + 2000 * usize::from(plain.width));
            guesses.extend(crc::completed(plain, some));
        }
        self.effort.spend(10 * frames.len());
        for algorithm in guesses.iter().chain(NAMED_ALGORITHMS.iter().filter(has_width)) {
            // Each is weighed on all frames, and on the repeated ones.
            self.effort.guesses += 2;
            self.effort.spend(len_of(probes));
            let mut hits =
                probes.iter().filter(|(input, received)| algorithm.compute(input) == *received);
            if hits.nth(1).is_some() {
                self.effort.spend(len_of(&frames));
                let weights = read.iter().map(|(_, count)| *count.min(&MAX_WEIGHT));
                let weighted = frames.iter().copied().zip(weights);
                let found = ChecksumFit::judge(split, algorithm, layout, weighted);
                self.found.extend(found.filter(|it| it.bits >= self.effort.needed_bits()));
            }
        }
    }
}

/// The sums and the XOR of this width, each with the start value that fits most of these frames.
fn sums(frames: &[CheckedBytes<'_>], bits: u8) -> Vec<Algorithm> {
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

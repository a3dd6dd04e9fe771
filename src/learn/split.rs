//! Ways to split a sample into frames, before anything is known about a checksum.

use std::ops::Range;

use super::chance::{count_values, evenly_spaced, evidence, mode, share};
use super::length::{LengthFormat, MAX_OFFSET, MAX_PLUS, MIN_PLUS};
use super::marks::{MIN_FRAMES, Mark, USUAL_ENDS};
use crate::protocol::described::description::MAX_FRAME_LEN;

/// A shorter frame has no room for a mark, data and a checksum.
pub(super) const MIN_FRAME_LEN: usize = 3;
/// The largest fixed size that is tried.
const MAX_SIZE: usize = 1100;
/// The most constant bytes that are followed on each side of a frame's bound.
pub(super) const MAX_CONSTANT_RUN: usize = 10;
/// How far before a mark a length field may lie, in frames that start with their length.
const MAX_LEAD: usize = 2;
/// How many of a mark's positions each size and length field is tried on.
const PROBES: usize = 80;
/// The evidence at which a split is worth a search for a checksum.
const MIN_BITS: f64 = 18.0;
/// How many marks get every format of length, and how many splits of each kind are kept.
const SHORTLIST: usize = 10;
/// How many marks are tried in pairs.
const PAIRED_MARKS: usize = 6;
/// The kinds of chain: by a length, a size, a regular mark and a frequent mark.
pub(super) const KINDS: usize = 4;
/// A byte is constant if it is the same in this share of the different frames. The rest allows for
/// damage, and for marks that stand in the data by chance.
pub(super) const CONSTANT_SHARE: f64 = 0.8;
/// A frame that repeats is not damaged by chance, so it counts up to this many times in a share.
pub(super) const MAX_WEIGHT: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SplitBy {
    Length,
    Size,
    Mark,
    /// A checksum alone, which was tried at this many offsets.
    Checksum {
        offsets: usize,
    },
}

/// Where frames may lie. The true bounds may be a few bytes off, by the same amount in each frame.
pub(super) struct Split {
    pub(super) by: SplitBy,
    /// Each span, in order.
    pub(super) spans: Vec<Range<usize>>,
    /// One span for each different content, and how often it occurs. Repeated ones come first,
    /// since they are the least likely to be damaged.
    pub(super) distinct: Vec<(Range<usize>, usize)>,
    /// Each span ends where one like it starts.
    pub(super) is_chain: bool,
    /// The evidence that the split is not due to chance.
    pub(super) bits: f64,
}

impl Split {
    /// Enough different frames to tell checksums apart, and few enough to try many.
    const MAX_DISTINCT: usize = 128;

    pub(super) fn new(sample: &[u8], by: SplitBy, spans: Vec<Range<usize>>, bits: f64) -> Self {
        let mut sorted = spans.clone();
        sorted.sort_by_key(|span| &sample[span.clone()]);
        let runs = sorted.chunk_by(|a, b| sample[a.clone()] == sample[b.clone()]);
        let mut distinct = Vec::from_iter(runs.map(|run| (run[run.len() / 2].clone(), run.len())));
        fastrand::Rng::with_seed(0).shuffle(&mut distinct);
        distinct.sort_by_key(|(_, count)| *count == 1);
        distinct.truncate(Self::MAX_DISTINCT);
        Self { by, spans, distinct, is_chain: true, bits }
    }

    /// The byte that nearly all frames have at this offset from their start.
    pub(super) fn constant_at_start(&self, sample: &[u8], offset: isize) -> Option<u8> {
        self.constant(sample, |span| span.start.checked_add_signed(offset))
    }

    /// The same, counted from their end.
    pub(super) fn constant_at_end(&self, sample: &[u8], offset: isize) -> Option<u8> {
        self.constant(sample, |span| span.end.checked_add_signed(offset))
    }

    /// The run of constant bytes that starts at this offset from their end.
    pub(super) fn constants_from_end(&self, sample: &[u8], offset: isize) -> Vec<u8> {
        let run = (offset..).map_while(|at| self.constant_at_end(sample, at));
        run.take(MAX_CONSTANT_RUN).collect()
    }

    pub(super) fn mean_len(&self) -> usize {
        self.spans.iter().map(Range::len).sum::<usize>() / self.spans.len().max(1)
    }

    fn constant(&self, sample: &[u8], at: impl Fn(&Range<usize>) -> Option<usize>) -> Option<u8> {
        let bytes = self.distinct.iter().filter_map(|(span, count)| {
            Some(std::iter::repeat_n(sample.get(at(span)?)?, *count.min(&MAX_WEIGHT)))
        });
        let bytes = Vec::from_iter(bytes.flatten());
        let (&byte, count) = mode(bytes.iter().copied())?;
        (share(count, bytes.len()) >= CONSTANT_SHARE).then_some(byte)
    }

    /// Moves the bounds back over constant bytes, to where a checksum would end. Splits by
    /// different parts of one mark then become the same.
    fn aligned(mut self, sample: &[u8], is_chain: bool) -> Self {
        let run = |is_constant: &dyn Fn(isize) -> bool| {
            (1..=MAX_CONSTANT_RUN).take_while(|&back| is_constant(-(back as isize))).count()
        };
        let at_end = run(&|offset| self.constant_at_end(sample, offset).is_some());
        let at_start = match is_chain {
            true => at_end,
            false => run(&|offset| self.constant_at_start(sample, offset).is_some()),
        };
        let moved = |span: &Range<usize>| {
            let span = span.start.checked_sub(at_start)?..span.end.checked_sub(at_end)?;
            (span.len() >= MIN_FRAME_LEN).then_some(span)
        };
        self.spans = self.spans.iter().filter_map(moved).collect();
        self.distinct = self.distinct.iter().filter_map(|it| Some((moved(&it.0)?, it.1))).collect();
        Self { is_chain, ..self }
    }

    /// Whether nearly all spans of both are the same.
    fn is_like(&self, other: &Self) -> bool {
        const MIN_SHARE: f64 = 0.9;
        let is_shared = |span: &&Range<usize>| {
            let found = other.spans.binary_search_by_key(&span.start, |it| it.start);
            found.is_ok_and(|index| other.spans[index] == **span)
        };
        let most = self.spans.len().max(other.spans.len());
        share(self.spans.iter().filter(is_shared).count(), most) >= MIN_SHARE
    }
}

/// Splits in which each frame reaches from a mark to the same mark. The likeliest come first.
pub(super) fn chains(sample: &[u8], marks: &[Mark]) -> Vec<Split> {
    let formats = LengthFormat::all();
    let mut counts = Vec::from_iter(marks.iter().map(|mark| mark.positions.len()));
    counts.sort_unstable();
    let frequent = counts.iter().rev().nth(SHORTLIST).copied().unwrap_or(0);
    let by_length = marks.iter().enumerate().filter_map(|(rank, mark)| {
        let is_likely = rank < 2 * SHORTLIST || mark.positions.len() > frequent;
        let formats = if is_likely { &formats } else { &formats[..LengthFormat::COMMON] };
        MarkPair { sample, from: mark, to: mark }.by_length(formats)
    });
    let by_size =
        marks.iter().filter_map(|mark| MarkPair { sample, from: mark, to: mark }.by_size());
    let usual = marks.iter().filter(|mark| USUAL_ENDS.contains(&&mark.bytes[..]));
    let (usual, regular) = (usual.filter(|it| it.regularity > 0.0), marks.iter());
    let by_regular = usual.take(3).chain(regular.take(4 * SHORTLIST));
    let by_frequent = Mark::most_frequent(marks).into_iter().take(2 * SHORTLIST);
    interleaved([
        shortlist(ranked(sample, by_length), sample, true),
        shortlist(ranked(sample, by_size), sample, true),
        shortlist(by_regular.map(|it| by_mark(sample, it)), sample, true),
        shortlist(by_frequent.map(|it| by_mark(sample, it)), sample, true),
    ])
}

/// Splits in which each frame reaches from one mark to another: two shapes that take turns, or
/// frames with other bytes between them.
pub(super) fn pairs(sample: &[u8], marks: &[Mark]) -> Vec<Split> {
    let mut chosen: Vec<&Mark> = Vec::new();
    let frequent = Mark::most_frequent(marks);
    for mark in marks.iter().zip(frequent).flat_map(<[_; 2]>::from).chain(marks) {
        if chosen.len() < PAIRED_MARKS && !chosen.iter().any(|it| mark.goes_with(it)) {
            chosen.push(mark);
        }
    }
    let steps = chosen.iter().flat_map(|&from| {
        let others = chosen.iter().filter(move |to| to.bytes != from.bytes);
        others.map(move |&to| MarkPair { sample, from, to })
    });
    let formats = LengthFormat::all();
    let by_length = steps.clone().filter_map(|it| it.by_length(&formats));
    interleaved([
        shortlist(ranked(sample, by_length), sample, false),
        shortlist(ranked(sample, steps.clone().filter_map(|it| it.by_size())), sample, false),
        shortlist(ranked(sample, steps.map(|it| it.by_next_mark())), sample, false),
    ])
}

/// The spans of a split, and the evidence for it.
struct RawSplit(SplitBy, Vec<Range<usize>>, f64);

/// Prefers splits that cover the sample, with many frames and a rare mark.
fn ranked(sample: &[u8], all: impl Iterator<Item = RawSplit>) -> impl Iterator<Item = RawSplit> {
    let mut scored = Vec::from_iter(all.map(|it| {
        let RawSplit(_, spans, bits) = &it;
        let covered = share(spans.iter().map(Range::len).sum(), sample.len());
        (covered * covered * bits / (spans.len().max(1) as f64).sqrt(), it)
    }));
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    scored.into_iter().take(4 * SHORTLIST).map(|(_, spans)| spans)
}

fn shortlist(all: impl Iterator<Item = RawSplit>, sample: &[u8], is_chain: bool) -> Vec<Split> {
    let mut kept: Vec<Split> = Vec::new();
    for RawSplit(by, spans, bits) in all {
        let split = Split::new(sample, by, spans, bits).aligned(sample, is_chain);
        if split.spans.len() >= MIN_FRAMES && !kept.iter().any(|it| it.is_like(&split)) {
            kept.push(split);
        }
        if kept.len() == SHORTLIST {
            break;
        }
    }
    kept
}

/// The first of each list, then the second of each, and so on, without repeats.
fn interleaved<const N: usize>(lists: [Vec<Split>; N]) -> Vec<Split> {
    let mut all = Vec::from_iter(lists.into_iter().flat_map(|list| list.into_iter().enumerate()));
    all.sort_by_key(|(rank, _)| *rank);
    let mut kept: Vec<Split> = Vec::new();
    for (_, split) in all {
        if !kept.iter().any(|it| it.by == split.by && it.is_like(&split)) {
            kept.push(split);
        }
    }
    kept
}

fn by_mark(sample: &[u8], mark: &Mark) -> RawSplit {
    MarkPair { sample, from: mark, to: mark }.by_next_mark()
}

/// Two marks, which may be the same. It looks for a rule that gives the distance between them.
#[derive(Clone, Copy)]
struct MarkPair<'a> {
    sample: &'a [u8],
    from: &'a Mark,
    to: &'a Mark,
}

impl MarkPair<'_> {
    fn by_next_mark(self) -> RawSplit {
        let spans = self.spans(|at| Some(self.to.positions_from(at + 1).first()? - at));
        // The tail of a normal distribution.
        let bits = self.from.regularity.max(0.0).powi(2) / 2.0 * std::f64::consts::LOG2_E;
        RawSplit(SplitBy::Mark, spans, bits)
    }

    fn by_size(self) -> Option<RawSplit> {
        let mut hits = vec![0; MAX_SIZE];
        let (_, bits) = self.best_step(&mut hits, |_| Some(MIN_FRAME_LEN as isize))?;
        // Twice the true size fits about as often as the true size.
        let most = hits.iter().max()?;
        let size = MIN_FRAME_LEN + hits.iter().position(|count| count * 5 >= most * 4)?;
        let spans = self.spans(|_| Some(size));
        Some(RawSplit(SplitBy::Size, spans, bits)).map(|it| self.scaled(it))
    }

    fn by_length(self, formats: &[LengthFormat]) -> Option<RawSplit> {
        let mut best: Option<(f64, _, _, _)> = None;
        for format in formats {
            for offset in 0..=MAX_LEAD + MAX_OFFSET {
                let least = move |at: usize| {
                    let count = format.read(self.sample, (at + offset).checked_sub(MAX_LEAD)?)?;
                    (count <= MAX_FRAME_LEN).then_some(count as isize + MIN_PLUS)
                };
                let mut hits = [0; (MAX_PLUS - MIN_PLUS + 1) as usize];
                if let Some((step, bits)) = self.best_step(&mut hits, least)
                    && best.as_ref().is_none_or(|(most, ..)| bits > *most)
                {
                    best = Some((bits, least, step, MAX_LEAD.saturating_sub(offset)));
                }
            }
        }
        let (bits, least, step, lead) = best?;
        let spans = self.spans(|at| usize::try_from(least(at)? + step as isize).ok());
        let with_lead = |span: &Range<usize>| Some(span.start.checked_sub(lead)?..span.end - lead);
        let spans = Vec::from_iter(spans.iter().filter_map(with_lead));
        // A constant byte fits every fixed size.
        let other_sizes: usize =
            count_values(spans.iter().map(Range::len)).iter().skip(1).map(|it| it.1).sum();
        (other_sizes >= 2).then(|| self.scaled(RawSplit(SplitBy::Length, spans, bits)))
    }

    /// Counts in `hits` how often the second mark lies at each distance beyond `least` from the
    /// first. Returns the index with the most hits and its evidence, if that is enough.
    #[inline]
    fn best_step(
        self,
        hits: &mut [usize],
        least: impl Fn(usize) -> Option<isize>,
    ) -> Option<(usize, f64)> {
        for &at in evenly_spaced(&self.from.positions, PROBES) {
            let Some(least) = least(at) else { continue };
            let first = at + least.max(MIN_FRAME_LEN as isize) as usize;
            for &next in self.to.positions_from(first) {
                match hits.get_mut(((next - at) as isize - least) as usize) {
                    Some(count) => *count += 1,
                    None => break,
                }
            }
        }
        let probes = self.from.positions.len().min(PROBES);
        let (step, &most) = hits.iter().enumerate().rev().max_by_key(|(_, count)| **count)?;
        let nearby = share(hits.iter().sum(), hits.len() * probes);
        let bits =
            evidence(most, probes, nearby.max(share(self.to.positions.len(), self.sample.len())));
        (bits >= MIN_BITS).then_some((step, bits))
    }

    /// Scales the evidence from the probes to the spans, which do not overlap as probes may.
    fn scaled(self, RawSplit(by, spans, bits): RawSplit) -> RawSplit {
        let bits = bits * share(spans.len(), self.from.positions.len().min(PROBES));
        RawSplit(by, spans, bits)
    }

    /// The spans that start at the first mark, have the length `len_at` and reach the second.
    fn spans(self, len_at: impl Fn(usize) -> Option<usize>) -> Vec<Range<usize>> {
        let mut spans: Vec<Range<usize>> = Vec::new();
        for &at in &self.from.positions {
            if spans.last().is_none_or(|last| last.end <= at)
                && let Some(len @ MIN_FRAME_LEN..=MAX_FRAME_LEN) = len_at(at)
                && self.sample.get(at + len..).is_some_and(|it| it.starts_with(&self.to.bytes))
            {
                spans.push(at..at + len);
            }
        }
        spans
    }
}

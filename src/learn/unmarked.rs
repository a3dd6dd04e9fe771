//! Finds frames by their checksum alone: in a protocol with no marks, and in the gaps that the
//! known shapes leave.

use std::ops::Range;

use super::chance::{count_values, evidence, share};
use super::checksum::NAMED_ALGORITHMS;
use super::coverage::Coverage;
use super::effort::Effort;
use super::length;
use super::shape::{start_pattern, with_max_len};
use super::split::{MIN_FRAME_LEN, Split, SplitBy};
use crate::protocol::checksum::algorithm::{Algorithm, Sign};
use crate::protocol::described::description::{Extent, Shape};
use crate::protocol::described::pattern::Pattern;

/// The bytes in which each offset is tried as the start of a frame, and the longest frame tried.
const WINDOW: usize = 1200;
const MAX_SCANNED_LEN: usize = 40;
/// A frame with no mark has its length in its first bytes, and the length leaves out few bytes.
const MAX_LENGTH_OFFSET: usize = 4;
const MAX_PLUS: usize = 12;
/// How many splits are kept.
const SHORTLIST: usize = 4;
/// The evidence at which a split is worth a closer look.
const MIN_BITS: f64 = 30.0;
/// The longest frame that is looked for in a gap, and how many frames are collected.
const MAX_GAP_FRAME_LEN: usize = 300;
const MAX_GAP_FRAMES: usize = 400;
/// A shape that has fewer than one in so many frames may be damage that the checksum misses.
const RAREST_SHAPE: usize = 100;
/// The most shapes of a learnt description.
const MAX_SHAPES: usize = 10;

/// Splits into frames that a common checksum covers from their first byte, the likeliest first.
pub(super) fn splits(sample: &[u8], effort: &mut Effort) -> Vec<Split> {
    let window = &sample[..sample.len().min(WINDOW)];
    let sums = |bits| Sign::ALL.map(|sign| Algorithm::Sum { bits, init: 0, sign });
    let simple = [&sums(8)[..], &sums(16), &[Algorithm::Xor { init: 0 }]].concat();
    let whole_bytes = NAMED_ALGORITHMS.iter().filter(|it| it.width().is_multiple_of(8));
    let mut found = Vec::new();
    for algorithm in simple.iter().chain(whole_bytes) {
        let spans = fitting_spans(window, algorithm);
        // A rule is a size, or the offset of a length and what it leaves out.
        let rules = |span: &Range<usize>| {
            let frame = &window[span.clone()];
            let lengths =
                frame.iter().take(MAX_LENGTH_OFFSET).enumerate().filter_map(|(at, &count)| {
                    Some((
                        Some(at),
                        frame.len().checked_sub(count.into()).filter(|&it| it <= MAX_PLUS)?,
                    ))
                });
            Vec::from_iter(lengths.chain([(None, frame.len())]))
        };
        effort.guesses += 2 * (MAX_SCANNED_LEN + MAX_LENGTH_OFFSET * MAX_PLUS) as u64;
        let Some(&(rule, _)) = count_values(spans.iter().flat_map(rules)).first() else { continue };
        let mut spans =
            Vec::from_iter(spans.iter().filter(|it| rules(it).contains(&rule)).cloned());
        spans.dedup_by(|next, last| next.start < last.end);
        let distinct = count_values(spans.iter().map(|span| &window[span.clone()])).len();
        let bits = evidence(distinct, window.len(), 1.0 / f64::from(algorithm.mask()));
        if bits >= MIN_BITS {
            found.push(Split::new(
                sample,
                SplitBy::Checksum { offsets: window.len() },
                spans,
                bits,
            ));
        }
    }
    found.sort_by(|a, b| b.bits.total_cmp(&a.bits));
    found.truncate(SHORTLIST);
    found
}

/// Every span that ends with the checksum of its other bytes, in either byte order.
fn fitting_spans(window: &[u8], algorithm: &Algorithm) -> Vec<Range<usize>> {
    let len = algorithm.width() as usize / 8;
    let value = |bytes: &[u8]| bytes.iter().fold(0, |value, &byte| value << 8 | u32::from(byte));
    let sent = Vec::from_iter(window.windows(len).map(value));
    let mut spans = Vec::new();
    for start in 0..sent.len() {
        let mut running = algorithm.start();
        for at in start + 1..sent.len().min(start + MAX_SCANNED_LEN) {
            running = algorithm.advance(running, &window[at - 1..at]);
            let computed = algorithm.finish(running);
            let swapped = computed.swap_bytes() >> (32 - 8 * len);
            // A run of zeros has the checksum 0.
            if (sent[at] == computed || sent[at] == swapped)
                && computed != 0
                && at - start >= MIN_FRAME_LEN - 1
            {
                spans.push(start..at + len);
            }
        }
    }
    spans
}

/// `known` with more shapes, for frames in its gaps that have the checksum of its first shape.
pub(super) fn with_other_sizes(sample: &[u8], mut known: Coverage) -> Coverage {
    let model = known.shapes[0].clone();
    let Some(checksum) = &model.checksum else { return known };
    // A short checksum fits somewhere in any gap, so such frames must agree on more.
    let is_short = checksum.wire_len() == 1 || checksum.algorithm.mask() <= 0xFF;
    let mut frames = Vec::new();
    for gap in known.gaps().take(MAX_GAP_FRAMES) {
        frames.extend(frames_in(&sample[gap], &model, MAX_GAP_FRAMES - frames.len(), is_short));
    }
    let least = if is_short { 3.max(frames.len() / 20) } else { 2 };
    let least = least.max(known.frames.len() / RAREST_SHAPE);
    while known.shapes.len() < MAX_SHAPES {
        let first = count_values(frames.iter().map(|frame| frame[0])).first().map(|it| it.0);
        let (group, mut rest): (Vec<&[u8]>, Vec<_>) =
            frames.iter().partition(|it| !is_short || Some(it[0]) == first);
        let Some((extent, fitting)) = length::extents(&group).into_iter().next() else { break };
        if fitting.len() < least {
            break;
        }
        let chosen = Vec::from_iter(fitting.iter().map(|&index| group[index]));
        let longest = chosen.iter().map(|frame| frame.len()).max().unwrap_or(0);
        let Shape { endings, escape, checksum, .. } = model.clone();
        let shape =
            Shape { endings, escape, checksum, ..Shape::new(start_pattern(&chosen), extent) };
        let more =
            Coverage::of([&known.shapes[..], &[with_max_len(shape, longest)]].concat(), sample);
        if more.score() > known.score()
            && share(more.frames.len().saturating_sub(known.frames.len()), chosen.len()) > 0.5
        {
            known = more;
        }
        rest.extend(group.iter().filter(|frame| !chosen.contains(frame)));
        frames = rest;
    }
    known
}

/// Up to `limit` frames that follow each other from the start of `gap`, each as short as it can be.
fn frames_in<'a>(mut gap: &'a [u8], model: &Shape, limit: usize, must_fill: bool) -> Vec<&'a [u8]> {
    /// This many frames in a row are not chance, even if they do not fill the gap.
    const LONG_RUN: usize = 12;
    let mut shape = Shape {
        start: Pattern::default(),
        escape: Default::default(),
        max: MAX_GAP_FRAME_LEN,
        ..model.clone()
    };
    let least = model.checksum.as_ref().map_or(0, |it| it.from + it.skip + it.wire_len()) + 1;
    let mut frames = Vec::new();
    while frames.len() < limit {
        let is_frame = |len: &usize| {
            shape.extent = Extent::Size(*len);
            let is_valid = shape.frame(gap, true).is_ok_and(|(_, fit)| fit.is_valid());
            is_valid && gap[..*len].iter().any(|&byte| byte != gap[0])
        };
        let Some(len) =
            (least.max(MIN_FRAME_LEN)..=gap.len().min(MAX_GAP_FRAME_LEN)).find(is_frame)
        else {
            break;
        };
        frames.push(&gap[..len]);
        gap = &gap[len..];
    }
    if must_fill && !gap.is_empty() && frames.len() < LONG_RUN { Vec::new() } else { frames }
}

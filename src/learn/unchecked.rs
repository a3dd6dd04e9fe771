//! Finds the framing of a sample in which no checksum was found.

use super::chance::{MARGIN_BITS, share};
use super::coverage::Coverage;
use super::marks::USUAL_ENDS;
use super::shape;
use super::split::Split;
use crate::protocol::described::description::Extent;
use crate::wire::text::is_printable;

/// The share of the sample that frames without a checksum must cover.
const MIN_SHARE: f64 = 0.7;
/// How many splits are verified.
const MAX_SPLITS: usize = 12;
/// The number of marks, length fields and sizes that are tried is below 2 to this power.
const FRAMING_GUESS_BITS: f64 = 22.0;

/// Whether nearly all bytes are characters or the marks of a text protocol.
pub(crate) fn is_text(sample: &[u8]) -> bool {
    const TEXT_SHARE: f64 = 0.9;
    let is_text = |byte: &&u8| is_printable(**byte) || b"\r\n\t\x02\x03".contains(byte);
    share(sample.iter().filter(is_text).count(), sample.len()) >= TEXT_SHARE
}

/// The shape that reads the sample best, of the splits that chance cannot explain.
pub(super) fn framing(sample: &[u8], chains: &[Split]) -> Option<Coverage> {
    /// Any mark covers the whole sample, so a size or a length that covers nearly as much wins.
    const MARK_WEIGHT: f64 = 0.85;
    /// Twice the frames are worth 3% of the sample.
    const COUNT_WEIGHT: f64 = 0.04;
    /// Among so many frames, two marks do not keep meeting by chance.
    const MIN_MARKED_FRAMES: usize = 30;
    let is_text = is_text(sample);
    let is_line = |split: &Split| {
        let is_line_end = |byte| !is_printable(byte) && USUAL_ENDS.contains(&&[byte][..]);
        is_text && split.constants_from_end(sample, 0).into_iter().any(is_line_end)
    };
    // An end mark that a start mark nearly always follows.
    let is_between_marks = |split: &Split| {
        let [Some(end), Some(_)] = [0, 1].map(|at| split.constant_at_end(sample, at)) else {
            return false;
        };
        let ends = memchr::memchr_iter(end, sample).count();
        let is_usual = USUAL_ENDS.iter().any(|mark| mark[0] == end);
        is_usual
            && split.spans.len() >= MIN_MARKED_FRAMES
            && share(split.spans.len(), ends) >= MIN_SHARE
    };
    let is_clear = |split: &&Split| {
        let is_proven = split.bits >= FRAMING_GUESS_BITS + MARGIN_BITS;
        split.distinct.len() > 2 && (is_proven || is_line(split) || is_between_marks(split))
    };
    let scored = chains.iter().filter(is_clear).take(MAX_SPLITS).filter_map(|split| {
        let coverage = shape::build(sample, split, &[])?.coverage;
        let weight = match coverage.shapes[0].extent {
            _ if is_line(split) => 1.0 / MARK_WEIGHT,
            Extent::Mark => MARK_WEIGHT,
            _ => 1.0,
        };
        // True frames follow each other with no gap, and are not several frames taken as one.
        let count = coverage.frames.len();
        let in_a_row = 1.0 - share(coverage.gaps().count(), count);
        let score = weight * coverage.share() * in_a_row * (count as f64).powf(COUNT_WEIGHT);
        (coverage.share() * in_a_row >= MIN_SHARE).then_some((score, coverage))
    });
    let (_, coverage) = scored.reduce(|best, next| if next.0 > best.0 { next } else { best })?;
    Some(coverage)
}

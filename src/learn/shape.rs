//! Turns a split and its checksum into a shape: the start, the size or length, and the ending.

use super::chance::{count_values, share};
use super::checksum_fit::ChecksumFit;
use super::coverage::{Coverage, best};
use super::length;
use super::marks::USUAL_ENDS;
use super::split::{MAX_CONSTANT_RUN, Split, SplitBy};
use crate::protocol::byte_set::ByteSet;
use crate::protocol::described::description::{Ending, Extent, MAX_FRAME_LEN, Shape};
use crate::protocol::described::pattern::Pattern;

/// Later bytes that are constant in a sample are more often an address or a command than a mark.
const MAX_START_LEN: usize = 2;
/// How far a start pattern reaches, if its first bytes vary.
const MAX_HEADER_LEN: usize = 4;
/// The most values that a byte of a start pattern may have.
const MAX_CHOICES: usize = 4;
/// The share of the frames that a size or a length field must fit.
const MIN_SHARE: f64 = 0.6;
/// How many sizes and length fields are verified.
const MAX_EXTENTS: usize = 4;
/// A value in at most one of this many frames is damage that the checksum does not cover.
const FRAMES_PER_DAMAGED: usize = 50;

/// Damage falls differently on shapes that differ only in their marks. A gain of this share of the
/// sample is more than that.
const CLEAR_GAIN: f64 = 0.03;

/// A shape, and whether its end mark could as well be part of its start, or the reverse.
pub(super) struct BuiltShape {
    pub(super) coverage: Coverage,
    pub(super) is_boundary_guessed: bool,
}

/// Builds the shape that reads the frames of `split` best. `alike` has their checksum, once for each
/// offset that it may start at. It is empty if they have none.
pub(super) fn build(sample: &[u8], split: &Split, alike: &[ChecksumFit]) -> Option<BuiltShape> {
    let found = alike.iter().max_by_key(|it| it.layout.from);
    let spans = split.spans.iter().filter(|span| found.is_none_or(|it| it.fits(sample, span)));
    let valid = Split::new(sample, split.by, spans.cloned().collect(), split.bits);
    let end = found.map_or(0, |it| it.layout.end);
    let checksum_len = found.map_or(0, |it| it.layout.len) as isize;
    let before = (1..=MAX_CONSTANT_RUN as isize)
        .map_while(|back| valid.constant_at_end(sample, end - checksum_len - back));
    let mut before = Vec::from_iter(before);
    before.reverse();

    // The constant bytes after the checksum are the end mark, and then the next frame's start.
    let run = valid.constants_from_end(sample, end);
    let lead = if split.is_chain { end } else { 0 };
    let room = match found {
        Some(it) if split.is_chain => run.len().min((it.layout.from - end) as usize),
        _ => run.len(),
    };
    let last = last_mark_len(sample, &valid, found, &run).filter(|_| split.is_chain);
    let usual = usual_mark_len(&run);
    // One usual byte may also be the start, as in a protocol whose frames begin with 03.
    let seen = usual.filter(|&len| len > 1).or(last).or(usual).filter(|&len| len <= room);
    let likely = seen.unwrap_or(if room > MAX_START_LEN && split.is_chain { room / 2 } else { 0 });
    // A frame with no size needs some end mark.
    let mut mark_lens = vec![likely];
    mark_lens.extend(
        (1..=room.min(2))
            .filter(|&len| len != likely && (split.by == SplitBy::Mark || !split.is_chain)),
    );

    let built = mark_lens.into_iter().filter_map(|mark_len| {
        let after = &run[..mark_len];
        let starts_with_mark =
            (lead..).zip(after).all(|(at, &it)| valid.constant_at_start(sample, at) == Some(it));
        let start = lead + if starts_with_mark { mark_len as isize } else { 0 };
        let start = found.map_or(start, |it| start.min(it.layout.from));
        let frames = Vec::from_iter(valid.spans.iter().filter_map(|span| {
            let to = span.end.checked_add_signed(end + mark_len as isize)?;
            sample.get(span.start.checked_add_signed(start)?..to)
        }));
        let mut plain = Shape::new(Pattern::default(), Extent::Mark);
        plain.checksum = alike.iter().filter_map(|it| it.checksum(start)).min_by_key(|it| it.from);
        plain.endings[0].after = Pattern::exact(after);
        let before = if found.is_some() { &before[..] } else { &[] };
        // Where two shapes take turns, the bytes after one are the start of the other.
        let is_end_mark = split.is_chain || starts_with_mark || mark_len == likely;
        best_shape(sample, &frames, &plain, before, split.by)
            .filter(|it| is_end_mark || it.shapes[0].extent == Extent::Mark)
    });
    let better = |best: Coverage, next: Coverage| {
        if next.beats_by(&best, CLEAR_GAIN) { next } else { best }
    };
    Some(BuiltShape {
        coverage: built.reduce(better)?,
        is_boundary_guessed: seen.is_none() && room > 1,
    })
}

/// How many bytes of `run` end a frame, if they are a well-known mark.
fn usual_mark_len(run: &[u8]) -> Option<usize> {
    let is_doubled = matches!(run, [0x7E, 0x7E, ..] | [0xC0, 0xC0, ..]);
    let usual = USUAL_ENDS.iter().find(|mark| run.starts_with(mark));
    usual.map(|mark| mark.len()).or(is_doubled.then_some(1))
}

/// How many bytes of `run` end a frame, judged by the end of the sample. A recording often stops
/// between two frames.
fn last_mark_len(
    sample: &[u8],
    valid: &Split,
    found: Option<&ChecksumFit>,
    run: &[u8],
) -> Option<usize> {
    let end = found.map_or(0, |it| it.layout.end);
    let tail = valid.spans.last()?.end..sample.len().checked_add_signed(-end)?;
    let is_frame = match found {
        Some(found) => found.fits(sample, &tail),
        None => valid.spans.iter().any(|span| span.len() == tail.len()),
    };
    (1..=run.len()).rev().find(|&len| sample.ends_with(&run[..len])).or(is_frame.then_some(0))
}

/// The shape that reads the sample best, of those that suit these frames and add to `plain`.
/// `before` are the constant bytes before the checksum.
fn best_shape(
    sample: &[u8],
    frames: &[&[u8]],
    plain: &Shape,
    before: &[u8],
    by: SplitBy,
) -> Option<Coverage> {
    let start = start_pattern(frames);
    let longest = frames.iter().map(|frame| frame.len()).max()?;
    let shape = |extent, start: &[ByteSet], before: &[u8]| {
        let ending = Ending { before: Pattern::exact(before), ..plain.endings[0].clone() };
        let shape = Shape {
            endings: vec![ending],
            checksum: plain.checksum.clone(),
            ..Shape::new(Pattern(start.into()), extent)
        };
        with_max_len(shape, longest)
    };
    let extents = length::extents(frames).into_iter().take(MAX_EXTENTS);
    let extents = extents.filter(|(_, fitting)| share(fitting.len(), frames.len()) >= MIN_SHARE);
    let mut shapes = Vec::from_iter(extents.map(|(extent, _)| shape(extent, &start.0, &[])));
    if by == SplitBy::Mark || plain.checksum.is_some() {
        let skip = plain.checksum.as_ref().map_or(0, |it| it.skip);
        let mut lens = vec![skip, 1, 2, before.len()];
        lens.retain(|&len| len <= before.len() && len + plain.endings[0].after.len() > 0);
        lens.dedup();
        shapes.extend(
            lens.iter().map(|len| shape(Extent::Mark, &start.0, &before[before.len() - len..])),
        );
    }
    let first = best(shapes.into_iter().map(|it| Coverage::of(vec![it], sample)))?;
    // The split may hold only the frames that have one value in a byte of the start.
    let chosen = first.shapes[0].clone();
    let least = usize::from(chosen.checksum.is_none() && chosen.extent != Extent::Mark);
    let lens =
        (least..start.len()).rev().filter(|&len| start.0[..len].last() != Some(&ByteSet::ALL));
    let shorter = lens.map(|len| {
        let shape = Shape { start: Pattern(start.0[..len].into()), ..chosen.clone() };
        Coverage::of(vec![with_max_len(shape, longest)], sample)
    });
    // Frames whose start is damaged become valid too, unless the checksum covers it.
    let from = chosen.checksum.as_ref().map_or(usize::MAX, |it| it.from);
    Some(shorter.fold(first, |best, next| {
        let is_covered = next.shapes[0].start.len() >= from.max(1);
        let gain = if is_covered { 0.0 } else { CLEAR_GAIN };
        if next.extends(&best, gain) { next } else { best }
    }))
}

/// Sets `max` to allow frames of twice the longest seen. Without a start, a low `max` keeps noise
/// from being read as long frames.
pub(super) fn with_max_len(mut shape: Shape, longest: usize) -> Shape {
    const LOWEST_MAX: usize = 64;
    let room = (2 * longest).next_power_of_two().clamp(LOWEST_MAX, MAX_FRAME_LEN);
    if !matches!(shape.extent, Extent::Size(_)) && (room > shape.max || shape.start.is_empty()) {
        shape.max = room;
    }
    shape
}

/// The first bytes of these frames, where they have few values.
pub(super) fn start_pattern(frames: &[&[u8]]) -> Pattern {
    let mut sets = Vec::new();
    let shortest = frames.iter().map(|frame| frame.len()).min().unwrap_or(0);
    for at in 0..MAX_HEADER_LEN.min(shortest.saturating_sub(2).max(1)) {
        let mut values = count_values(frames.iter().filter_map(|frame| frame.get(at).copied()));
        values.retain(|&(_, count)| count * FRAMES_PER_DAMAGED > frames.len());
        let is_first = sets.iter().all(|set| *set == ByteSet::ALL);
        let is_mark = (1..=if is_first { MAX_CHOICES } else { 1 }).contains(&values.len());
        if !is_first && (!is_mark || at >= MAX_START_LEN) {
            break;
        }
        sets.push(if is_mark { values.iter().map(|it| it.0).collect() } else { ByteSet::ALL });
    }
    while sets.pop_if(|set| *set == ByteSet::ALL).is_some() {}
    Pattern(sets)
}

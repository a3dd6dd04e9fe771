//! Finds the escapes of a shape. Frames without escapes have already shown the checksum, and the
//! checksum then tells which byte each pair in the other frames stands for.

use super::chance::{mode, share, tally};
use super::coverage::{Coverage, best};
use super::marks::MIN_FRAMES;
use crate::protocol::described::description::{Extent, Shape};
use crate::protocol::escape::Escape;

/// How many bytes are tried as the first of a pair.
const MAX_ESCAPE_BYTES: usize = 3;
/// How many pairs are tried with each.
const MAX_PAIRS: usize = 8;
/// How many frames are tried with each pair, and how long they may be.
const MAX_FRAMES: usize = 12;
const MAX_FRAME_LEN: usize = 600;

/// `plain` with the escapes that make more frames valid, if there are any.
pub(super) fn with_escapes(sample: &[u8], plain: Coverage) -> Coverage {
    let shape = &plain.shapes[0];
    let tail = shape.endings[0].after.len() + shape.endings[0].before.len();
    let body = |frame: &[u8]| {
        frame.get(shape.start.len()..frame.len().saturating_sub(tail)).unwrap_or_default().to_vec()
    };
    let gaps =
        Vec::from_iter(plain.gaps().filter(|it| it.len() <= MAX_FRAME_LEN).map(|it| &sample[it]));
    let frames_with = |frames: &mut dyn Iterator<Item = &[u8]>| {
        let mut counts = [0; 256];
        for frame in frames {
            tally(body(frame)).iter().for_each(|&(byte, _)| counts[usize::from(byte)] += 1);
        }
        counts
    };
    let in_gaps = frames_with(&mut gaps.iter().copied());
    let in_valid = frames_with(&mut plain.frames.iter().map(|it| &sample[it.clone()]));
    // An escape byte is in most gaps, and in hardly any frame that is valid as it stands.
    let mut bytes = Vec::from_iter((0..=u8::MAX).filter(|&it| in_gaps[usize::from(it)] >= 2));
    let lead = |byte: u8| {
        in_gaps[usize::from(byte)] * plain.frames.len() as i64
            - in_valid[usize::from(byte)] * 2 * gaps.len() as i64
    };
    bytes.sort_by_key(|&byte| -lead(byte));
    let mut chosen = plain.clone();
    for &first in bytes.iter().take(MAX_ESCAPE_BYTES) {
        let bodies = Vec::from_iter(gaps.iter().map(|gap| body(gap)));
        let pairs = bodies.iter().flat_map(|it| it.windows(2)).filter(|it| it[0] == first);
        let pairs = tally(pairs.map(|it| [first, it[1]]));
        let Some(escape) = solve(shape, &gaps, pairs.iter().take(MAX_PAIRS).map(|it| it.0)) else {
            continue;
        };
        let escaped = applied(sample, shape, &escape);
        chosen = escaped.filter(|it| it.score() > chosen.score()).unwrap_or(chosen);
    }
    chosen
}

/// Common escapes that the sample seems to use. They are tried if too few frames are without one.
pub(super) fn usual(sample: &[u8]) -> impl Iterator<Item = Escape> {
    /// Frames also start and end with 10, so its pairs are the rarest.
    const MIN_SHARE: f64 = 0.05;
    let count = |bytes: &[u8]| memchr::memmem::find_iter(sample, bytes).count();
    let all = [
        vec![(0x10, [0x10, 0x10])],
        vec![(0x10, [0x10, 0x00])],
        vec![(0x7D, [0x7D, 0x5D]), (0x7E, [0x7D, 0x5E])],
        vec![(0xC0, [0xDB, 0xDC]), (0xDB, [0xDB, 0xDD])],
    ];
    all.into_iter().map(Escape).filter(move |escape| {
        let pairs = escape.0.iter().map(|(_, pair)| count(pair)).sum();
        pairs >= MIN_FRAMES && share(pairs, count(&escape.0[0].1[..1])) >= MIN_SHARE
    })
}

/// `shape` with these escapes. A start is not escaped, so it may have to be shorter.
pub(super) fn applied(sample: &[u8], shape: &Shape, escape: &Escape) -> Option<Coverage> {
    let least = shape.start.len().saturating_sub(1);
    best((least..=shape.start.len()).rev().map(|len| {
        let mut shape = Shape { escape: escape.clone(), ..shape.clone() };
        shape.start.0.truncate(len);
        Coverage::of(vec![shape], sample)
    }))
}

/// The byte that each of these pairs stands for. All have the same first byte.
fn solve(
    shape: &Shape,
    gaps: &[&[u8]],
    pairs: impl Iterator<Item = [u8; 2]> + Clone,
) -> Option<Escape> {
    let first = pairs.clone().next()?[0];
    let marks =
        shape.start.0.iter().chain(&shape.endings[0].after.0).chain(&shape.endings[0].before.0);
    let marks = Vec::from_iter(marks.filter_map(|set| set.only()).chain([first]));
    let mut escape = Escape::default();
    // A frame with two kinds of pair is solved in the second pass, when one kind is known.
    for pair in pairs.clone().chain(pairs) {
        if escape.0.iter().any(|it| it.1 == pair) {
            continue;
        }
        let with_pair = gaps.iter().filter(|gap| gap.windows(2).any(|it| it == pair));
        let votes = with_pair.take(MAX_FRAMES).flat_map(|gap| {
            let mut escape = Escape([&escape.0[..], &[(0, pair)]].concat());
            (0..=u8::MAX).filter(move |&byte| {
                escape.0.last_mut().map(|last| last.0 = byte).is_some()
                    && is_valid(shape, &escape, gap)
            })
        });
        let Some((byte, count)) = mode(votes) else { continue };
        // One frame is enough for a byte that is expected: a mark, or one changed like the others.
        let is_expected =
            marks.contains(&byte) || escape.0.iter().any(|it| it.0 ^ it.1[1] == byte ^ pair[1]);
        if (count > 1 || is_expected) && escape.pair_for(byte).is_none() {
            escape.0.push((byte, pair));
        }
    }
    // Escapes exist to hide marks. Other pairs may only make up for a sender's wrong checksum.
    let &(byte, [_, second]) = escape.0.iter().find(|(byte, _)| marks.contains(byte))?;
    if escape.pair_for(first).is_none() {
        escape.0.push((first, [first, first ^ byte ^ second]));
    }
    escape.0.sort_unstable();
    (tally(escape.0.iter().map(|it| it.1)).len() == escape.0.len()).then_some(escape)
}

/// Whether `sent` is one valid frame once these escapes are removed.
fn is_valid(shape: &Shape, escape: &Escape, sent: &[u8]) -> bool {
    let Some((start, rest)) = sent.split_at_checked(shape.start.len()) else { return false };
    let plain = [start, &escape.decode(rest)].concat();
    let extent =
        if shape.extent == Extent::Mark { Extent::Size(plain.len()) } else { shape.extent };
    let shape = Shape { extent, ..shape.clone() };
    shape.frame(&plain, true).is_ok_and(|(rest, fit)| rest.is_empty() && fit.is_valid())
}

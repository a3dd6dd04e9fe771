//! Finds the escapes of a shape. Frames without escapes have already shown the checksum, and the
//! checksum then tells which byte each pair in the other frames stands for.

use super::chance::{count_values, mode, share};
use super::coverage::{Coverage, best};
use super::marks::MIN_FRAMES;
use super::split::CONSTANT_SHARE;
use crate::protocol::described::description::{Ending, Extent, Shape};
use crate::protocol::described::pattern::Pattern;
use crate::protocol::escape::Escape;

/// How many bytes are tried as the first of a pair.
const MAX_ESCAPE_BYTES: usize = 3;
/// How many pairs are tried with each.
const MAX_PAIRS: usize = 6;
/// How many frames are tried with each pair, and how long they may be.
const MAX_FRAMES: usize = 8;
const MAX_FRAME_LEN: usize = 600;
/// How many escapes are tried before a checksum is known.
const MAX_GUESSES: usize = 2;
/// The bits that protocols commonly flip in an escaped byte.
const USUAL_FLIPS: [u8; 4] = [0x20, 0x40, 0x80, 0xFF];

/// `plain` with the escapes that make more frames valid, if there are any.
pub(super) fn with_escapes(sample: &[u8], plain: Coverage) -> Coverage {
    let shape = &plain.shapes[0];
    let tail = shape.endings[0].after.len() + shape.endings[0].before.len();
    let body = |frame: &[u8]| {
        frame.get(shape.start.len()..frame.len().saturating_sub(tail)).unwrap_or_default().to_vec()
    };
    let mut gaps =
        Vec::from_iter(plain.gaps().filter(|it| it.len() <= MAX_FRAME_LEN).map(|it| &sample[it]));
    // A short gap is the likeliest to be one frame with one escape.
    gaps.sort_by_key(|gap| gap.len());
    let frames_with = |frames: &mut dyn Iterator<Item = &[u8]>| {
        let mut counts = [0; 256];
        for frame in frames {
            count_values(body(frame)).iter().for_each(|&(byte, _)| counts[usize::from(byte)] += 1);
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
    bytes.retain(|&byte| lead(byte) > 0);
    bytes.sort_by_key(|&byte| -lead(byte));
    let bodies = Vec::from_iter(gaps.iter().map(|gap| body(gap)));
    let marked = with_end_mark(&plain, sample);
    let marked = marked.as_ref().unwrap_or(shape);
    let solved = bytes.iter().take(MAX_ESCAPE_BYTES).filter_map(|&first| {
        let pairs = bodies.iter().flat_map(|it| it.windows(2)).filter(|it| it[0] == first);
        let pairs = count_values(pairs.map(|it| [first, it[1]]));
        solve(marked, &gaps, pairs.iter().take(MAX_PAIRS).map(|it| it.0))
    });
    let escapes = guessed(sample, &marks_of(marked)).into_iter().chain(solved);
    let escaped = escapes.filter_map(|escape| applied(sample, &plain, sample, &escape));
    escaped.fold(plain.clone(), |best, next| if next.score() > best.score() { next } else { best })
}

/// The escapes that the sample seems to use, if frames have some of these `marks`.
pub(super) fn guessed(sample: &[u8], marks: &[u8]) -> Vec<Escape> {
    /// Frames also start and end with 10, so its pairs are the rarest.
    const MIN_SHARE: f64 = 0.05;
    let count = |bytes: &[u8]| memchr::memmem::find_iter(sample, bytes).count();
    let usual = [
        vec![(0x10, [0x10, 0x10])],
        vec![(0x10, [0x10, 0x00])],
        vec![(0x7D, [0x7D, 0x5D]), (0x7E, [0x7D, 0x5E])],
        vec![(0xC0, [0xDB, 0xDC]), (0xDB, [0xDB, 0xDD])],
    ];
    let usual = usual.into_iter().map(Escape).filter(|escape| {
        let pairs = escape.0.iter().map(|(_, pair)| count(pair)).sum();
        pairs >= MIN_FRAMES && share(pairs, count(&escape.0[0].1[..1])) >= MIN_SHARE
    });
    by_xor(sample, marks).into_iter().chain(usual).take(MAX_GUESSES).collect()
}

/// The likeliest escapes of this kind: one byte is nearly always followed by itself or by one of
/// `marks`, with the same bits flipped.
fn by_xor(sample: &[u8], marks: &[u8]) -> Option<Escape> {
    const MIN_SHARE: f64 = 0.85;
    let mut counts = vec![[0; 256]; 256];
    sample.windows(2).for_each(|it| counts[usize::from(it[0])][usize::from(it[1])] += 1);
    let candidates = (0..=u8::MAX).zip(&counts).flat_map(|(first, seconds)| {
        let total = seconds.iter().sum();
        let reserved = count_values(marks.iter().copied().chain([first]));
        (1..=u8::MAX).filter(move |_| total > 1).filter_map(move |flip| {
            let count = |byte: u8| seconds[usize::from(byte ^ flip)];
            let seen = reserved.iter().map(|it| it.0).filter(|&byte| count(byte) > 0);
            let (kinds, pairs) = (seen.clone().count(), seen.clone().map(count).sum());
            // One kind of pair fits any mark with some flip.
            let is_usual = USUAL_FLIPS.contains(&flip);
            ((kinds > 1 || is_usual) && share(pairs, total) >= MIN_SHARE).then(|| {
                let bytes = seen.filter(|&byte| byte != first).chain([first]);
                let escape = Escape(bytes.map(|byte| (byte, [first, byte ^ flip])).collect());
                ((is_usual && kinds > 1, kinds > 2, !marks.contains(&first), pairs), escape)
            })
        })
    });
    candidates.max_by_key(|(rank, _)| *rank).map(|(_, escape)| escape)
}

/// The first shape of `plain`, which was found in `plain_sample`, with these escapes.
pub(super) fn applied(
    sample: &[u8],
    plain: &Coverage,
    plain_sample: &[u8],
    escape: &Escape,
) -> Option<Coverage> {
    let shapes = [plain.shapes[0].clone()].into_iter().chain(with_end_mark(plain, plain_sample));
    let shapes = shapes.flat_map(|shape| {
        // A start is not escaped, so it may have to be shorter.
        let mut shorter = shape.clone();
        let shorter = shorter.start.0.pop().map(|_| shorter);
        [shape].into_iter().chain(shorter)
    });
    let shapes = shapes.flat_map(|shape| {
        let escapes = with_all_marks(escape, &shape).into_iter().chain([escape.clone()]);
        escapes.map(move |escape| Shape { escape, ..shape.clone() })
    });
    let escaped = best(shapes.map(|shape| Coverage::of(vec![shape], sample)))?;
    // The gain must come from the escapes. A sum also fits with a 00 taken out, for example.
    let without = Shape { escape: Escape::default(), ..escaped.shapes[0].clone() };
    (escaped.score() > Coverage::of(vec![without], sample).score()).then_some(escaped)
}

/// `escape` with pairs for the marks that the data of the sample never held, if there are any.
fn with_all_marks(escape: &Escape, shape: &Shape) -> Option<Escape> {
    let [(flip, _)] = count_values(escape.0.iter().map(|(byte, pair)| byte ^ pair[1]))[..] else {
        return None;
    };
    let first = escape.0[0].1[0];
    let bytes = escape.0.iter().map(|it| it.0).chain(marks_of(shape));
    let all =
        Vec::from_iter(count_values(bytes).iter().map(|&(byte, _)| (byte, [first, byte ^ flip])));
    (flip != 0 && all.len() > escape.0.len()).then_some(Escape(all))
}

/// The first shape with the constant byte before its checksum as a mark. A frame with a size or a
/// length needs no such mark, until that byte is reserved.
fn with_end_mark(plain: &Coverage, sample: &[u8]) -> Option<Shape> {
    let mut shape = plain.shapes[0].clone();
    let ending = &mut shape.endings[0];
    let back = 1 + shape.checksum.as_ref()?.wire_len() + ending.after.len();
    let bytes = plain.frames.iter().filter_map(|it| sample.get(it.end.checked_sub(back)?));
    let (&mark, count) = mode(bytes)?;
    let is_mark = ending.before.is_empty() && share(count, plain.frames.len()) >= CONSTANT_SHARE;
    ending.before = Pattern::exact(&[mark]);
    is_mark.then_some(shape)
}

fn marks_of(shape: &Shape) -> Vec<u8> {
    let Ending { before, after } = &shape.endings[0];
    shape.start.0.iter().chain(&before.0).chain(&after.0).filter_map(|set| set.only()).collect()
}

/// The byte that each of these pairs stands for. All have the same first byte.
fn solve(
    shape: &Shape,
    gaps: &[&[u8]],
    pairs: impl Iterator<Item = [u8; 2]> + Clone,
) -> Option<Escape> {
    let first = pairs.clone().next()?[0];
    let marks = [marks_of(shape), vec![first]].concat();
    let mut escape = Escape::default();
    // A frame with two kinds of pair is solved in the second pass, when one kind is known.
    for (pass, pair) in (0..2).flat_map(|pass| pairs.clone().map(move |pair| (pass, pair))) {
        if escape.0.iter().any(|it| it.1 == pair) || pass > 0 && escape.is_empty() {
            continue;
        }
        let with_pair = gaps.iter().filter(|gap| gap.windows(2).any(|it| it == pair));
        let votes = with_pair.take(MAX_FRAMES).flat_map(|gap| {
            let mut trial = Escape([&escape.0[..], &[(0, pair)]].concat());
            let last = escape.0.len();
            (0..=u8::MAX).filter(move |&byte| {
                trial.0[last].0 = byte;
                is_valid(shape, &trial, gap)
            })
        });
        let is_alike = |byte: u8| escape.0.iter().any(|it| it.0 ^ it.1[1] == byte ^ pair[1]);
        let votes =
            count_values(votes).into_iter().max_by_key(|&(byte, count)| (is_alike(byte), count));
        let Some((byte, count)) = votes else { continue };
        // One frame is enough for a byte that is expected: a mark, or one changed like the others.
        let is_expected = marks.contains(&byte) || is_alike(byte);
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
    (count_values(escape.0.iter().map(|it| it.1)).len() == escape.0.len()).then_some(escape)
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

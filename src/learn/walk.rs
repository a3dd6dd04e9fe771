//! Splits a sample that has no marks by its length fields alone.
//!
//! Each length field leads to the next. A wrong rule leads to arbitrary bytes, but the right one
//! keeps leading to small numbers.

use std::ops::Range;

use super::chance::{count_values, share};
use super::length::LengthFormat;
use super::split::{MIN_FRAME_LEN, Split, SplitBy};

/// The bytes that are searched.
const WINDOW: usize = 6000;
/// The most bytes that a length may leave out, and that may stand before it.
const MAX_PLUS: usize = 16;
const MAX_LEAD: usize = 5;
/// The guesses at the number that all lengths stay below.
const LIMITS: [usize; 3] = [16, 48, 128];
/// The evidence that a walk loses when it starts again after damage. It keeps lucky steps from adding up.
const RESTART_BITS: f64 = 14.0;
/// The evidence at which a walk is worth a search for a checksum.
const MIN_BITS: f64 = 30.0;

/// The likeliest walk, as one split for each offset that the length may have in a frame.
pub(super) fn splits(sample: &[u8]) -> Vec<Split> {
    let window = &sample[..sample.len().min(WINDOW)];
    let mut best = (MIN_BITS, Vec::new());
    for format in &LengthFormat::all()[..LengthFormat::COMMON] {
        let counts = Vec::from_iter((0..window.len()).map_while(|at| format.read(window, at)));
        for limit in LIMITS {
            let bits = bits_of_counts(&counts, limit);
            for (times, plus) in (1..=2).flat_map(|it| (0..=MAX_PLUS).map(move |plus| (it, plus))) {
                let next = walk(&counts, &bits, |count| times * count + plus);
                best = if next.0 > best.0 { next } else { best };
            }
        }
    }
    let (bits, steps) = best;
    let splits = (0..=MAX_LEAD).map(|lead| {
        let spans = steps.iter().filter_map(|it| Some(it.start.checked_sub(lead)?..it.end - lead));
        Split::new(sample, SplitBy::Length, spans.collect(), bits)
    });
    splits.filter(|split| !split.spans.is_empty()).collect()
}

/// For each number below `limit`: how much likelier it is as a length than anywhere in the sample.
fn bits_of_counts(counts: &[usize], limit: usize) -> Vec<f64> {
    let mut bits = vec![0.0; limit];
    for (count, times) in count_values(counts.iter().copied().filter(|&it| it < limit)) {
        bits[count] = -(share(times, counts.len()) * limit as f64).log2();
    }
    bits
}

/// The steps from length to length that have the most evidence in all, and that evidence.
fn walk(
    counts: &[usize],
    bits: &[f64],
    len_for: impl Fn(usize) -> usize,
) -> (f64, Vec<Range<usize>>) {
    // The most evidence from each offset on: if a step led there, and if none did.
    let (mut joined, mut apart) = (vec![0.0; counts.len() + 1], vec![0.0; counts.len() + 1]);
    let step = |at: usize, joined: &[f64]| {
        let len = Some(len_for(counts[at])).filter(|&len| len >= MIN_FRAME_LEN);
        let total = len.and_then(|len| Some(bits.get(counts[at])? + joined.get(at + len)?));
        total.unwrap_or(f64::MIN)
    };
    for at in (0..counts.len()).rev() {
        let total = step(at, &joined);
        joined[at] = total.max(apart[at + 1]);
        apart[at] = (total - RESTART_BITS).max(apart[at + 1]);
    }
    let (mut steps, mut at) = (Vec::<Range<usize>>::new(), 0);
    while at < counts.len() {
        let totals = if steps.last().is_some_and(|it| it.end == at) { &joined } else { &apart };
        if totals[at] > apart[at + 1] {
            steps.push(at..at + len_for(counts[at]));
            at += len_for(counts[at]);
        } else {
            at += 1;
        }
    }
    (apart[0], steps)
}

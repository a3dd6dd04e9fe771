//! Runs the steps of learning in order, and keeps the shapes that read the sample best.

use super::chance::{Effort, MARGIN_BITS, share};
use super::checksum::{self, Found};
use super::coverage::{Coverage, best};
use super::escape::{self, with_escapes};
use super::marks::{Mark, USUAL_ENDS};
use super::shape::{self, Built};
use super::split::{self, Split, SplitBy};
use super::unmarked;
use crate::protocol::described::description::Extent;
use crate::wire::text::is_printable;

/// With this share of the sample in valid frames, the rest is taken for damage.
const ENOUGH: f64 = 0.93;
/// The share that frames with a checksum must have. A link may carry other traffic too.
const MIN_CHECKED_SHARE: f64 = 0.2;
/// The share that frames must have if only their framing speaks for them, or only their checksum.
const MIN_UNCHECKED_SHARE: f64 = 0.7;
/// How often the bytes that are left are searched for another shape.
const MAX_ROUNDS: usize = 3;
/// How many splits by a mark, a size or a length are tried before rarer kinds of split.
const LIKELY_SPLITS: usize = 9;
/// Checksums seldom leave out more bytes at the start of a frame.
const MAX_USUAL_FROM: usize = 4;
/// The number of marks, length fields and sizes that are tried is below 2 to this power.
const FRAMING_GUESS_BITS: f64 = 22.0;

/// The shapes that were found, and the reasons for them.
pub(super) struct Outcome {
    pub(super) coverage: Coverage,
    /// For each checksum: the one that was taken, then those that fit as well.
    pub(super) checksums: Vec<Vec<Found>>,
    pub(super) is_bound_guessed: bool,
    pub(super) guesses: u64,
}

pub(super) fn search(sample: &[u8]) -> Option<Outcome> {
    let mut effort = Effort::default();
    let marks = Mark::all(sample);
    let chains = split::chains(sample, &marks);
    let mut first = with_checksum(sample, &marks, &chains, &mut effort);
    effort.renew();
    if first.as_ref().is_none_or(|it| it.coverage.share() < ENOUGH) {
        first = better(first, with_usual_escapes(sample, &mut effort));
    }
    effort.renew();
    let outcome = first.map(|first| with_more_shapes(sample, first, &mut effort));
    let outcome = outcome.filter(|it| {
        let is_proven = |found: &Vec<Found>| found[0].bits >= effort.needed_bits();
        it.coverage.share() >= MIN_CHECKED_SHARE && it.checksums.iter().all(is_proven)
    });
    let outcome = outcome.or_else(|| without_checksum(sample, &chains))?;
    Some(Outcome { guesses: effort.guesses, ..outcome })
}

fn with_checksum(
    sample: &[u8],
    marks: &[Mark],
    chains: &[Split],
    effort: &mut Effort,
) -> Option<Outcome> {
    let (likely, unlikely) = chains.split_at(chains.len().min(LIKELY_SPLITS));
    let mut best = from_splits(sample, likely, effort);
    // A checksum that leaves out many bytes may have a whole frame among them.
    let leaves_out_much = |it: &Outcome| {
        it.coverage.shapes[0].checksum.as_ref().is_some_and(|it| it.from > MAX_USUAL_FROM)
    };
    let is_weak = |it: &Outcome| it.coverage.share() < MIN_CHECKED_SHARE;
    if best
        .as_ref()
        .is_none_or(|it| it.coverage.share() < MIN_UNCHECKED_SHARE || leaves_out_much(it))
    {
        best = better(best, from_splits(sample, &unmarked::splits(sample, effort), effort));
    }
    if best.as_ref().is_none_or(is_weak) {
        best = better(best, from_splits(sample, &split::pairs(sample, marks), effort));
    }
    if best.as_ref().is_none_or(is_weak) {
        best = better(best, from_splits(sample, unlikely, effort));
    }
    best
}

fn better(best: Option<Outcome>, next: Option<Outcome>) -> Option<Outcome> {
    best.into_iter()
        .chain(next)
        .reduce(|best, next| if next.coverage.beats(&best.coverage) { next } else { best })
}

fn from_splits(sample: &[u8], splits: &[Split], effort: &mut Effort) -> Option<Outcome> {
    let mut best: Option<Outcome> = None;
    // They come in threes, one of each kind.
    for three in splits.chunks(3) {
        best = three.iter().map(|split| from_split(sample, split, effort)).fold(best, better);
        if best.as_ref().is_some_and(|it| it.coverage.share() >= ENOUGH) {
            break;
        }
    }
    best
}

fn with_usual_escapes(sample: &[u8], effort: &mut Effort) -> Option<Outcome> {
    let outcomes = escape::usual(sample).map(|escape| {
        let plain = escape.decode(sample);
        let chains = split::chains(&plain, &Mark::all(&plain));
        let found = from_splits(&plain, &chains[..chains.len().min(LIKELY_SPLITS)], effort)?;
        Some(Outcome {
            coverage: escape::applied(sample, &found.coverage.shapes[0], &escape)?,
            ..found
        })
    });
    outcomes.fold(None, better)
}

fn from_split(sample: &[u8], split: &Split, effort: &mut Effort) -> Option<Outcome> {
    let mut found = checksum::search(sample, split, effort);
    let (by, count) = (split.by, split.spans.len());
    log::debug!(
        "learn: {count} frames split by {by:?} from {:?}: {} checksums fit",
        split.spans.first(),
        found.len()
    );
    let first = found.first()?;
    let alike = Vec::from_iter(found.iter().filter(|it| it.is_like(first)).cloned());
    let Built { coverage, is_bound_guessed } = shape::build(sample, split, &alike)?;
    let taken = coverage.shapes[0].checksum.as_ref()?;
    found.sort_by_key(|it| it.algorithm != taken.algorithm);
    let mut coverage = with_escapes(sample, coverage);
    if matches!(by, SplitBy::Checksum { .. }) {
        coverage = Some(unmarked::with_other_sizes(sample, coverage))
            .filter(|it| it.share() >= MIN_UNCHECKED_SHARE)?;
    }
    log::debug!(
        "learn: with {}, {} bytes are in valid frames",
        found[0].algorithm.name(),
        coverage.len
    );
    Some(Outcome { coverage, checksums: vec![found], is_bound_guessed, guesses: 0 })
}

/// Adds shapes for the bytes that are in no frame yet.
fn with_more_shapes(sample: &[u8], mut known: Outcome, effort: &mut Effort) -> Outcome {
    /// A shape that adds less may be one of damaged frames, whose checksum fits their intact part.
    const MIN_GAIN: f64 = 0.05;
    known.coverage = unmarked::with_other_sizes(sample, known.coverage);
    for _ in 1..MAX_ROUNDS {
        if known.coverage.share() >= ENOUGH {
            break;
        }
        let rest = Vec::from_iter(known.coverage.gaps().flat_map(|gap| &sample[gap]).copied());
        let marks = Mark::all(&rest);
        let Some(more) = with_checksum(&rest, &marks, &split::chains(&rest, &marks), effort) else {
            break;
        };
        let (old, new) = (&known.coverage.shapes[..], &more.coverage.shapes[..]);
        // The new shapes may make the old ones needless.
        let orders = [new.to_vec(), [old, new].concat(), [new, old].concat()];
        match best(orders.map(|shapes| Coverage::of(shapes, sample))) {
            Some(both) if both.beats_by(&known.coverage, MIN_GAIN) => known.coverage = both,
            _ => break,
        }
        known.checksums.extend(more.checksums);
    }
    known
}

/// Whether nearly all bytes are characters or the marks of a text protocol.
pub(crate) fn is_text(sample: &[u8]) -> bool {
    const MIN_SHARE: f64 = 0.9;
    let is_text = |byte: &&u8| is_printable(**byte) || b"\r\n\t\x02\x03".contains(byte);
    share(sample.iter().filter(is_text).count(), sample.len()) >= MIN_SHARE
}

fn without_checksum(sample: &[u8], chains: &[Split]) -> Option<Outcome> {
    /// Any mark covers the whole sample, so a size or a length that covers nearly as much wins.
    const MARK_WEIGHT: f64 = 0.85;
    /// Twice the frames are worth 3% of the sample.
    const COUNT_WEIGHT: f64 = 0.04;
    /// Among so many frames, two marks do not keep meeting by chance.
    const MIN_MARKED_FRAMES: usize = 30;
    let is_text = is_text(sample);
    let is_line = |split: &Split| {
        let first = split.constant_at_end(sample, 0);
        let mut run =
            (0..split::MAX_CONSTANT_RUN as isize).map_while(|at| split.constant_at_end(sample, at));
        is_text
            && first.is_some()
            && run.any(|byte| !is_printable(byte) && USUAL_ENDS.contains(&&[byte][..]))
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
            && share(split.spans.len(), ends) >= MIN_UNCHECKED_SHARE
    };
    let is_clear = |split: &&Split| {
        let is_proven = split.bits >= FRAMING_GUESS_BITS + MARGIN_BITS;
        split.distinct.len() > 2 && (is_proven || is_line(split) || is_between_marks(split))
    };
    let scored = chains.iter().filter(is_clear).take(LIKELY_SPLITS).filter_map(|split| {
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
        (coverage.share() * in_a_row >= MIN_UNCHECKED_SHARE).then_some((score, coverage))
    });
    let (_, coverage) = scored.reduce(|best, next| if next.0 > best.0 { next } else { best })?;
    Some(Outcome { coverage, checksums: Vec::new(), is_bound_guessed: true, guesses: 0 })
}

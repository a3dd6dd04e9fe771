//! Runs the steps of learning in order, and keeps the shapes that read the sample best.

use std::cell::OnceCell;

use super::checksum::{self, Depth};
use super::checksum_fit::ChecksumFit;
use super::coverage::{Coverage, best};
use super::effort::Effort;
use super::escape::{self, with_escapes};
use super::marks::Mark;
use super::shape::{self, BuiltShape};
use super::split::{self, Split, SplitBy};
use super::{unchecked, unmarked, walk};

/// With this share of the sample in valid frames, the rest is taken for damage.
const ENOUGH_SHARE: f64 = 0.93;
/// With this share, the rest is not worth a full search.
const MAX_SHARE_FOR_FULL_SEARCH: f64 = 0.85;
/// The share that frames with a checksum must have. A link may carry other traffic too.
const MIN_SHARE: f64 = 0.2;
/// The share that they must have if they have no marks, so that the checksum is the only evidence.
const MIN_UNMARKED_SHARE: f64 = 0.7;
/// How often the frames are searched for shorter ones, and the bytes that are left for more shapes.
const MAX_ROUNDS: usize = 2;
/// About the work of making one list of splits, and of verifying the shapes of one split.
const SPLIT_STEPS: usize = 10_000_000;
const VERIFY_STEPS_PER_BYTE: usize = 100;

/// The shapes that were found, and the reasons for them.
pub(super) struct Outcome {
    pub(super) coverage: Coverage,
    /// For each checksum: the one that was taken, then those that fit as well.
    pub(super) checksums: Vec<Vec<ChecksumFit>>,
    pub(super) is_boundary_guessed: bool,
    pub(super) guesses: u64,
}

impl Outcome {
    fn beats(&self, other: &Self) -> bool {
        if self.is_finer_than(other) || other.is_finer_than(self) {
            return self.is_finer_than(other);
        }
        let rank = |it: &Self| (!it.is_safe(), it.coverage.shapes.len());
        self.coverage.beats(&other.coverage)
            || !other.coverage.beats(&self.coverage) && rank(self) < rank(other)
    }

    /// A finer one wins although it reads less. The frames that it lacks become another shape.
    fn is_finer_than(&self, other: &Self) -> bool {
        self.is_safe()
            && other.coverage.share() < ENOUGH_SHARE
            && self.coverage.is_finer_than(&other.coverage)
    }

    /// Whether its checksum has so much evidence that later guesses cannot overturn it.
    fn is_safe(&self) -> bool {
        const SAFE_BITS: f64 = 50.0;
        self.checksums.iter().all(|found| found[0].bits >= SAFE_BITS)
    }
}

pub(super) fn search(sample: &[u8]) -> Option<Outcome> {
    let effort = &mut Effort::default();
    let splits = Splits::of(sample, effort);
    let mut first = splits.search(Depth::Quick, usize::MAX, effort);
    if !has_share(&first, ENOUGH_SHARE) {
        first = better(first, with_guessed_escapes(&splits, effort));
    }
    let mut checked = first.map(|first| with_more_shapes(sample, first, effort));
    if !has_share(&checked, MIN_UNMARKED_SHARE) {
        let first = splits.search(Depth::Full, usize::MAX, effort);
        checked = better(checked, first.map(|first| with_more_shapes(sample, first, effort)));
    }
    let checked = checked.map(|known| with_shorter_frames(&splits, known, effort)).filter(|it| {
        let is_proven = |found: &Vec<ChecksumFit>| found[0].bits >= effort.needed_bits();
        it.coverage.share() >= MIN_SHARE && it.checksums.iter().all(is_proven)
    });
    let outcome = checked.or_else(|| {
        let coverage = unchecked::framing(sample, &splits.chains)?;
        Some(Outcome { coverage, checksums: Vec::new(), is_boundary_guessed: true, guesses: 0 })
    })?;
    let coverage = outcome.coverage.without_needless_shapes(sample);
    Some(Outcome { coverage, guesses: effort.guesses, ..outcome })
}

/// The ways to split a sample. The rarer kinds are computed when they are needed.
struct Splits<'a> {
    sample: &'a [u8],
    marks: Vec<Mark>,
    chains: Vec<Split>,
    unmarked: OnceCell<Vec<Split>>,
    pairs: OnceCell<Vec<Split>>,
}

impl<'a> Splits<'a> {
    fn of(sample: &'a [u8], effort: &mut Effort) -> Self {
        effort.spend(SPLIT_STEPS);
        let marks = Mark::all(sample);
        let chains = split::chains(sample, &marks);
        Self { sample, marks, chains, unmarked: OnceCell::new(), pairs: OnceCell::new() }
    }

    /// The best shapes with a checksum, from the splits whose spans have at most this mean length.
    fn search(&self, depth: Depth, max_len: usize, effort: &mut Effort) -> Option<Outcome> {
        let sample = self.sample;
        let stage = |splits: &[Split], effort: &mut Effort| {
            from_splits(sample, splits.iter().filter(|it| it.mean_len() <= max_len), depth, effort)
        };
        let goes_on =
            |best: &_, effort: &Effort| !has_share(best, ENOUGH_SHARE) && effort.has_more_stages();
        let mut best = stage(&self.chains, effort);
        if goes_on(&best, effort) && depth == Depth::Quick {
            let unmarked = self.unmarked.get_or_init(|| {
                effort.spend(SPLIT_STEPS);
                unmarked::splits(sample, effort).into_iter().chain(walk::splits(sample)).collect()
            });
            best = better(best, stage(unmarked, effort));
        }
        if goes_on(&best, effort) {
            let pairs = self.pairs.get_or_init(|| {
                effort.spend(SPLIT_STEPS);
                split::pairs(sample, &self.marks)
            });
            best = better(best, stage(pairs, effort));
        }
        best
    }
}

fn has_share(outcome: &Option<Outcome>, least: f64) -> bool {
    outcome.as_ref().is_some_and(|it| it.coverage.share() >= least)
}

fn better(best: Option<Outcome>, next: Option<Outcome>) -> Option<Outcome> {
    best.into_iter().chain(next).reduce(|best, next| if next.beats(&best) { next } else { best })
}

fn from_splits<'a>(
    sample: &[u8],
    splits: impl IntoIterator<Item = &'a Split>,
    depth: Depth,
    effort: &mut Effort,
) -> Option<Outcome> {
    effort.start_stage();
    let mut best = None;
    for (index, split) in splits.into_iter().enumerate() {
        // The first split of each kind is always tried.
        if effort.is_spent() || index >= split::KINDS && has_share(&best, ENOUGH_SHARE) {
            break;
        }
        best = better(best, from_split(sample, split, depth, effort));
    }
    best
}

fn from_split(sample: &[u8], split: &Split, depth: Depth, effort: &mut Effort) -> Option<Outcome> {
    let mut found = checksum::search(sample, split, depth, effort);
    let (by, count, span) = (split.by, split.spans.len(), split.spans.first());
    log::debug!(
        "learn: {count} frames split by {by:?} from {span:?}: {} checksums fit",
        found.len()
    );
    let first = found.first()?;
    effort.spend(VERIFY_STEPS_PER_BYTE * sample.len());
    let alike = Vec::from_iter(found.iter().filter(|it| it.is_like(first)).cloned());
    let BuiltShape { coverage, is_boundary_guessed } = shape::build(sample, split, &alike)?;
    let taken = coverage.shapes[0].checksum.as_ref()?;
    found.sort_by_key(|it| it.algorithm != taken.algorithm);
    let coverage = unmarked::with_other_sizes(sample, with_escapes(sample, coverage));
    let name = found[0].algorithm.name();
    log::debug!("learn: with {name}, {} bytes are in valid frames", coverage.len);
    let is_unmarked = matches!(by, SplitBy::Checksum { .. });
    let is_enough = !is_unmarked || coverage.share() >= MIN_UNMARKED_SHARE;
    is_enough.then(|| Outcome { coverage, checksums: vec![found], is_boundary_guessed, guesses: 0 })
}

/// Searches the sample without its escapes, since too few frames may be free of them.
fn with_guessed_escapes(splits: &Splits<'_>, effort: &mut Effort) -> Option<Outcome> {
    /// The marks are taken from so many splits, and so many are searched.
    const MAX_SPLITS: usize = 3 * split::KINDS;
    let sample = splits.sample;
    let by_mark = splits.chains.iter().take(MAX_SPLITS).filter(|it| it.by == SplitBy::Mark);
    let marks = Vec::from_iter(by_mark.flat_map(|it| it.constants_from_end(sample, 0)));
    let outcomes = escape::guessed(sample, &marks).into_iter().map(|escape| {
        log::debug!("learn: trying the escapes {:02X?}", escape.0);
        let plain = escape.decode(sample);
        let chains = Splits::of(&plain, effort).chains;
        let found = from_splits(&plain, chains.iter().take(MAX_SPLITS), Depth::Quick, effort)?;
        let coverage = escape::applied(sample, &found.coverage, &plain, &escape)?;
        Some(Outcome { coverage, ..found })
    });
    outcomes.fold(None, better)
}

/// Adds shapes for the bytes that are in no frame yet.
fn with_more_shapes(sample: &[u8], mut known: Outcome, effort: &mut Effort) -> Outcome {
    /// A shape that adds less may be one of damaged frames, whose checksum fits their intact part.
    const MIN_GAIN: f64 = 0.05;
    for _ in 0..MAX_ROUNDS {
        if known.coverage.share() >= ENOUGH_SHARE || !effort.has_more_stages() {
            break;
        }
        let rest = Vec::from_iter(known.coverage.gaps().flat_map(|gap| &sample[gap]).copied());
        let splits = Splits::of(&rest, effort);
        let mut more = splits.search(Depth::Quick, usize::MAX, effort);
        if more.is_none() && known.coverage.share() < MAX_SHARE_FOR_FULL_SEARCH {
            more = splits.search(Depth::Full, usize::MAX, effort);
        }
        let Some(more) = more else { break };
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

/// Several frames in a row can fit a checksum as one, so this looks for shorter ones.
fn with_shorter_frames(splits: &Splits<'_>, mut known: Outcome, effort: &mut Effort) -> Outcome {
    for _ in 0..MAX_ROUNDS {
        let shorter = splits.search(Depth::Quick, known.coverage.max_part_len(), effort);
        match shorter.map(|first| with_more_shapes(splits.sample, first, effort)) {
            Some(shorter) if shorter.coverage.divides(&known.coverage) => known = shorter,
            _ => break,
        }
    }
    known
}

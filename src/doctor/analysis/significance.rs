//! Decides whether matches could be chance. An 8-bit checksum passes one wrong guess in 256, and
//! the doctor makes many guesses.

use crate::doctor::finding::Confidence;

/// The highest probability of chance for `Certain`. It is low because many causes are tested.
const CERTAIN_PROBABILITY: f64 = 1e-5;
/// The same for `Likely`. Over two dozen signatures, this is about one false finding in twenty.
const LIKELY_PROBABILITY: f64 = 2e-3;
/// The rates of false matches are only estimates, so `Certain` also needs this many hits.
const MIN_HITS_FOR_CERTAIN: usize = 3;
/// A single observation is never more than `Ambiguous`.
const MIN_FOR_LIKELY: usize = 2;
/// An event that is seen directly this often is no isolated glitch.
const MIN_COUNT_FOR_CERTAIN: u64 = 5;

/// A threshold for a share, such as `Fraction(2, 3)`. It compares counts without rounding.
#[derive(Clone, Copy)]
pub(crate) struct Fraction(pub(crate) u32, pub(crate) u32);

impl Fraction {
    /// Whether `part` is at least this fraction of `whole`.
    pub(crate) fn is_reached<N: TryInto<u64>>(self, part: N, whole: N) -> bool {
        scaled(part, self.1) >= scaled(whole, self.0)
    }

    /// Whether `part` is more than this fraction of `whole`.
    pub(crate) fn is_exceeded<N: TryInto<u64>>(self, part: N, whole: N) -> bool {
        scaled(part, self.1) > scaled(whole, self.0)
    }
}

fn scaled(count: impl TryInto<u64>, factor: u32) -> u128 {
    u128::from(count.try_into().unwrap_or(u64::MAX)) * u128::from(factor)
}

/// How sure it is that `hits` in `trials` are not chance, if each trial hits by chance at this `rate`.
pub(crate) fn beyond_chance(hits: usize, trials: usize, rate: f64) -> Option<Confidence> {
    match probability_of_at_least(hits, trials, rate) {
        ..CERTAIN_PROBABILITY if hits >= MIN_HITS_FOR_CERTAIN => Some(Confidence::Certain),
        ..LIKELY_PROBABILITY if hits >= MIN_FOR_LIKELY => Some(Confidence::Likely),
        _ => None,
    }
}

/// The confidence for an event that is seen directly, such as a refusal.
pub(crate) fn by_count(count: u64) -> Confidence {
    match count {
        MIN_COUNT_FOR_CERTAIN.. => Confidence::Certain,
        _ if count >= MIN_FOR_LIKELY as u64 => Confidence::Likely,
        _ => Confidence::Ambiguous,
    }
}

/// The Chernoff bound on the binomial tail. It overestimates, so it errs towards "chance".
fn probability_of_at_least(hits: usize, trials: usize, rate: f64) -> f64 {
    let share = hits as f64 / trials.max(1) as f64;
    if share <= rate {
        return 1.0;
    }
    let term =
        |seen: f64, expected: f64| if seen > 0.0 { seen * (seen / expected).ln() } else { 0.0 };
    (-(trials as f64) * (term(share, rate) + term(1.0 - share, 1.0 - rate))).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bound_is_exact_when_every_trial_hits() {
        assert!((probability_of_at_least(3, 3, 0.1) - 0.001).abs() < 1e-12);
    }

    #[test]
    fn matches_at_the_rate_of_chance_are_not_significant() {
        assert_eq!(beyond_chance(4, 400, 0.01), None);
        assert_eq!(beyond_chance(1, 1, 0.0001), None);
        assert_eq!(beyond_chance(23, 25, 0.01), Some(Confidence::Certain));
    }

    #[test]
    fn an_exact_fraction_is_reached_but_not_exceeded() {
        assert!(Fraction(2, 3).is_reached(4, 6) && !Fraction(2, 3).is_exceeded(4, 6));
        assert!(!Fraction(2, 3).is_reached(3, 6) && Fraction(2, 3).is_exceeded(5, 6));
    }
}

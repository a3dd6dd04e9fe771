//! Whether agreement could be luck. An 8-bit check passes one guess in 256, and the doctor guesses a lot.

use super::Confidence;

/// How sure it is that `hits` of `trials` are no accident, if each would be one with this `chance`.
pub(super) fn beyond_chance(hits: usize, trials: usize, chance: f64) -> Option<Confidence> {
    match at_least(hits, trials, chance) {
        luck if luck < 1e-5 && hits >= 3 => Some(Confidence::Certain),
        luck if luck < 2e-3 && hits >= 2 => Some(Confidence::Likely),
        _ => None,
    }
}

/// How sure a count of plain sightings makes a finding.
pub(super) fn by_count(count: u64) -> Confidence {
    match count {
        0..=1 => Confidence::Ambiguous,
        2..=4 => Confidence::Likely,
        _ => Confidence::Certain,
    }
}

/// Chernoff's bound on the probability of at least `hits` successes. It errs towards luck.
fn at_least(hits: usize, trials: usize, chance: f64) -> f64 {
    let share = hits as f64 / trials.max(1) as f64;
    if share <= chance {
        return 1.0;
    }
    let term = |seen: f64, due: f64| if seen > 0.0 { seen * (seen / due).ln() } else { 0.0 };
    (-(trials as f64) * (term(share, chance) + term(1.0 - share, 1.0 - chance))).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bound_is_exact_when_every_trial_hits() {
        assert!((at_least(3, 3, 0.1) - 0.001).abs() < 1e-12);
    }

    #[test]
    fn what_chance_gives_is_not_believed() {
        assert_eq!(beyond_chance(4, 400, 0.01), None);
        assert_eq!(beyond_chance(1, 1, 0.0001), None);
        assert_eq!(beyond_chance(23, 25, 0.01), Some(Confidence::Certain));
    }
}

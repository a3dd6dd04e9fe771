//! How unlikely a fit is to be chance. Evidence is counted in bits: each bit halves the chance.

/// The evidence needed beyond the guesses. It allows one false claim in 100,000 samples.
pub(super) const MARGIN_BITS: f64 = 17.0;

/// The evidence in `hits` of `trials`, if each has this `chance`. It is the Chernoff bound on the
/// binomial tail, so it is never too high.
pub(super) fn evidence(hits: usize, trials: usize, chance: f64) -> f64 {
    let rate = share(hits, trials);
    if rate <= chance {
        return 0.0;
    }
    let term = |seen: f64, usual: f64| if seen > 0.0 { seen * (seen / usual).log2() } else { 0.0 };
    trials as f64 * (term(rate, chance) + term(1.0 - rate, 1.0 - chance))
}

pub(super) fn share(part: usize, whole: usize) -> f64 {
    part as f64 / whole.max(1) as f64
}

/// Each different value with its count, the most frequent first.
pub(super) fn count_values<T: Ord + Copy>(values: impl IntoIterator<Item = T>) -> Vec<(T, usize)> {
    let mut values = Vec::from_iter(values);
    values.sort_unstable();
    let mut counts = Vec::from_iter(values.chunk_by(T::eq).map(|run| (run[0], run.len())));
    counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    counts
}

/// The most frequent value, and its count.
pub(super) fn mode<T: Ord + Copy>(values: impl IntoIterator<Item = T>) -> Option<(T, usize)> {
    count_values(values).first().copied()
}

/// At most `count` items, evenly spaced.
pub(super) fn evenly_spaced<T>(items: &[T], count: usize) -> impl Iterator<Item = &T> + Clone {
    let count = count.min(items.len());
    (0..count).map(move |index| &items[index * items.len() / count])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn evidence_is_never_more_than_the_exact_binomial_tail_gives() {
        assert_eq!(evidence(10, 10, 1.0 / 256.0), 80.0);
        // Nine or ten heads in ten throws: 11 of 1,024, which is 6.54 bits.
        assert!((5.0..6.54).contains(&evidence(9, 10, 0.5)));
        assert_eq!(evidence(5, 10, 0.5), 0.0);
    }
}

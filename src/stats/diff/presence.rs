//! How often and how steadily something occurs. That decides whether its absence from another
//! capture means anything.

/// The highest probability at which a difference in counts may be chance.
const MAX_CHANCE: f64 = 1e-3;
/// Something is steady if its longest gap is at most this share of the capture. A burst is not.
const MAX_GAP_SHARE: f64 = 1.0 / 3.0;
/// A poll comes at even intervals: its longest gap is at most this many mean intervals. So fewer
/// repeats show it than for something that comes at random.
const MAX_EVEN_GAP: f64 = 1.3;
const MIN_EVEN_COUNT: u64 = 4;
/// The other capture must be this many times as long as the longest gap.
const MIN_GAPS_MISSED: f64 = 2.0;
/// Two mean intervals must be this many standard errors apart. It is high because the error is
/// itself estimated, sometimes from few intervals.
const MIN_STANDARD_ERRORS: f64 = 5.0;

/// Whether a count is too high to be chance, beside another. Each comes with its exposure: the time
/// or the trials in which it was counted. This is the Chernoff bound, which errs towards "chance".
pub(super) fn is_more_frequent(
    (count, exposure): (u64, f64),
    (other, other_exposure): (u64, f64),
) -> bool {
    let (total, expected) = ((count + other) as f64, exposure / (exposure + other_exposure));
    let term = |seen: u64, share: f64| {
        if seen == 0 { 0.0 } else { seen as f64 * (seen as f64 / total / share).ln() }
    };
    count as f64 > total * expected
        && term(count, expected) + term(other, 1.0 - expected) > -MAX_CHANCE.ln()
}

/// The occurrences of one thing along one scale: seconds, or exchanges. The scale starts at zero.
#[derive(Clone, Copy, Default)]
pub(super) struct Presence {
    pub(super) count: u64,
    first: f64,
    last: f64,
    longest_gap: f64,
    squared_gaps: f64,
}

impl Presence {
    pub(super) fn add(&mut self, at: f64) {
        if self.count == 0 {
            (self.first, self.last) = (at, at);
        }
        let gap = (at - self.last).max(0.0);
        self.count += 1;
        self.last += gap;
        self.longest_gap = self.longest_gap.max(gap);
        self.squared_gaps += gap * gap;
    }

    pub(super) fn mean_interval(&self) -> f64 {
        (self.last - self.first) / (self.count.max(2) - 1) as f64
    }

    /// The longest gap, including those at the two ends of a capture of this length.
    fn gap_within(&self, length: f64) -> f64 {
        self.longest_gap.max(self.first).max(length - self.last)
    }

    pub(super) fn is_steady(&self, length: f64) -> bool {
        self.count >= MIN_EVEN_COUNT && self.gap_within(length) <= length * MAX_GAP_SHARE
    }

    /// Whether another capture would surely hold it too, had nothing changed.
    pub(super) fn is_expected_in(&self, own_length: f64, other_length: f64) -> bool {
        let gap = self.gap_within(own_length);
        let is_even = gap <= self.mean_interval() * MAX_EVEN_GAP;
        self.is_steady(own_length)
            && other_length >= gap * MIN_GAPS_MISSED
            && (is_even || is_more_frequent((self.count, own_length), (0, other_length)))
    }

    /// Whether the mean intervals differ by more than their scatter explains.
    pub(super) fn has_other_interval(&self, other: &Self) -> bool {
        let relative_variance = |it: &Self| {
            let gaps = (it.count.max(2) - 1) as f64;
            (it.squared_gaps / gaps / it.mean_interval().powi(2) - 1.0).max(0.0)
                / (gaps - 1.0).max(1.0)
        };
        let error = (relative_variance(self) + relative_variance(other)).sqrt();
        (self.mean_interval() / other.mean_interval()).ln().abs() > MIN_STANDARD_ERRORS * error
    }
}

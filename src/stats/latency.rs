//! Reply latency: percentiles and a histogram.

use std::time::Duration;

use hdrhistogram::Histogram;

/// The histogram's unit. With two significant digits, a percentile is exact to one unit or 1%.
const TICK: Duration = Duration::from_micros(10);
/// A longer latency is counted as this one, which bounds the histogram's size.
const MAX_LATENCY: Duration = Duration::from_secs(60);
/// Round numbers, each about 1.5 times the one before, for a logarithmic axis.
const BAR_EDGES_MS: [u64; 30] = [
    0, 1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200, 300, 500, 700, 1_000, 1_500, 2_000,
    3_000, 5_000, 7_000, 10_000, 15_000, 20_000, 30_000, 50_000, 70_000,
];

/// The latencies of one or more replies.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct LatencySummary {
    pub(crate) replies: u64,
    pub(crate) median: Duration,
    pub(crate) p95: Duration,
    pub(crate) p99: Duration,
    pub(crate) worst: Duration,
    /// All bars from the fastest reply to the slowest, including empty ones.
    pub(crate) histogram: Vec<LatencyBar>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LatencyBar {
    pub(crate) from: Duration,
    pub(crate) to: Duration,
    pub(crate) replies: u64,
}

#[derive(Clone)]
pub(super) struct LatencyHistogram {
    ticks: Histogram<u32>,
    worst: Duration,
}

impl Default for LatencyHistogram {
    fn default() -> Self {
        let ticks = Histogram::new(2).expect("up to five digits are allowed");
        Self { ticks, worst: Duration::ZERO }
    }
}

// The histogram resizes itself, so `record` and `add` cannot fail.
impl LatencyHistogram {
    pub(super) fn add(&mut self, latency: Duration) {
        self.worst = self.worst.max(latency);
        let _ = self
            .ticks
            .record(latency.min(MAX_LATENCY).as_micros() as u64 / TICK.as_micros() as u64);
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.worst = self.worst.max(other.worst);
        let _ = self.ticks.add(&other.ticks);
    }

    pub(super) fn count(&self) -> u64 {
        self.ticks.len()
    }

    /// The latency within which this share of the replies came.
    pub(super) fn quantile(&self, share: f64) -> Duration {
        (TICK * self.ticks.value_at_quantile(share) as u32).min(self.worst)
    }

    pub(super) fn summary(&self) -> Option<LatencySummary> {
        let span = |ticks: u64| (TICK * ticks as u32).min(self.worst);
        let mut histogram: Vec<LatencyBar> = BAR_EDGES_MS
            .map(Duration::from_millis)
            .array_windows()
            .map(|&[from, to]| LatencyBar { from, to, replies: 0 })
            .collect();
        for step in self.ticks.iter_recorded() {
            let at = histogram.partition_point(|bar| bar.to <= span(step.value_iterated_to()));
            histogram[at].replies += u64::from(step.count_at_value());
        }
        histogram.truncate(histogram.iter().rposition(|bar| bar.replies > 0)? + 1);
        Some(LatencySummary {
            replies: self.ticks.len(),
            median: self.quantile(0.5),
            p95: self.quantile(0.95),
            p99: self.quantile(0.99),
            worst: self.worst,
            histogram: histogram.into_iter().skip_while(|bar| bar.replies == 0).collect(),
        })
    }
}

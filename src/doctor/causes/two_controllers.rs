//! `two-controllers`: two polling cycles share a line, and frames collide where they meet.
//!
//! The times of the valid requests are split into two cycles. For each damaged message, each cycle
//! then predicts its nearest request. On a line with two controllers the predictions coincide.

use std::collections::VecDeque;
use std::time::Duration;

use crate::doctor::analysis::significance::{Fraction, beyond_chance};
use crate::doctor::analysis::wording::duration;
use crate::doctor::analysis::{Attribution, Detector};
use crate::doctor::evidence::Exchange;
use crate::doctor::finding::{Cause, Confidence, FrameDamage};
use crate::wire::Time;

impl Cause {
    pub(crate) const TWO_CONTROLLERS: Self = Self {
        name: "two-controllers",
        headline: "two controllers share the line",
        damage: FrameDamage::Random,
    };
}

/// Bounds memory and time: the requests that are examined.
const MAX_REQUESTS: usize = 1024;
/// Once this many of them are near damage, later requests do not replace them.
const ENOUGH_NEAR_DAMAGE: usize = 24;
/// Fewer collisions show no pattern.
const MIN_DAMAGED: usize = 3;
/// In seconds: the error of a poll's timestamp, from a USB adapter and the controller's timer.
const TOLERANCE: f64 = 0.03;
/// In seconds: distances between requests that differ by no more than this are the same period.
const SAME_PERIOD: f64 = TOLERANCE / 2.0 + 0.005;
/// In seconds: no controller polls faster. An exchange takes about this long.
const MIN_PERIOD: f64 = 0.1;
/// A period is looked for among the distances to this many later requests.
const MAX_REQUESTS_IN_PERIOD: usize = 12;
/// Bounds time: how many periods are tried for the first cycle.
const MAX_CANDIDATES: usize = 6;
/// A period must fit this share of the requests that it is looked for in. Collisions hide some.
const MIN_IN_CYCLE: Fraction = Fraction(1, 4);
/// It must also fit this many requests, to rule out chance.
const MIN_POLLS: usize = 5;
/// A cycle predicts requests up to this many periods from one that was seen.
const MAX_PERIODS_AHEAD: f64 = 4.0;
/// This share of the second cycle's requests must lie between those of the first.
const MIN_CONCURRENT: Fraction = Fraction(2, 3);
/// This share of the damage must lie where the cycles meet.
const MIN_DAMAGE_AT_OVERLAPS: Fraction = Fraction(4, 5);

#[derive(Clone, Default)]
pub(super) struct RequestTimes {
    /// Each request's time, and whether it was near damage.
    requests: VecDeque<(Time, bool)>,
    near_damage: usize,
}

/// Requests at a fixed period. Times are in seconds, and sorted.
struct Cycle {
    period: f64,
    times: Vec<f64>,
}

impl Detector for RequestTimes {
    fn observe_exchange(&mut self, _display: usize, exchange: &Exchange) {
        let Some(time) = exchange.time else { return };
        if self.requests.len() == MAX_REQUESTS {
            if self.near_damage >= ENOUGH_NEAR_DAMAGE {
                return;
            }
            self.near_damage -= usize::from(self.requests.pop_front().is_some_and(|it| it.1));
        }
        self.requests.push_back((time, exchange.is_near_damage));
        self.near_damage += usize::from(exchange.is_near_damage);
    }

    fn diagnose(&self, link: &mut Attribution<'_>) {
        let (Some(&(start, _)), Some(&(end, _))) = (self.requests.front(), self.requests.back())
        else {
            return;
        };
        let seconds = |time: Time| time.since(start).as_secs_f64();
        let damage = link.unclaimed.iter().filter_map(|case| case.message.time);
        let mut damage: Vec<_> =
            damage.filter(|it| (start..=end).contains(it)).map(seconds).collect();
        // One collision can give several damaged messages.
        damage.dedup_by(|later, first| *later - *first < MIN_PERIOD);
        if damage.len() < MIN_DAMAGED {
            return;
        }
        let mut times: Vec<_> = self.requests.iter().map(|it| seconds(it.0)).collect();
        times.sort_by(f64::total_cmp);
        let fits = periods(&times).take(MAX_CANDIDATES).filter_map(|period| {
            let (first, rest) = Cycle::split_off(&times, period);
            let (second, _) = Cycle::split_off(&rest, periods(&rest).next()?);
            if !first.runs_beside(&second) {
                return None;
            }
            let (confidence, hits) = damage_where_they_meet(&first, &second, &times, &damage)?;
            Some((confidence, hits, [first.period, second.period]))
        });
        let Some((confidence, hits, periods)) = fits.reduce(|a, b| if b.0 > a.0 { b } else { a })
        else {
            return;
        };
        let [first, second] = periods.map(|it| duration(Duration::from_secs_f64(it)));
        let group = link.claim(|_| true);
        let evidence = format!(
            "Requests come in two cycles, every {first} and every {second}. {} are damaged, and {hits} of the {} places examined lie where the cycles meet.",
            group.share(),
            damage.len(),
        );
        let fix = "Let only one controller send on this line, or pass one's requests through the other. To be sure, disconnect the known controller: if requests still come, there is a second.";
        link.report(group.finding(Cause::TWO_CONTROLLERS, confidence, evidence, fix));
        for failures in link.failures() {
            link.claim_failures(failures.family, group.count());
        }
    }
}

/// The periods at which many requests recur twice in a row, shortest first.
fn periods(times: &[f64]) -> impl Iterator<Item = f64> {
    let mut distances = Vec::new();
    for (at, &time) in times.iter().enumerate() {
        let later = times[at + 1..].iter().take(MAX_REQUESTS_IN_PERIOD).map(|it| it - time);
        let recurs = |&period: &f64| {
            (2..=3).all(|step| has_near(times, time + f64::from(step) * period, step))
        };
        distances.extend(later.filter(|&it| it >= MIN_PERIOD).filter(recurs));
    }
    distances.sort_by(f64::total_cmp);
    let groups = distances.chunk_by(|a, b| b - a <= SAME_PERIOD);
    let is_common = |group: &&[f64]| {
        group.len() >= MIN_POLLS && MIN_IN_CYCLE.is_reached(group.len(), times.len())
    };
    let means = groups.filter(is_common).map(|it| it.iter().sum::<f64>() / it.len() as f64);
    means.collect::<Vec<_>>().into_iter()
}

/// Whether a request is at `time`, which was predicted from one that is `steps` periods away.
fn has_near(times: &[f64], time: f64, steps: u8) -> bool {
    let tolerance = TOLERANCE * f64::from(steps + 1) / 2.0;
    times
        .get(times.partition_point(|&it| it < time - tolerance))
        .is_some_and(|&it| it <= time + tolerance)
}

impl Cycle {
    /// Takes the requests that have others at one or two periods' distance. Returns the rest too.
    fn split_off(times: &[f64], period: f64) -> (Self, Vec<f64>) {
        let is_in_cycle = |&time: &f64| {
            let is_seen = |step: &&f64| has_near(times, time + *step * period, 1);
            [-2.0, -1.0, 1.0, 2.0].iter().filter(is_seen).count() >= 2
        };
        let (times, rest) = times.iter().copied().partition(is_in_cycle);
        (Self { period, times }, rest)
    }

    /// Whether both run at the same time. One controller has two periods in turn, if it is slowed
    /// by timeouts.
    fn runs_beside(&self, other: &Self) -> bool {
        let is_within = |&&time: &&f64| {
            let next = self.times.partition_point(|&it| it < time);
            let around = self.times.get(next.wrapping_sub(1)).zip(self.times.get(next));
            around.is_some_and(|(before, after)| after - before < MAX_PERIODS_AHEAD * self.period)
        };
        MIN_CONCURRENT.is_reached(other.times.iter().filter(is_within).count(), other.times.len())
    }

    /// The time from `time` to the nearest request that this cycle predicts.
    fn offset(&self, time: f64) -> Option<f64> {
        let reach = MAX_PERIODS_AHEAD * self.period;
        let from = self.times.partition_point(|&it| it < time - reach);
        let seen = self.times[from..].iter().take_while(|&&it| it <= time + reach);
        let offsets =
            seen.map(|it| it - time).map(|it| it - (it / self.period).round() * self.period);
        offsets.min_by(|a, b| a.abs().total_cmp(&b.abs()))
    }
}

/// How sure it is that the damage lies where the cycles meet, and how much of it does.
fn damage_where_they_meet(
    first: &Cycle,
    second: &Cycle,
    requests: &[f64],
    damage: &[f64],
) -> Option<(Confidence, usize)> {
    let apart = |&time: &f64| match first.offset(time).zip(second.offset(time)) {
        Some((first, second)) => (first - second).abs(),
        None => f64::INFINITY,
    };
    let mut at_damage: Vec<_> = damage.iter().map(apart).collect();
    at_damage.sort_by(f64::total_cmp);
    let hits =
        (1..=damage.len()).find(|&hits| MIN_DAMAGE_AT_OVERLAPS.is_reached(hits, damage.len()))?;
    let window = at_damage[hits - 1] + TOLERANCE;
    // Noise would hit any exchange alike, so the share of all exchanges that meet is the chance.
    let hits = at_damage.iter().filter(|&&it| it <= window).count();
    let meeting = requests.iter().map(apart).filter(|&it| it <= window).count();
    let chance = (meeting + hits) as f64 / (requests.len() + damage.len()) as f64;
    let confidence = beyond_chance(hits, damage.len(), chance).filter(|_| window.is_finite())?;
    Some((confidence, hits))
}

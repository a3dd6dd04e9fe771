//! Whether errors come evenly, in bursts, or with a period, as when a motor starts every 90 s.

use std::collections::HashSet;
use std::f64::consts::TAU;
use std::time::Duration;

use crate::doctor::evidence::DamageCase;
use crate::wire::Time;

/// Fewer errors show no pattern in time.
const MIN_ERRORS: usize = 8;
/// Bounds the search: only the first errors are tested for a period.
const MAX_ERRORS: usize = 100;
/// Periods are tried in steps of an eighth of a cycle over the whole span, so no peak is missed.
const STEPS_PER_CYCLE: usize = 8;
/// The gaps between independent errors deviate by about their mean. This much more means bursts.
const BURST_DEVIATION: f64 = 1.5;
/// Errors with this concentration fall within about a third of the cycle.
const MIN_CONCENTRATION: f64 = 0.7;
/// A period must fit nearly as well as the best one.
const MIN_SHARE_OF_BEST: f64 = 0.9;
/// Rayleigh's test at the 5% level: -ln(0.05).
const SIGNIFICANCE: f64 = 3.0;
/// Any two bursts fit some period.
const MIN_CYCLES_WITH_ERRORS: usize = 3;
/// If valid traffic is this concentrated too, the period is only the controller's polling cycle.
const MAX_TRAFFIC_CONCENTRATION: f64 = 0.5;

pub(super) enum ErrorTiming {
    Periodic(Duration),
    Bursts,
    Even,
}

/// `traffic` holds the timestamps of valid frames.
pub(super) fn error_timing(cases: &[&DamageCase], traffic: &[Time]) -> Option<ErrorTiming> {
    if cases.len() < MIN_ERRORS {
        return None;
    }
    let times: Vec<_> = cases.iter().filter_map(|it| it.message.time).take(MAX_ERRORS).collect();
    Some(match period(&times, traffic) {
        Some(period) => ErrorTiming::Periodic(period),
        None if is_bursty(cases) => ErrorTiming::Bursts,
        None => ErrorTiming::Even,
    })
}

fn is_bursty(cases: &[&DamageCase]) -> bool {
    let gaps: Vec<f64> =
        cases.windows(2).map(|pair| pair[1].message.n.abs_diff(pair[0].message.n) as f64).collect();
    let mean = gaps.iter().sum::<f64>() / gaps.len() as f64;
    let variance = gaps.iter().map(|gap| (gap - mean).powi(2)).sum::<f64>() / gaps.len() as f64;
    variance.sqrt() > BURST_DEVIATION * mean
}

/// Uses Rayleigh's test to find a period in which the errors share a phase and the traffic does not.
fn period(errors: &[Time], traffic: &[Time]) -> Option<Duration> {
    let start = errors.first()?.as_nanos() as f64;
    let seconds = |time: &Time| (time.as_nanos() as f64 - start) / 1e9;
    let errors: Vec<f64> = errors.iter().map(seconds).collect();
    let span = errors.last().copied().filter(|&span| span > 0.0)?;
    // Use an equal span of traffic. Over a longer one, a polling cycle would drift out of phase.
    let traffic_start = traffic.first().map_or(0.0, seconds);
    let traffic: Vec<f64> =
        traffic.iter().map(seconds).take_while(|time| time - traffic_start <= span).collect();

    // From just under two cycles in the span, to two cycles for each error.
    let steps = 2 * STEPS_PER_CYCLE - 2..STEPS_PER_CYCLE * 2 * errors.len();
    let periods = steps.map(|step| span * STEPS_PER_CYCLE as f64 / step as f64);
    let candidates: Vec<(f64, f64)> = periods.map(|it| (it, concentration(&errors, it))).collect();
    let best = candidates.iter().map(|&(_, strength)| strength).fold(0.0, f64::max);
    let is_significant = |strength: f64| {
        strength.powi(2) * errors.len() as f64 > (candidates.len() as f64).ln() + SIGNIFICANCE
    };
    let hits_most_cycles = |period: f64| {
        let cycles: HashSet<i64> = errors.iter().map(|it| (it / period).round() as i64).collect();
        cycles.len() >= MIN_CYCLES_WITH_ERRORS && cycles.len() as f64 >= span / period / 2.0
    };
    // A half or a third of the true period fits equally well, so take the longest that fits.
    let &(longest, _) = candidates.iter().find(|&&(period, strength)| {
        strength >= MIN_CONCENTRATION.max(MIN_SHARE_OF_BEST * best)
            && is_significant(strength)
            && hits_most_cycles(period)
            && concentration(&traffic, period) < MAX_TRAFFIC_CONCENTRATION
    })?;
    // Move to the top of that peak, which is within half a cycle over the span.
    let peak =
        candidates.iter().filter(|(period, _)| (span / period - span / longest).abs() <= 0.5);
    let &(period, _) = peak.max_by(|a, b| a.1.total_cmp(&b.1))?;
    Duration::try_from_secs_f64(period).ok()
}

/// 1 if all times fall on the same phase of the period, near 0 if they are spread over it.
fn concentration(times: &[f64], period: f64) -> f64 {
    let phases = times.iter().map(|time| (TAU * time / period).sin_cos());
    let (sin, cos) = phases.fold((0.0, 0.0), |sum, (sin, cos)| (sum.0 + sin, sum.1 + cos));
    f64::hypot(sin, cos) / times.len().max(1) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(seconds: f64) -> Time {
        Time::from_nanos((seconds * 1e9) as i64)
    }

    #[test]
    fn a_motor_is_found_by_its_period() {
        let mut rng = fastrand::Rng::with_seed(1);
        let traffic: Vec<Time> = (0..500).map(|_| at(rng.f64() * 900.0)).collect();
        let errors: Vec<Time> = (0..30)
            .map(|error| at(f64::from(error / 3) * 90.0 + f64::from(error % 3) + rng.f64()))
            .collect();
        assert!((period(&errors, &traffic).unwrap().as_secs_f64() - 90.0).abs() < 1.5);
    }

    #[test]
    fn random_errors_on_a_polling_cycle_have_no_period() {
        for seed in 0..20 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let traffic: Vec<Time> = (0..500).map(|poll| at(f64::from(poll) * 10.0)).collect();
            let errors: Vec<Time> =
                traffic.iter().copied().filter(|_| rng.u8(..10) < 6).take(40).collect();
            assert_eq!(period(&errors, &traffic), None);
        }
    }
}

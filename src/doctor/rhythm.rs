//! Whether errors come evenly, in bursts, or with a period, as when a motor starts every 90 s.

use std::collections::HashSet;
use std::f64::consts::TAU;
use std::time::Duration;

use super::case::Case;
use super::draft::span;
use crate::wire::Time;

const FEWEST: usize = 8;
const MAX_TIMES: usize = 100;
const MAX_CYCLES: usize = 200;
/// How many periods are tried between one count of cycles and the next.
const STEPS: usize = 8;

/// A sentence on the timing of these cases. `traffic` are the times of ordinary messages.
pub(super) fn describe(cases: &[&Case], traffic: &[Time]) -> Option<String> {
    if cases.len() < FEWEST {
        return None;
    }
    let times: Vec<Time> =
        cases.iter().filter_map(|case| case.burst.time).take(MAX_TIMES).collect();
    Some(if let Some(period) = period(&times, traffic) {
        format!(
            "The errors are periodic, every {}: look for a machine with that cycle.",
            span(period)
        )
    } else if is_bursty(cases) {
        "The errors come in bursts, with clean stretches between.".into()
    } else {
        "The errors are spread evenly.".into()
    })
}

/// Independent errors leave gaps that vary about as much as their mean. Bursts leave more varied ones.
fn is_bursty(cases: &[&Case]) -> bool {
    let gaps: Vec<f64> =
        cases.windows(2).map(|pair| pair[1].burst.n.abs_diff(pair[0].burst.n) as f64).collect();
    let mean = gaps.iter().sum::<f64>() / gaps.len() as f64;
    let variance = gaps.iter().map(|gap| (gap - mean).powi(2)).sum::<f64>() / gaps.len() as f64;
    variance.sqrt() > 1.5 * mean
}

/// The period at whose same phase the errors gather, by Rayleigh's test, if the traffic does not.
fn period(errors: &[Time], traffic: &[Time]) -> Option<Duration> {
    let start = *errors.first()?;
    let seconds = |times: &[Time]| {
        times
            .iter()
            .map(|time| (time.as_nanos() as f64 - start.as_nanos() as f64) / 1e9)
            .collect::<Vec<_>>()
    };
    let (errors, traffic) = (seconds(errors), seconds(traffic));
    let whole = errors.last().copied().filter(|&whole| whole > 0.0)?;
    // Over a longer time, traffic would drift out of step with a period that is nearly its own.
    let traffic: Vec<f64> =
        traffic.iter().copied().take_while(|time| time - traffic[0] <= whole).collect();
    let periods = (2 * STEPS - 2..STEPS * MAX_CYCLES.min(2 * errors.len()))
        .map(|step| whole * STEPS as f64 / step as f64);
    let trials: Vec<(f64, f64)> =
        periods.map(|period| (period, concentration(&errors, period))).collect();
    let best = trials.iter().map(|&(_, strength)| strength).fold(0.0, f64::max);
    let is_significant =
        |strength: f64| strength.powi(2) * errors.len() as f64 > (trials.len() as f64).ln() + 3.0;
    let is_real = |&&(period, strength): &&(f64, f64)| {
        let cycles: HashSet<i64> =
            errors.iter().map(|time| (time / period).round() as i64).collect();
        strength >= 0.7_f64.max(0.9 * best)
            && is_significant(strength)
            && cycles.len() >= 3
            && cycles.len() as f64 >= whole / period / 2.0
            && concentration(&traffic, period) < 0.5
    };
    // Whole fractions of the true period fit as well, so the longest that fits is the one.
    let &(longest, _) = trials.iter().filter(|(_, strength)| *strength >= 0.7).find(is_real)?;
    let nearby =
        trials.iter().filter(|(period, _)| (whole / period - whole / longest).abs() <= 0.5);
    let &(period, _) = nearby.max_by(|a, b| a.1.total_cmp(&b.1))?;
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
    fn chance_and_the_polling_cycle_have_no_period() {
        for seed in 0..20 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let traffic: Vec<Time> = (0..500).map(|poll| at(f64::from(poll) * 10.0)).collect();
            let errors: Vec<Time> =
                traffic.iter().copied().filter(|_| rng.u8(..10) < 6).take(40).collect();
            assert_eq!(period(&errors, &traffic), None);
        }
    }
}

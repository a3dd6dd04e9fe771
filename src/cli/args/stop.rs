//! The options that end a run.

use std::time::Duration;

use clap::{Args, value_parser};
use jiff::{Span, SpanRelativeTo};

use crate::filter::Filter;
use crate::pipeline::StopConfig;

#[derive(Args)]
#[command(next_help_heading = "Stopping")]
pub(crate) struct StopArgs {
    /// Stop after N records that pass the filter
    #[arg(short, long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    count: Option<u64>,

    /// Stop after this long, such as 90s, 1h30m or 7d
    ///
    /// In a capture, the time is that of its timestamps.
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    duration: Option<Duration>,

    /// Stop at the first record that matches, whether or not it passes the filter
    #[arg(long, value_name = "EXPR", hide_short_help = true)]
    stop_on: Option<Filter>,

    /// Go on for this long after --stop-on has matched
    #[arg(long, value_name = "TIME", value_parser = parse_duration, requires = "stop_on", hide_short_help = true)]
    after: Option<Duration>,
}

impl StopArgs {
    pub(crate) fn config(&self) -> StopConfig {
        let Self { count, duration, after, .. } = *self;
        let (trigger, after_trigger) = (self.stop_on.clone(), after.unwrap_or_default());
        StopConfig { count, duration, trigger, after_trigger }
    }
}

/// Parses `250ms`, `1.5s`, `1h30m` or `7d`. A bare number is seconds.
pub(crate) fn parse_duration(text: &str) -> Result<Duration, &'static str> {
    let with_units = || {
        let span = text.parse::<Span>().ok()?;
        span.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?.try_into().ok()
    };
    let seconds = || Duration::try_from_secs_f64(text.parse().ok()?).ok();
    seconds().or_else(with_units).ok_or("expected a time such as 500ms, 90s, 1h30m or 7d")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_parsed_with_and_without_units() {
        for (text, millis) in
            [("250ms", 250), ("1.5s", 1500), ("2", 2000), ("1h30m", 5_400_000), ("7d", 604_800_000)]
        {
            assert_eq!(parse_duration(text), Ok(Duration::from_millis(millis)), "{text}");
        }
        for text in ["", "-1", "-1s", "soon", "inf", "NaN", "1e99", "1 month"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }
}

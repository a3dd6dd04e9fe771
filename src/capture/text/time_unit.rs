//! Times that are plain numbers, and their units.

use super::{groups, timestamp};
use crate::wire::Time;

const DAY_NANOS: f64 = 86_400e9;
/// 1970-01-01, as a spreadsheet counts days.
const EPOCH_DAY: f64 = 25_569.0;
/// The years 2000 to 2099, as a spreadsheet counts days.
const SPREADSHEET_DAYS: std::ops::Range<f64> = 36_526.0..73_051.0;
/// As seconds, two rows are never this close: one character at 9600 baud takes longer.
const MAX_STEP_OF_DAYS: f64 = 0.001;
/// How each unit's name starts, and its number of decimal places in a second.
const UNIT_NAMES: [(&str, u32); 8] =
    [("s", 0), ("ms", 3), ("milli", 3), ("us", 6), ("µs", 6), ("micro", 6), ("ns", 9), ("nano", 9)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TimeUnit {
    /// This many of the unit make a second.
    PerSecond(i64),
    SpreadsheetDays,
}

impl TimeUnit {
    /// The unit in a heading such as `Time (ms)`, `t_us` or `timeMillis`.
    pub(super) fn in_heading(heading: &str) -> Option<Self> {
        let unit = pattern!(
            r"(?:[(\[_/]|\bin |^|time|stamp)\s*(s|secs?|seconds?|[munµ]s(?:ec)?|milli\w*|micro\w*|nano\w*)[)\]\x22]*\s*$"
        );
        Self::named(groups::<1>(unit, heading)?[0])
    }

    fn named(name: &str) -> Option<Self> {
        let name = name.to_lowercase();
        let (_, digits) = UNIT_NAMES.into_iter().find(|(start, _)| name.starts_with(start))?;
        Some(Self::PerSecond(10_i64.pow(digits)))
    }

    /// Recognises a spreadsheet's days, by their range and by their tiny steps.
    pub(super) fn of_numbers<'a>(texts: impl Iterator<Item = &'a str>) -> Option<Self> {
        let numbers: Vec<f64> =
            texts.filter_map(|text| text.replace(',', ".").parse().ok()).collect();
        let steps = numbers.windows(2).map(|two| two[1] - two[0]).filter(|&step| step > 0.0);
        let tiny_steps = steps.clone().filter(|&step| step < MAX_STEP_OF_DAYS).count();
        let is_days = numbers.iter().all(|day| SPREADSHEET_DAYS.contains(day))
            && tiny_steps * 3 > steps.count()
            && numbers.last()? - numbers[0] < numbers.len() as f64 * MAX_STEP_OF_DAYS * 10.0;
        is_days.then_some(Self::SpreadsheetDays)
    }

    /// Reads a number, in its own unit if it has one. Without any unit it is in seconds, or is a Unix
    /// time whose length shows its unit.
    pub(super) fn read(unit: Option<Self>, text: &str) -> Option<Time> {
        let text = text.trim();
        let (number, suffix) = text.split_at(text.rfind(|c: char| c.is_ascii_digit())? + 1);
        let whole = number.split(['.', ',']).next()?;
        let unit = match (suffix.trim(), whole.len()) {
            ("", digits @ (13 | 16 | 19)) => Self::PerSecond(10_i64.pow(digits as u32 - 10)),
            ("", _) => unit.unwrap_or(Self::PerSecond(1)),
            (suffix, _) => Self::named(suffix)?,
        };
        let float = || number.replace(',', ".").parse::<f64>().ok().filter(|it| it.is_finite());
        Some(Time::from_nanos(match (unit, number.parse::<i64>()) {
            (Self::PerSecond(1), _) => return timestamp::seconds(number),
            (Self::PerSecond(count), Ok(whole)) => whole.saturating_mul(1_000_000_000 / count),
            (Self::PerSecond(count), _) => (float()? * 1e9 / count as f64).round() as i64,
            (Self::SpreadsheetDays, _) => {
                // A spreadsheet keeps milliseconds, and local time.
                let millis = ((float()? - EPOCH_DAY) * DAY_NANOS / 1e6).round() as i64;
                return timestamp::local_time(millis);
            }
        }))
    }
}

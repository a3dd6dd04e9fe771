//! Compares values. A clock and a counter always differ, so they are left out. A measurement
//! differs if it leaves its usual range. Anything else is a setting, and differs if it is not the same.

use super::difference::{Comparison, Difference, DifferenceKind};
use super::traffic::DisplayInCapture;
use crate::stats::{DisplayId, Series, Value};

/// The words, in a value's name, of a clock, a counter and a measurement.
const CLOCK: [&str; 9] =
    ["time", "date", "year", "month", "day", "weekday", "hour", "minute", "second"];
const COUNTER: [&str; 9] =
    ["hours", "minutes", "count", "counter", "meter", "carbon", "powered", "switched", "uptime"];
const MEASURED: [&str; 5] = ["measured", "reading", "duty", "apl", "rpm"];
/// A number without such a name is a measurement after this many changes, in either capture.
const MIN_CHANGES: u64 = 5;
/// It is a counter if at least this share of its changes are rises. The rest are wrap-arounds.
const MIN_RISING_SHARE: f64 = 0.9;
/// Two ranges must be this far apart: for a temperature, and else as a share of the values' size.
const MIN_DEGREES: f64 = 5.0;
const MIN_RELATIVE_GAP: f64 = 0.4;
/// Ranges that overlap differ if one reaches this many widths beyond the other.
const MIN_WIDTHS_BEYOND: f64 = 3.0;
/// Fewer readings say little about what is usual.
const MIN_READINGS: u64 = 10;
/// A live input is frozen if it repeats this often, and this many times its longest run elsewhere.
const MIN_FROZEN_REPEATS: u64 = 15;
const FROZEN_RATIO: u64 = 8;
/// A value that was only sent is rare below this count, unless it is this share of the exchanges.
const MIN_SENT: u64 = 3;
const MIN_SENT_SHARE: f64 = 0.2;
/// A state that only one capture has must fill this share of it...
const MIN_STATE_SHARE: f64 = 0.1;
/// ...and that capture may be at most this many times as long. A longer one may include the night.
const MAX_LENGTH_RATIO: u64 = 4;
/// How many of a value's texts are named.
const MAX_TEXTS_SHOWN: usize = 3;

pub(super) fn compare(id: DisplayId, sides: [DisplayInCapture<'_>; 2], found: &mut Comparison) {
    let [before, after] = sides.map(|side| {
        let all = side.profile.values.series.iter();
        all.filter(|it| (it.link, it.display) == (side.link, id)).collect::<Vec<_>>()
    });
    for one in before {
        let Some(&other) = after.iter().find(|it| it.name == one.name) else { continue };
        let both = [one, other];
        let mut add = |what, states, is_sure| {
            found.add(
                Difference::new(DifferenceKind::Value, what, states).of_command(one.command),
                is_sure,
            );
        };
        let labels = both
            .map(|it| format!("{} {}", it.tag.as_deref().unwrap_or(""), it.unit).trim().to_owned());
        let differs = |label: fn(&Series) -> &str| {
            both.iter().all(|it| !label(it).is_empty()) && label(one) != label(other)
        };
        if one.input.is_some()
            && (differs(|it| it.tag.as_deref().unwrap_or("")) || differs(|it| &it.unit))
        {
            add(format!("name and unit of {}", one.name), labels, true);
        }
        let is_frozen = [is_frozen(one, other), is_frozen(other, one)];
        if is_frozen.contains(&true) || has_changed(both) {
            let is_common = |at: usize| {
                let (Series { reported, sent, .. }, exchanges) =
                    (both[at], sides[at].display.exchanges.count());
                *reported > 0
                    || *sent >= MIN_SENT
                    || *sent as f64 >= exchanges as f64 * MIN_SENT_SHARE
            };
            let title = if other.tag.is_some() { other.title() } else { one.title() };
            add(
                title,
                [0, 1].map(|at| described(both[at], is_frozen[at])),
                is_common(0) && is_common(1),
            );
        }
    }
}

fn has_word(series: &Series, words: &[&str]) -> bool {
    series.name.split(|c: char| !c.is_alphanumeric()).any(|word| words.contains(&word))
}

fn is_clock(series: &Series) -> bool {
    // The hour of a schedule, and the clock phase of a picture, are settings.
    let field = series.name.split(" (").next().unwrap_or_default();
    CLOCK.contains(&field) && !series.name.contains(", ") || series.name.ends_with("(clock)")
}

fn is_temperature(series: &Series) -> bool {
    series.unit.contains('°') && series.unit.len() > '°'.len_utf8()
        || series.range.is_some()
            && has_word(series, &["temperature"])
            && !has_word(series, &["colour", "color", "start"])
}

fn has_changed(both: [&Series; 2]) -> bool {
    let [one, other] = both;
    if is_clock(one) || has_word(one, &COUNTER) {
        return false;
    }
    let (Some(first), Some(second)) = (one.range, other.range) else {
        return has_other_state(both);
    };
    let only_rises = |it: &Series| it.rises as f64 >= it.changes as f64 * MIN_RISING_SHARE;
    let changes = one.changes.max(other.changes);
    // A counter that has moved only a few times did so by itself, in small steps.
    let has_small_steps =
        |it: &Series, [low, high]: [f64; 2]| it.sent == 0 && high - low <= it.changes as f64;
    let is_counter = changes > 0
        && both.into_iter().all(only_rises)
        && (changes >= MIN_CHANGES
            || has_small_steps(one, first) && has_small_steps(other, second));
    let is_measured = is_temperature(one)
        || has_word(one, &MEASURED)
        || changes >= MIN_CHANGES
        || one.changes > 0 && other.changes > 0
        || one.input.is_some() && (changes > 0 || one.readings.min(other.readings) < MIN_READINGS);
    let is_apart = first[1] < second[0] || second[1] < first[0];
    let has_drifted = has_drifted(one, other) || has_drifted(other, one);
    if has_unusual_state(one, other) || has_unusual_state(other, one) {
        true
    } else if is_counter && !is_temperature(one) {
        false
    } else if both.iter().any(|it| it.input.is_none() && it.sent > 0 && it.changes > 0) {
        // Someone adjusts it, so how far it goes says nothing, unless it is steady elsewhere.
        let has_steady = both.iter().any(|it| it.changes == 0 && it.readings >= MIN_READINGS);
        has_steady && is_apart || has_drifted
    } else if is_measured {
        has_left_range(one, first, other, second) || has_left_range(other, second, one, first)
    } else {
        is_apart || has_drifted
    }
}

/// Whether a setting that is steady in `reference` changed in `series`, and stayed so. One that
/// someone set now and then does not count; one that the controller keeps sending does.
fn has_drifted(series: &Series, reference: &Series) -> bool {
    let is_routine = series.sent >= MIN_READINGS && series.changes < MIN_CHANGES;
    (series.sent == 0 || is_routine)
        && reference.changes == 0
        && series.last != reference.last
        && is_long_enough(reference, series)
}

/// Whether `reference` would have seen what `series` saw.
fn is_long_enough(reference: &Series, series: &Series) -> bool {
    reference.readings >= MIN_READINGS && series.readings <= reference.readings * MAX_LENGTH_RATIO
}

/// Compares choices and texts.
fn has_other_state(both @ [one, other]: [&Series; 2]) -> bool {
    if both.iter().all(|it| it.changes >= MIN_CHANGES && it.texts.len() > MAX_TEXTS_SHOWN)
        || both.iter().any(|it| it.has_too_many_texts())
    {
        // Text that keeps changing, such as a written reading.
        return false;
    }
    let has_common_text =
        one.texts.iter().any(|(text, _)| other.texts.iter().any(|it| it.0 == *text));
    !has_common_text && (one.changes == 0 || other.changes == 0)
        || has_unusual_state(one, other)
        || has_unusual_state(other, one)
}

/// Whether `series` spends much time in a state that `reference` never has, such as BAD or a fault.
/// A state that the controller asked for is no surprise.
fn has_unusual_state(series: &Series, reference: &Series) -> bool {
    let is_new = |(text, _): &&(Value, u64)| reference.texts.iter().all(|it| it.0 != *text);
    let count: u64 = series.texts.iter().filter(is_new).map(|it| it.1).sum();
    (series.input.is_some() || series.sent == 0 && reference.changes == 0)
        && count as f64 >= series.readings as f64 * MIN_STATE_SHARE
        && is_long_enough(reference, series)
}

/// Whether `series` lies well outside the range that is usual in `reference`.
fn has_left_range(
    series: &Series,
    [low, high]: [f64; 2],
    reference: &Series,
    [usual_low, usual_high]: [f64; 2],
) -> bool {
    let size = [usual_low, usual_high, low, high].map(f64::abs);
    let size = size[0].max(size[1]).max(size[2].min(size[3]));
    let floor = if is_temperature(series) { MIN_DEGREES } else { size * MIN_RELATIVE_GAP };
    let width = usual_high - usual_low;
    let gap = (low - usual_high).max(usual_low - high);
    // A longer capture wanders further: for a random walk, by the root of its length.
    let reach = (series.readings as f64 / reference.readings as f64).sqrt().max(1.0);
    let beyond = (high - usual_high).max(usual_low - low);
    gap > floor.max(width).max(high - low)
        || reference.readings >= MIN_READINGS
            && beyond > (2.0 * floor).max(MIN_WIDTHS_BEYOND * width) * reach
}

/// Whether an input that is live in `reference` has stopped changing in `series`.
fn is_frozen(series: &Series, reference: &Series) -> bool {
    series.input.is_some()
        && series.last.number().is_some()
        && reference.changes >= MIN_READINGS
        && series.max_repeats >= MIN_FROZEN_REPEATS.max(reference.max_repeats * FROZEN_RATIO)
        && series.texts.iter().all(|it| it.1 < series.max_repeats)
}

/// `50`, `38 to 41.5 °C` or `on, off`.
fn described(series: &Series, is_frozen: bool) -> String {
    let numbers = series.range.map(|[low, high]| {
        let top = series.with_unit(&Value::Number(high));
        if low == high { top } else { format!("{} to {top}", Value::Number(low)) }
    });
    let texts = series.texts.iter().take(MAX_TEXTS_SHOWN).map(|it| it.0.to_string());
    let more = (series.texts.len() > MAX_TEXTS_SHOWN).then(|| "...".into());
    let frozen = is_frozen.then(|| format!("frozen for {} readings", series.max_repeats));
    numbers.into_iter().chain(texts).chain(more).chain(frozen).collect::<Vec<_>>().join(", ")
}

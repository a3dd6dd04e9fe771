//! Comparisons: which values suit which keys, and what it means for them to agree.

use std::cmp::Ordering;

use jiff::tz::TimeZone;
use jiff::{Timestamp, civil};
use regex::bytes::Regex;

use super::error::Mistake;
use super::literal::{Literal, MILLISECOND, SECOND};
use super::test::Test;
use super::words::{Key, Measure, Word};
use crate::wire::nearest;

/// Which outcomes of a comparison pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Relation {
    less: bool,
    equal: bool,
    greater: bool,
}

impl Relation {
    const EQUAL: Self = Self { less: false, equal: true, greater: false };
    const UNEQUAL: Self = Self { less: true, equal: false, greater: true };

    fn of(operator: &str) -> Self {
        match operator {
            "!=" => Self::UNEQUAL,
            _ => Self {
                less: operator.contains('<'),
                equal: operator.contains('='),
                greater: operator.contains('>'),
            },
        }
    }

    pub(super) fn admits(self, ordering: Ordering) -> bool {
        match ordering {
            Ordering::Less => self.less,
            Ordering::Equal => self.equal,
            Ordering::Greater => self.greater,
        }
    }
}

/// What a text or some bytes must be like.
#[derive(Clone, Debug)]
pub(super) enum Likeness {
    Found(Regex),
    /// An address, a command or a link, without leading zeros.
    Label(Relation, String),
    /// A field's value or a summary: as a number if both sides are one, and else as text.
    Value(Relation, Option<f64>, String),
    Exactly(Vec<u8>),
    Within(Vec<u8>),
}

impl Likeness {
    pub(super) fn fits_text(&self, text: &str) -> bool {
        match self {
            Self::Label(relation, label) => {
                order_of_labels(text, label, *relation).is_some_and(|order| relation.admits(order))
            }
            Self::Value(relation, number, words) => match number.zip(leading_number(text)) {
                Some((number, found)) => {
                    found.partial_cmp(&number).is_some_and(|order| relation.admits(order))
                }
                None => {
                    *relation == Relation::EQUAL
                        && readings(text).any(|text| text.eq_ignore_ascii_case(words))
                }
            },
            Self::Found(_) | Self::Exactly(_) | Self::Within(_) => self.fits_bytes(text.as_bytes()),
        }
    }

    pub(super) fn fits_bytes(&self, bytes: &[u8]) -> bool {
        match self {
            Self::Found(pattern) => pattern.is_match(bytes),
            Self::Exactly(wanted) => bytes == wanted,
            Self::Within(wanted) => memchr::memmem::find(bytes, wanted).is_some(),
            Self::Label(..) | Self::Value(..) => false,
        }
    }
}

/// Labels made of digits are in the order of their numbers. Others are only equal or not.
fn order_of_labels(one: &str, other: &str, relation: Relation) -> Option<Ordering> {
    let [one, other] = [one, other].map(|label| label.trim_start_matches('0'));
    if relation == Relation::EQUAL {
        return one.eq_ignore_ascii_case(other).then_some(Ordering::Equal);
    }
    let number =
        |label: &str| if label.is_empty() { Some(0) } else { u64::from_str_radix(label, 16).ok() };
    Some(number(one)?.cmp(&number(other)?))
}

/// The 25 of `25 °C` and the 17 of `17 (HDMI 1)`, but nothing of `01D6`.
fn leading_number(text: &str) -> Option<f64> {
    let word = text.split([' ', ',']).next()?;
    let is_decimal = word.bytes().all(|c| c.is_ascii_digit() || b"+-.e".contains(&c));
    word.parse().ok().filter(|_| is_decimal)
}

/// A value such as `17 (HDMI 1)` answers to the whole, and to either part.
fn readings(text: &str) -> impl Iterator<Item = &str> {
    let parts = text.strip_suffix(')').and_then(|text| text.split_once(" ("));
    parts.map(<[_; 2]>::from).into_iter().flatten().chain([text])
}

/// The test for `key operator literal`. The operator is one of the key's.
pub(super) fn build<'a>(
    key: Key,
    operator: &str,
    literal: Literal<'a>,
) -> Result<Test, Mistake<'a>> {
    let relation = Relation::of(operator);
    let unsuited = |what: &str| {
        Mistake::new(literal.place, format!("expected {what}, as in `{}`", key.example()))
    };
    if relation == Relation::UNEQUAL && !matches!(key, Key::Measure(_)) {
        // A batch has many commands, and differs only if all do. A missing value never differs.
        let equal = build(key, "==", literal)?;
        return Ok(Test::All(vec![presence(key), Test::Not(Box::new(equal))]));
    }
    let text = |otherwise| match operator {
        "~" => literal.pattern().map(Likeness::Found),
        "contains" => literal.search().map(Likeness::Found),
        _ => Ok(otherwise),
    };
    Ok(match key {
        Key::Measure(measure) => measured(measure, relation, literal).map_err(unsuited)?,
        Key::Label(label) => {
            Test::Label(label, Some(text(Likeness::Label(relation, literal.plain()))?))
        }
        Key::Summary => Test::Prose(text(Likeness::Value(relation, None, literal.plain()))?),
        Key::Field(name) => {
            let number =
                leading_number(literal.text).filter(|_| !literal.text.contains([' ', ',']));
            let number = number.or(literal.count().map(|count| count as f64));
            if number.is_none() && operator.contains(['<', '>']) {
                return Err(unsuited("a number"));
            }
            Test::Field(name, Some(text(Likeness::Value(relation, number, literal.plain()))?))
        }
        Key::Bytes if operator == "~" => Test::Bytes(Likeness::Found(literal.byte_pattern()?)),
        Key::Bytes => {
            let bytes = literal
                .bytes()
                .ok_or_else(|| unsuited(r#"hex with colons or text such as "\x02PON""#))?;
            Test::Bytes(if operator == "==" {
                Likeness::Exactly(bytes)
            } else {
                Likeness::Within(bytes)
            })
        }
        Key::Heading(_) => {
            let names = || key.choices().map(Word::name);
            let word = key.choices().find(|word| word.name().eq_ignore_ascii_case(literal.text));
            Test::Is(word.ok_or_else(|| {
                let message = format!("expected one of {}", names().collect::<Vec<_>>().join(", "));
                Mistake::new(literal.place, message).suggesting(nearest(literal.text, names()))
            })?)
        }
    })
}

/// Holds if the record has a value for this key.
fn presence(key: Key) -> Test {
    match key {
        Key::Label(label) => Test::Label(label, None),
        Key::Field(name) => Test::Field(name, None),
        Key::Heading(_) => Test::Any(key.choices().map(Test::Is).collect()),
        Key::Bytes => Test::Measure(Measure::Len, Relation::UNEQUAL, 0),
        Key::Summary | Key::Measure(_) => Test::All(Vec::new()),
    }
}

/// The error says what kind of value the measure takes.
fn measured(
    measure: Measure,
    relation: Relation,
    literal: Literal<'_>,
) -> Result<Test, &'static str> {
    let value = match measure {
        Measure::N | Measure::Len => literal.count().ok_or("a whole number"),
        Measure::Received | Measure::Computed => literal.hex().ok_or("a check in hex"),
        Measure::Latency | Measure::Gap => {
            literal.nanos(MILLISECOND).ok_or("a time in us, ms, s, min or h")
        }
        Measure::Time => {
            let is_clock = literal.text.find(':') == Some(2);
            if let Some(time) = literal.text.parse::<civil::Time>().ok().filter(|_| is_clock) {
                return Ok(Test::TimeOfDay(relation, time, TimeZone::system()));
            }
            let stamp = literal.text.parse().ok().map(Timestamp::as_nanosecond);
            stamp
                .or(literal.nanos(SECOND))
                .ok_or("seconds, a time of day or a stamp such as 2026-09-21T09:14Z")
        }
    };
    Ok(Test::Measure(measure, relation, value?))
}

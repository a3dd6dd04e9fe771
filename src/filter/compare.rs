//! Builds the expression for `key operator value`, and checks that the value suits the key.

use std::cmp::Ordering;

use jiff::tz::TimeZone;
use jiff::{Timestamp, civil};
use regex::bytes::Regex;

use super::error::SyntaxError;
use super::expr::Expr;
use super::literal::{Literal, MILLISECOND, SECOND};
use super::words::{Key, NumberKey, Word};
use crate::wire::nearest;

/// A comparison operator, as the orderings that it accepts.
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

    pub(super) fn accepts(self, ordering: Ordering) -> bool {
        match ordering {
            Ordering::Less => self.less,
            Ordering::Equal => self.equal,
            Ordering::Greater => self.greater,
        }
    }
}

/// A condition on a text or on bytes.
#[derive(Clone, Debug)]
pub(super) enum Matcher {
    Regex(Regex),
    /// An address, a command or a link, without leading zeros.
    Label(Relation, String),
    /// A field's value or a summary: as a number if both sides are one, and else as text.
    Value(Relation, Option<f64>, String),
    BytesEqual(Vec<u8>),
    BytesContain(Vec<u8>),
}

impl Matcher {
    pub(super) fn matches_text(&self, text: &str) -> bool {
        match self {
            Self::Label(relation, label) => {
                compare_labels(text, label, *relation).is_some_and(|order| relation.accepts(order))
            }
            Self::Value(relation, number, words) => match number.zip(leading_number(text)) {
                Some((number, found)) => {
                    found.partial_cmp(&number).is_some_and(|order| relation.accepts(order))
                }
                None => {
                    *relation == Relation::EQUAL
                        && value_forms(text).any(|text| text.eq_ignore_ascii_case(words))
                }
            },
            Self::Regex(_) | Self::BytesEqual(_) | Self::BytesContain(_) => {
                self.matches_bytes(text.as_bytes())
            }
        }
    }

    pub(super) fn matches_bytes(&self, bytes: &[u8]) -> bool {
        match self {
            Self::Regex(pattern) => pattern.is_match(bytes),
            Self::BytesEqual(expected) => bytes == expected,
            Self::BytesContain(expected) => memchr::memmem::find(bytes, expected).is_some(),
            Self::Label(..) | Self::Value(..) => false,
        }
    }
}

/// Orders labels that are hex numbers by value. Other labels can only be equal or not.
fn compare_labels(one: &str, other: &str, relation: Relation) -> Option<Ordering> {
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

/// A value such as `17 (HDMI 1)` matches as a whole, and by either part.
fn value_forms(text: &str) -> impl Iterator<Item = &str> {
    let parts = text.strip_suffix(')').and_then(|text| text.split_once(" ("));
    parts.map(<[_; 2]>::from).into_iter().flatten().chain([text])
}

/// The expression for `key operator literal`. The operator must be one of the key's.
pub(super) fn build<'a>(
    key: Key,
    operator: &str,
    literal: Literal<'a>,
) -> Result<Expr, SyntaxError<'a>> {
    let relation = Relation::of(operator);
    let wrong_type = |what: &str| {
        SyntaxError::new(literal.place, format!("expected {what}, as in `{}`", key.example()))
    };
    if relation == Relation::UNEQUAL && !matches!(key, Key::NumberKey(_)) {
        // A batch has many commands, and differs only if all do. A missing value never differs.
        let equal = build(key, "==", literal)?;
        return Ok(Expr::All(vec![presence(key), Expr::Not(Box::new(equal))]));
    }
    let text = |otherwise| match operator {
        "~" => literal.pattern().map(Matcher::Regex),
        "contains" => literal.search().map(Matcher::Regex),
        _ => Ok(otherwise),
    };
    Ok(match key {
        Key::NumberKey(measure) => {
            number_comparison(measure, relation, literal).map_err(wrong_type)?
        }
        Key::TextKey(label) => {
            Expr::TextKey(label, Some(text(Matcher::Label(relation, literal.plain()))?))
        }
        Key::Summary => Expr::Summary(text(Matcher::Value(relation, None, literal.plain()))?),
        Key::Field(name) => {
            let number =
                leading_number(literal.text).filter(|_| !literal.text.contains([' ', ',']));
            let number = number.or(literal.count().map(|count| count as f64));
            if number.is_none() && operator.contains(['<', '>']) {
                return Err(wrong_type("a number"));
            }
            Expr::Field(name, Some(text(Matcher::Value(relation, number, literal.plain()))?))
        }
        Key::Bytes if operator == "~" => Expr::Bytes(Matcher::Regex(literal.byte_pattern()?)),
        Key::Bytes => {
            let bytes = literal
                .bytes()
                .ok_or_else(|| wrong_type(r#"hex with colons or text such as "\x02PON""#))?;
            Expr::Bytes(if operator == "==" {
                Matcher::BytesEqual(bytes)
            } else {
                Matcher::BytesContain(bytes)
            })
        }
        Key::Category(_) => {
            let names = || key.choices().map(Word::name);
            let word = key.choices().find(|word| word.name().eq_ignore_ascii_case(literal.text));
            Expr::Is(word.ok_or_else(|| {
                let message = format!("expected one of {}", names().collect::<Vec<_>>().join(", "));
                SyntaxError::new(literal.place, message).suggesting(nearest(literal.text, names()))
            })?)
        }
    })
}

/// An expression that matches if the record has a value for this key.
fn presence(key: Key) -> Expr {
    match key {
        Key::TextKey(label) => Expr::TextKey(label, None),
        Key::Field(name) => Expr::Field(name, None),
        Key::Category(_) => Expr::Any(key.choices().map(Expr::Is).collect()),
        Key::Bytes => Expr::NumberKey(NumberKey::Len, Relation::UNEQUAL, 0),
        Key::Summary | Key::NumberKey(_) => Expr::All(Vec::new()),
    }
}

/// On failure, returns the kind of value that the key takes.
fn number_comparison(
    measure: NumberKey,
    relation: Relation,
    literal: Literal<'_>,
) -> Result<Expr, &'static str> {
    let value = match measure {
        NumberKey::N | NumberKey::Len => literal.count().ok_or("a whole number"),
        NumberKey::Received | NumberKey::Computed => literal.hex().ok_or("a checksum in hex"),
        NumberKey::Latency | NumberKey::Gap => {
            literal.nanos(MILLISECOND).ok_or("a time in us, ms, s, min or h")
        }
        NumberKey::Time => {
            let is_clock = literal.text.find(':') == Some(2);
            if let Some(time) = literal.text.parse::<civil::Time>().ok().filter(|_| is_clock) {
                return Ok(Expr::TimeOfDay(relation, time, TimeZone::system()));
            }
            let timestamp = literal.text.parse().ok().map(Timestamp::as_nanosecond);
            timestamp
                .or(literal.nanos(SECOND))
                .ok_or("seconds, a time of day or a timestamp such as 2026-09-21T09:14Z")
        }
    };
    Ok(Expr::NumberKey(measure, relation, value?))
}

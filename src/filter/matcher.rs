//! Compares a record's value with the value in a filter.

use std::cmp::Ordering;

use regex::bytes::Regex;

use crate::wire::text::split_choice;

/// A comparison operator, as the orderings that it accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Relation {
    less: bool,
    equal: bool,
    greater: bool,
}

impl Relation {
    pub(super) const EQUAL: Self = Self { less: false, equal: true, greater: false };
    pub(super) const UNEQUAL: Self = Self { less: true, equal: false, greater: true };

    pub(super) fn of(operator: &str) -> Self {
        match operator {
            "!=" => Self::UNEQUAL,
            _ => Self {
                less: operator.contains('<'),
                equal: operator.contains('='),
                greater: operator.contains('>'),
            },
        }
    }

    /// Whether it accepts the values on this side, and not those on the other.
    pub(super) fn is_bound_towards(self, side: Ordering) -> bool {
        self.accepts(side) && !self.accepts(side.reverse())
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
                        && value_forms(text).any(|text| is_same_name(text, words))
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
pub(super) fn leading_number(text: &str) -> Option<f64> {
    let word = text.split([' ', ',']).next()?;
    let is_decimal = word.bytes().all(|c| c.is_ascii_digit() || b"+-.e".contains(&c));
    word.parse().ok().filter(|_| is_decimal)
}

/// As in `send`, case and spaces do not matter: `hdmi1` is `HDMI 1`.
fn is_same_name(one: &str, other: &str) -> bool {
    let [one, other] = [one, other]
        .map(|text| text.bytes().filter(|&c| c != b' ').map(|c| c.to_ascii_lowercase()));
    one.eq(other)
}

/// A value such as `17 (HDMI 1)` matches as a whole, and by either part.
fn value_forms(text: &str) -> impl Iterator<Item = &str> {
    split_choice(text).map(<[_; 2]>::from).into_iter().flatten().chain([text])
}

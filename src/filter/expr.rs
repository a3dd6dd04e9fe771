//! A parsed expression, and its evaluation on a record.

use std::cell::Cell;
use std::time::Duration;

use super::matcher::{Matcher, Relation};
use super::time::{TimeOfDay, TimeSpec};
use super::words::{FieldName, NumberKey, TextKey, Word};
use crate::decode::Record;
use crate::protocol::{Address, Command, Meaning};

#[derive(Clone, Debug)]
pub(super) enum Expr {
    Any(Vec<Expr>),
    All(Vec<Expr>),
    Not(Box<Expr>),
    Is(Word),
    /// Times are in nanoseconds.
    NumberKey(NumberKey, Relation, i128),
    TimeOfDay(Relation, TimeOfDay),
    /// Without a matcher, any value matches.
    TextKey(TextKey, Option<Matcher>),
    Field(FieldName, Option<Matcher>),
    /// The summary or a note.
    Summary(Matcher),
    Bytes(Matcher),
}

/// How much of a record must be computed to evaluate an expression. Later variants cost more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Detail {
    FirstPass,
    Summary,
    Fields,
}

impl Expr {
    /// Puts the cheap tests first, so that most records need no second pass.
    pub(super) fn join(mut exprs: Vec<Self>, join: fn(Vec<Self>) -> Self) -> Self {
        exprs.sort_by_cached_key(Self::detail);
        <[Self; 1]>::try_from(exprs).map_or_else(join, |[only]| only)
    }

    /// Joins tests with `and`. `time >= 23:59 and time < 00:02` becomes a range across midnight.
    pub(super) fn all(exprs: Vec<Self>) -> Self {
        let flatten = |expr| if let Self::All(inner) = expr { inner } else { vec![expr] };
        let (mut times, mut others): (Vec<_>, Vec<_>) =
            exprs.into_iter().flat_map(flatten).partition(|it| matches!(it, Self::TimeOfDay(..)));
        if let [Self::TimeOfDay(one, one_time), Self::TimeOfDay(other, other_time)] = &times[..]
            && let order = one_time.time.cmp(&other_time.time)
            && one.is_bound_towards(order)
            && other.is_bound_towards(order.reverse())
        {
            times = vec![Self::Any(times)];
        }
        others.append(&mut times);
        Self::join(others, Self::All)
    }

    pub(super) fn time(relation: Relation, time: TimeSpec) -> Self {
        match time {
            TimeSpec::Exact(time) => {
                Self::NumberKey(NumberKey::Time, relation, time.as_nanos().into())
            }
            TimeSpec::OfDay(time) => Self::TimeOfDay(relation, time),
        }
    }

    pub(super) fn detail(&self) -> Detail {
        match self {
            Self::Any(exprs) | Self::All(exprs) => {
                exprs.iter().map(Self::detail).max().unwrap_or(Detail::FirstPass)
            }
            Self::Not(expr) => expr.detail(),
            Self::Field(..) => Detail::Fields,
            Self::Summary(_) => Detail::Summary,
            _ => Detail::FirstPass,
        }
    }

    /// Whether the result depends only on status, family, direction, event and refusal.
    pub(super) fn depends_only_on_kind(&self) -> bool {
        match self {
            Self::Any(exprs) | Self::All(exprs) => exprs.iter().all(Self::depends_only_on_kind),
            Self::Not(expr) => expr.depends_only_on_kind(),
            Self::Is(Word::Status(_) | Word::Family(_) | Word::Direction(_) | Word::Event(_)) => {
                true
            }
            Self::Is(Word::Errors | Word::Refused) => true,
            _ => false,
        }
    }

    pub(super) fn has_regex(&self) -> bool {
        matches!(
            self,
            Self::TextKey(_, Some(Matcher::Regex(_)))
                | Self::Field(_, Some(Matcher::Regex(_)))
                | Self::Summary(Matcher::Regex(_))
                | Self::Bytes(Matcher::Regex(_))
        )
    }

    pub(super) fn matches(&self, lazy: &mut LazyRecord<'_>) -> bool {
        let record = lazy.record;
        let is_match = |matcher: &Option<Matcher>, text: &str| {
            matcher.as_ref().is_none_or(|matcher| matcher.matches_text(text))
        };
        match self {
            Self::Any(exprs) => exprs.iter().any(|expr| expr.matches(lazy)),
            Self::All(exprs) => exprs.iter().all(|expr| expr.matches(lazy)),
            Self::Not(expr) => !expr.matches(lazy),
            Self::Is(word) => word.matches(record),
            Self::NumberKey(key, relation, value) => {
                number_of(record, *key).is_some_and(|found| relation.accepts(found.cmp(value)))
            }
            Self::TimeOfDay(relation, clock) => record
                .time()
                .filter(|time| time.is_dated())
                .is_some_and(|time| relation.accepts(clock.local(time).time().cmp(&clock.time))),
            Self::TextKey(key, matcher) => {
                any_text_of(record, *key, |text| is_match(matcher, text))
            }
            Self::Field(name, matcher) => {
                let mut fields = lazy.meaning().fields().iter();
                fields.any(|field| {
                    let alias = || record.family()?.encoder().value_alias(field.name, &field.value);
                    name.names(field.name, record)
                        && (is_match(matcher, &field.value)
                            || alias().is_some_and(|it| is_match(matcher, it)))
                })
            }
            Self::Summary(matcher) => {
                let meaning = lazy.meaning();
                matcher.matches_text(meaning.summary())
                    || meaning.notes().iter().any(|note| matcher.matches_text(note))
            }
            Self::Bytes(matcher) => {
                !record.bytes().is_empty() && matcher.matches_bytes(record.bytes())
            }
        }
    }
}

fn number_of(record: &Record<'_>, key: NumberKey) -> Option<i128> {
    let nanos = |span: Duration| span.as_nanos().cast_signed();
    match key {
        NumberKey::N => Some(record.n().into()),
        NumberKey::Time => record.time().map(|time| time.as_nanos().into()),
        NumberKey::Len => record.bytes().len().try_into().ok(),
        NumberKey::Latency => record.pairing.latency.map(nanos),
        NumberKey::Gap => record.gap.map(nanos),
        NumberKey::Received => record.check().map(|check| check.received_u32().into()),
        NumberKey::Computed => record.check().map(|check| check.computed_u32().into()),
    }
}

fn any_text_of(record: &Record<'_>, key: TextKey, is_match: impl Fn(&str) -> bool) -> bool {
    match key {
        TextKey::Link => is_match(record.link()),
        TextKey::Addr => record.frame_address().is_some_and(|address| match address {
            Address::Number(number) => is_match(itoa::Buffer::new().format(number)),
            Address::Pattern(pattern) => str::from_utf8(&pattern).is_ok_and(is_match),
            _ => is_match(&address.to_string()),
        }),
        TextKey::Cmd => {
            let is_match = |command: Command| is_match(&command.text());
            match record.frame() {
                Some(frame) => {
                    frame.family.protocol().any_command(frame, record.bytes(), &is_match)
                }
                None => record.frame_command().is_some_and(is_match),
            }
        }
    }
}

thread_local! {
    /// Buffers that are reused from record to record: one without fields, one with them. Reuse
    /// saves 13% of the instructions of `decode -f '"text"'` (callgrind).
    static SPARE_MEANINGS: [Cell<Option<Box<Meaning>>>; 2] = const { [Cell::new(None), Cell::new(None)] };
}

/// A record whose meaning is computed only when an expression first needs it.
pub(super) struct LazyRecord<'a> {
    record: &'a Record<'a>,
    has_fields: bool,
    meaning: Option<Box<Meaning>>,
}

impl<'a> LazyRecord<'a> {
    #[inline]
    pub(super) fn new(record: &'a Record<'a>, detail: Detail) -> Self {
        Self { record, has_fields: detail == Detail::Fields, meaning: None }
    }

    fn meaning(&mut self) -> &Meaning {
        self.meaning.get_or_insert_with(|| {
            let fresh = if self.has_fields { Meaning::default } else { Meaning::without_fields };
            let spare = SPARE_MEANINGS.with(|spare| spare[usize::from(self.has_fields)].take());
            let mut meaning = spare.unwrap_or_else(|| Box::new(fresh()));
            self.record.explain(&mut meaning);
            meaning
        })
    }
}

impl Drop for LazyRecord<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.meaning.is_some() {
            SPARE_MEANINGS
                .with(|spare| spare[usize::from(self.has_fields)].set(self.meaning.take()));
        }
    }
}

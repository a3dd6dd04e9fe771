//! A parsed expression, and how a record is held against it.

use std::cell::Cell;
use std::time::Duration;

use jiff::tz::TimeZone;
use jiff::{Timestamp, civil};

use super::Depth;
use super::compare::{Likeness, Relation};
use super::words::{Label, Measure, Word};
use crate::decode::Record;
use crate::protocol::{Address, Command, Meaning};

#[derive(Clone, Debug)]
pub(super) enum Test {
    Any(Vec<Test>),
    All(Vec<Test>),
    Not(Box<Test>),
    Is(Word),
    /// Times are in nanoseconds.
    Measure(Measure, Relation, i128),
    TimeOfDay(Relation, civil::Time, TimeZone),
    /// Without a likeness, any value passes.
    Label(Label, Option<Likeness>),
    Field(&'static str, Option<Likeness>),
    /// The summary or a note.
    Prose(Likeness),
    Bytes(Likeness),
}

impl Test {
    /// Puts the cheap tests first, so that most records need no second pass.
    pub(super) fn join(mut tests: Vec<Self>, join: fn(Vec<Self>) -> Self) -> Self {
        tests.sort_by_cached_key(Self::depth);
        <[Self; 1]>::try_from(tests).map_or_else(join, |[only]| only)
    }

    pub(super) fn depth(&self) -> Depth {
        match self {
            Self::Any(tests) | Self::All(tests) => {
                tests.iter().map(Self::depth).max().unwrap_or(Depth::FirstPass)
            }
            Self::Not(test) => test.depth(),
            Self::Field(..) => Depth::Fields,
            Self::Prose(_) => Depth::Prose,
            _ => Depth::FirstPass,
        }
    }

    /// Whether it holds a compiled pattern.
    pub(super) fn is_search(&self) -> bool {
        use Likeness::Found;
        matches!(
            self,
            Self::Label(_, Some(Found(_)))
                | Self::Field(_, Some(Found(_)))
                | Self::Prose(Found(_))
                | Self::Bytes(Found(_))
        )
    }

    #[inline]
    pub(super) fn holds(&self, subject: &mut Subject<'_>) -> bool {
        match self {
            Self::Is(word) => word.holds(subject.record),
            _ => self.holds_on_a_closer_look(subject),
        }
    }

    fn holds_on_a_closer_look(&self, subject: &mut Subject<'_>) -> bool {
        let record = subject.record;
        let fits = |likeness: &Option<Likeness>, text: &str| {
            likeness.as_ref().is_none_or(|likeness| likeness.fits_text(text))
        };
        match self {
            Self::Any(tests) => tests.iter().any(|test| test.holds(subject)),
            Self::All(tests) => tests.iter().all(|test| test.holds(subject)),
            Self::Not(test) => !test.holds(subject),
            Self::Is(word) => word.holds(record),
            Self::Measure(measure, relation, value) => {
                measured(record, *measure).is_some_and(|found| relation.admits(found.cmp(value)))
            }
            Self::TimeOfDay(relation, time, zone) => {
                time_of_day(record, zone).is_some_and(|found| relation.admits(found.cmp(time)))
            }
            Self::Label(label, likeness) => any_label(record, *label, |text| fits(likeness, text)),
            Self::Field(name, likeness) => {
                let mut fields = subject.meaning().fields().iter();
                fields.any(|field| field.name == *name && fits(likeness, &field.value))
            }
            Self::Prose(likeness) => {
                let meaning = subject.meaning();
                likeness.fits_text(meaning.summary())
                    || meaning.notes().iter().any(|note| likeness.fits_text(note))
            }
            Self::Bytes(likeness) => {
                !record.bytes().is_empty() && likeness.fits_bytes(record.bytes())
            }
        }
    }
}

fn measured(record: &Record<'_>, measure: Measure) -> Option<i128> {
    let nanos = |span: Duration| span.as_nanos().cast_signed();
    match measure {
        Measure::N => Some(record.n().into()),
        Measure::Time => record.time().map(|time| time.as_nanos().into()),
        Measure::Len => record.bytes().len().try_into().ok(),
        Measure::Latency => record.pairing.latency.map(nanos),
        Measure::Gap => record.gap.map(nanos),
        Measure::Received => record.check().map(|check| check.received.into()),
        Measure::Computed => record.check().map(|check| check.computed.into()),
    }
}

/// To the millisecond, as rows show it.
fn time_of_day(record: &Record<'_>, zone: &TimeZone) -> Option<civil::Time> {
    let millis = record.time().filter(|time| time.is_dated())?.as_nanos() / 1_000_000;
    Some(zone.to_datetime(Timestamp::from_millisecond(millis).ok()?).time())
}

fn any_label(record: &Record<'_>, label: Label, fits: impl Fn(&str) -> bool) -> bool {
    match label {
        Label::Link => fits(record.link()),
        Label::Addr => record.address().is_some_and(|address| match address {
            Address::Number(number) => fits(itoa::Buffer::new().format(number)),
            Address::Pattern(pattern) => str::from_utf8(&pattern).is_ok_and(fits),
            Address::Group(_) | Address::All => fits(&address.to_string()),
        }),
        Label::Cmd => {
            let fits = |command: Command| fits(&command.text());
            match record.frame() {
                Some(frame) => frame.family.protocol().any_command(frame, record.bytes(), &fits),
                None => record.command().is_some_and(fits),
            }
        }
    }
}

thread_local! {
    /// The buffers of the last second pass, without fields and with them.
    static SPARE: [Cell<Option<Box<Meaning>>>; 2] = const { [Cell::new(None), Cell::new(None)] };
}

/// A record whose meaning is worked out when a test first asks for it, and only then.
pub(super) struct Subject<'a> {
    record: &'a Record<'a>,
    has_fields: bool,
    meaning: Option<Box<Meaning>>,
}

impl<'a> Subject<'a> {
    #[inline]
    pub(super) fn new(record: &'a Record<'a>, depth: Depth) -> Self {
        Self { record, has_fields: depth == Depth::Fields, meaning: None }
    }

    fn meaning(&mut self) -> &Meaning {
        self.meaning.get_or_insert_with(|| {
            let fresh = if self.has_fields { Meaning::default } else { Meaning::without_fields };
            let spare = SPARE.with(|spare| spare[usize::from(self.has_fields)].take());
            let mut meaning = spare.unwrap_or_else(|| Box::new(fresh()));
            self.record.explain(&mut meaning);
            meaning
        })
    }
}

impl Drop for Subject<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.meaning.is_some() {
            SPARE.with(|spare| spare[usize::from(self.has_fields)].set(self.meaning.take()));
        }
    }
}

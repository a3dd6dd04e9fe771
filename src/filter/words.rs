//! The language's vocabulary. A word that is here stays for good.

use std::sync::LazyLock;

use crate::decode::{Event, Record};
use crate::protocol::{Family, Meaning, Status};
use crate::wire::Direction;

pub(super) const FIELD_PREFIX: &str = "field.";

/// Sorted, and each once.
pub(super) static FIELDS: LazyLock<Vec<&'static str>> = LazyLock::new(|| {
    let mut names: Vec<_> =
        Family::all().flat_map(|family| family.protocol().field_names()).collect();
    names.extend(Meaning::COMMON_FIELDS);
    names.sort_unstable();
    names.dedup();
    names
});

/// A word that is a test by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Word {
    Status(Status),
    Family(Family),
    Direction(Direction),
    Event(Event),
    Errors,
    Retry,
    Refused,
}

impl Word {
    pub(super) fn all() -> impl Iterator<Item = Self> {
        (Status::ALL.into_iter().map(Self::Status))
            .chain([Self::Errors, Self::Retry, Self::Refused])
            .chain(Family::all().map(Self::Family))
            .chain(Direction::ALL.map(Self::Direction))
            .chain(Event::ALL.map(Self::Event))
    }

    pub(super) fn named(name: &str) -> Option<Self> {
        Self::all().find(|word| word.name().eq_ignore_ascii_case(name))
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Status(status) => status.name(),
            Self::Family(family) => family.name(),
            Self::Direction(direction) => direction.name(),
            Self::Event(event) => event.name(),
            Self::Errors => "errors",
            Self::Retry => "retry",
            Self::Refused => "refused",
        }
    }

    /// The key of the JSON under which the word appears, if it is one of several.
    pub(super) fn heading(self) -> Option<&'static str> {
        match self {
            Self::Status(_) => Some("status"),
            Self::Family(_) => Some("family"),
            Self::Direction(_) => Some("dir"),
            Self::Event(_) => Some("event"),
            Self::Errors | Self::Retry | Self::Refused => None,
        }
    }

    #[inline]
    pub(super) fn holds(self, record: &Record<'_>) -> bool {
        match self {
            Self::Status(status) => record.status() == status,
            Self::Family(family) => record.family() == Some(family),
            Self::Direction(direction) => record.direction() == direction,
            Self::Event(event) => record.event() == Some(event),
            Self::Errors => record.is_error(),
            Self::Retry => record.pairing.retry_of.is_some(),
            Self::Refused => record.is_refusal(),
        }
    }
}

/// What stands to the left of an operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Key {
    Measure(Measure),
    Label(Label),
    /// `status == bad` is `bad`, as a reader of the JSON would write it.
    Heading(&'static str),
    Summary,
    Bytes,
    Field(&'static str),
}

/// A value that compares as a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Measure {
    N,
    Time,
    Len,
    Latency,
    Gap,
    Received,
    Computed,
}

/// A value that compares as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Label {
    Addr,
    Cmd,
    Link,
}

/// Each key but the fields, with an example of its use.
pub(super) const KEYS: [(&str, Key, &str); 16] = [
    ("addr", Key::Label(Label::Addr), "== 2"),
    ("cmd", Key::Label(Label::Cmd), "== QST"),
    ("latency", Key::Measure(Measure::Latency), "> 200ms"),
    ("gap", Key::Measure(Measure::Gap), "< 600ms"),
    ("n", Key::Measure(Measure::N), ">= 100"),
    ("time", Key::Measure(Measure::Time), ">= 09:14:00"),
    ("len", Key::Measure(Measure::Len), "> 40"),
    ("link", Key::Label(Label::Link), "== COM3"),
    ("received", Key::Measure(Measure::Received), "== 0D"),
    ("computed", Key::Measure(Measure::Computed), "== 0D"),
    ("summary", Key::Summary, "~ \"input.*HDMI\""),
    ("bytes", Key::Bytes, "contains 03:0D:0D"),
    ("status", Key::Heading("status"), "== bad"),
    ("family", Key::Heading("family"), "== nec"),
    ("dir", Key::Heading("dir"), "== host"),
    ("event", Key::Heading("event"), "== parity"),
];

impl Key {
    pub(super) fn named(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        match name.strip_prefix(FIELD_PREFIX) {
            Some(field) => FIELDS.binary_search(&field).ok().map(|at| Self::Field(FIELDS[at])),
            None => KEYS.iter().find(|&&(known, ..)| known == name).map(|&(_, key, _)| key),
        }
    }

    pub(super) fn example(self) -> String {
        match (self, KEYS.iter().find(|&&(_, key, _)| key == self)) {
            (Self::Field(name), _) => format!("{FIELD_PREFIX}{name} >= 80"),
            (_, entry) => entry.map(|(name, _, rest)| format!("{name} {rest}")).unwrap_or_default(),
        }
    }

    pub(super) fn operators(self) -> &'static [&'static str] {
        match self {
            Self::Measure(_) => &["==", "!=", "<", "<=", ">", ">="],
            Self::Heading(_) => &["==", "!="],
            Self::Summary | Self::Bytes => &["contains", "~", "==", "!="],
            Self::Label(_) | Self::Field(_) => &["==", "!=", "<", "<=", ">", ">=", "contains", "~"],
        }
    }

    /// The values that it can have, if they are few.
    pub(super) fn choices(self) -> impl Iterator<Item = Word> {
        Word::all().filter(move |word| word.heading().map(Self::Heading) == Some(self))
    }
}

/// Every word that can start a test, the fields aside.
pub(super) fn openers() -> impl Iterator<Item = &'static str> {
    let keys = KEYS.iter().map(|&(name, ..)| name).filter(|name| Word::named(name).is_none());
    Word::all().map(Word::name).chain(keys).chain(["not"])
}

pub(super) fn fields() -> impl Iterator<Item = String> {
    FIELDS.iter().map(|name| format!("{FIELD_PREFIX}{name}"))
}

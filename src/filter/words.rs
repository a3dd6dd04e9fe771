//! The words and keys of the filter language. Scripts depend on them, so none may be removed.

use crate::decode::{Event, Record};
use crate::protocol::encoder::{FieldAlias, is_named, normalized};
use crate::protocol::{Families, Family, Meaning, Status};
use crate::wire::{Direction, nearest};

pub(super) const FIELD_PREFIX: &str = "field.";

/// The field names of the families, sorted and without duplicates.
fn field_names(families: Families) -> Vec<&'static str> {
    let mut names: Vec<_> =
        families.iter().flat_map(|family| family.protocol().field_names()).collect();
    names.extend(Meaning::COMMON_FIELDS);
    names.extend(field_aliases(families).map(|(_, alias)| alias.name.as_str()));
    names.sort_unstable();
    names.dedup();
    names
}

fn field_aliases(families: Families) -> impl Iterator<Item = (Family, &'static FieldAlias)> {
    let of = |family: Family| family.encoder().field_aliases().iter().map(move |it| (family, it));
    families.iter().flat_map(of)
}

/// The fields that `field.NAME` tests: those with the name, and those that `send` knows by it.
#[derive(Clone, Debug)]
pub(crate) struct FieldName {
    name: &'static str,
    aliases: Vec<(Family, &'static FieldAlias)>,
}

impl FieldName {
    pub(super) fn new(name: &'static str, families: Families) -> Self {
        Self {
            name,
            aliases: field_aliases(families).filter(|(_, alias)| alias.name == name).collect(),
        }
    }

    /// Reads a name with or without `field.`. The error has the nearest name, if any is near.
    pub(crate) fn parse(text: &str, families: Families) -> Result<Self, Option<&'static str>> {
        let name = text.strip_prefix(FIELD_PREFIX).unwrap_or(text);
        match Key::named(&format!("{FIELD_PREFIX}{name}"), families) {
            Some(Key::Field(name)) => Ok(Self::new(name, families)),
            _ => Err(nearest(name, field_names(families).into_iter())),
        }
    }

    /// Whether it names this field of the record.
    pub(crate) fn names(&self, field: &str, record: &Record<'_>) -> bool {
        let applies = |&(family, alias): &(Family, &FieldAlias)| {
            let frame = record.frame().filter(|it| it.family == family && alias.field == field);
            frame.is_some_and(|frame| {
                alias.command.is_none_or(|command| {
                    family.protocol().any_command(frame, record.bytes(), &|it| it == command)
                })
            })
        };
        field == self.name || self.aliases.iter().any(applies)
    }
}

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
    pub(super) fn all(families: Families) -> impl Iterator<Item = Self> {
        (Status::ALL.into_iter().map(Self::Status))
            .chain([Self::Errors, Self::Retry, Self::Refused])
            .chain(families.iter().map(Self::Family))
            .chain(Direction::ALL.map(Self::Direction))
            .chain(Event::ALL.map(Self::Event))
    }

    pub(super) fn named(name: &str, families: Families) -> Option<Self> {
        Self::all(families).find(|word| word.name().eq_ignore_ascii_case(name))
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

    /// The JSON key that has this word as a value, if any.
    pub(super) fn category(self) -> Option<&'static str> {
        match self {
            Self::Status(_) => Some("status"),
            Self::Family(_) => Some("family"),
            Self::Direction(_) => Some("dir"),
            Self::Event(_) => Some("event"),
            Self::Errors | Self::Retry | Self::Refused => None,
        }
    }

    #[inline]
    pub(super) fn matches(self, record: &Record<'_>) -> bool {
        match self {
            Self::Status(status) => record.status() == status,
            Self::Family(family) => record.family() == Some(family),
            Self::Direction(direction) => record.direction() == direction,
            Self::Event(event) => record.event_kind() == Some(event),
            Self::Errors => record.is_error(),
            Self::Retry => record.pairing.retry_of.is_some(),
            Self::Refused => record.is_refusal(),
        }
    }
}

/// The name on the left of an operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Key {
    NumberKey(NumberKey),
    TextKey(TextKey),
    /// `status == bad` is `bad`, as a reader of the JSON would write it.
    Category(&'static str),
    Summary,
    Bytes,
    Field(&'static str),
}

/// A value that compares as a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum NumberKey {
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
pub(super) enum TextKey {
    Addr,
    Cmd,
    Link,
}

/// Each key but the fields, with an example of its use.
pub(super) const KEYS: [(&str, Key, &str); 16] = [
    ("addr", Key::TextKey(TextKey::Addr), "== 2"),
    ("cmd", Key::TextKey(TextKey::Cmd), "== QST"),
    ("latency", Key::NumberKey(NumberKey::Latency), "> 200ms"),
    ("gap", Key::NumberKey(NumberKey::Gap), "< 600ms"),
    ("n", Key::NumberKey(NumberKey::N), ">= 100"),
    ("time", Key::NumberKey(NumberKey::Time), ">= 09:14:00"),
    ("len", Key::NumberKey(NumberKey::Len), "> 40"),
    ("link", Key::TextKey(TextKey::Link), "== COM3"),
    ("received", Key::NumberKey(NumberKey::Received), "== 0D"),
    ("computed", Key::NumberKey(NumberKey::Computed), "== 0D"),
    ("summary", Key::Summary, "~ \"input.*HDMI\""),
    ("bytes", Key::Bytes, "contains 03:0D:0D"),
    ("status", Key::Category("status"), "== bad"),
    ("family", Key::Category("family"), "== nec"),
    ("dir", Key::Category("dir"), "== host"),
    ("event", Key::Category("event"), "== parity"),
];

impl Key {
    pub(super) fn named(name: &str, families: Families) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        match name.strip_prefix(FIELD_PREFIX) {
            Some(field) => {
                let (names, plain) = (field_names(families), normalized(field));
                let exact = names.iter().find(|&&known| known == field);
                // As in `send`, punctuation does not matter.
                let found = exact.or_else(|| names.iter().find(|known| is_named(known, &plain)));
                found.copied().map(Self::Field)
            }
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
            Self::NumberKey(_) => &["==", "!=", "<", "<=", ">", ">="],
            Self::Category(_) => &["==", "!="],
            Self::Summary | Self::Bytes => &["contains", "~", "==", "!="],
            Self::TextKey(_) | Self::Field(_) => {
                &["==", "!=", "<", "<=", ">", ">=", "contains", "~"]
            }
        }
    }

    /// The values that it can have, if they are few.
    pub(super) fn choices(self, families: Families) -> impl Iterator<Item = Word> {
        Word::all(families).filter(move |word| word.category().map(Self::Category) == Some(self))
    }
}

/// Every word that can start a test, except the fields.
pub(super) fn first_words(families: Families) -> impl Iterator<Item = &'static str> {
    let keys = KEYS
        .iter()
        .map(|&(name, ..)| name)
        .filter(move |name| Word::named(name, families).is_none());
    Word::all(families).map(Word::name).chain(keys).chain(["not"])
}

pub(super) fn fields(families: Families) -> impl Iterator<Item = String> {
    field_names(families).into_iter().map(|name| format!("{FIELD_PREFIX}{name}"))
}

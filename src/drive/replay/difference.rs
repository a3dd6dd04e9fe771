//! Compares a live frame with a recorded one, and describes how they differ.

use crate::decode::OwnedRecord;
use crate::filter::FieldName;
use crate::protocol::{Field, Meaning};

/// The fields that change with any other field.
const DERIVED_FIELDS: [&str; 2] = ["checksum", "length"];

/// The fields of `--ignore`.
#[derive(Clone, Default)]
pub(crate) struct IgnoredFields(pub(crate) Vec<FieldName>);

impl IgnoredFields {
    fn contains(&self, field: &Field, record: &OwnedRecord) -> bool {
        self.0.iter().any(|name| name.names(field.name, &record.as_record()))
    }

    /// The record's bytes as they are compared: each ignored field has its name in place of its
    /// value. In a valid frame that has one, so have the checksum and the length.
    pub(super) fn strip(&self, record: &OwnedRecord) -> Vec<u8> {
        let meaning =
            if self.0.is_empty() { Meaning::default() } else { record.as_record().meaning() };
        let is_ignored = |field: &Field| self.contains(field, record);
        let skips_derived = record.is_valid() && meaning.fields().iter().any(is_ignored);
        let is_derived = |field: &Field| skips_derived && DERIVED_FIELDS.contains(&field.name);
        let (mut bytes, mut end) = (Vec::new(), 0);
        for field in meaning.fields().iter().filter(|field| is_ignored(field) || is_derived(field))
        {
            bytes.extend(record.bytes.get(end..field.place.start).unwrap_or_default());
            bytes.extend(field.name.as_bytes());
            end = end.max(field.place.end);
        }
        bytes.extend(record.bytes.get(end..).unwrap_or_default());
        bytes
    }
}

/// Without the checksum's fields, and without the bytes of noise.
fn meaning(record: &OwnedRecord) -> Meaning {
    let mut meaning = Meaning::default();
    match &record.frame {
        Some(frame) => frame.family.protocol().explain(frame, &record.bytes, &mut meaning),
        None => meaning.append(format_args!("{} bytes of noise", record.bytes.len())),
    }
    meaning
}

pub(super) fn summary(record: &OwnedRecord) -> String {
    meaning(record).summary().to_owned()
}

/// `record 1 of the capture (monitor 1: get brightness)`
pub(super) fn name(recorded: &OwnedRecord) -> String {
    format!("record {} of the capture ({})", recorded.n, summary(recorded))
}

/// Compares field by field if both replies have the same fields. It never quotes bytes, because
/// they may be a password.
pub(super) fn describe(
    recorded: &OwnedRecord,
    live: &OwnedRecord,
    ignored: &IgnoredFields,
) -> String {
    let (was, now) = (meaning(recorded), meaning(live));
    let names = |meaning: &Meaning| meaning.fields().iter().map(|it| it.name).collect::<Vec<_>>();
    let mut changes = Vec::new();
    let status = |record: &OwnedRecord| record.as_record().status().name();
    if status(recorded) != status(live) {
        changes.push(format!("status was {}, now {}", status(recorded), status(live)));
    }
    if names(&was) == names(&now) {
        let pairs = was.fields().iter().zip(now.fields());
        let changed =
            pairs.filter(|(was, now)| was.value != now.value && !ignored.contains(now, live));
        changes.extend(
            changed.map(|(was, now)| format!("{} was {}, now {}", was.name, was.value, now.value)),
        );
    } else {
        changes.push(format!("was `{}`, now `{}`", was.summary(), now.summary()));
    }
    if changes.is_empty() {
        let same = recorded.bytes.iter().zip(&live.bytes).take_while(|(was, now)| was == now);
        changes.push(format!("the bytes differ from offset {}", same.count()));
    }
    changes.join("; ")
}

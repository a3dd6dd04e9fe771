//! Describes how a live reply differs from the recorded one.

use crate::decode::OwnedRecord;
use crate::protocol::Meaning;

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

/// Compares field by field if both replies have the same fields. It never quotes bytes, because
/// they may be a password.
pub(super) fn describe(recorded: &OwnedRecord, live: &OwnedRecord) -> String {
    let (was, now) = (meaning(recorded), meaning(live));
    let names = |meaning: &Meaning| meaning.fields().iter().map(|it| it.name).collect::<Vec<_>>();
    let mut changes = Vec::new();
    let status = |record: &OwnedRecord| record.frame.map_or("noise", |frame| frame.status.name());
    if status(recorded) != status(live) {
        changes.push(format!("status was {}, now {}", status(recorded), status(live)));
    }
    if names(&was) == names(&now) {
        let changed =
            was.fields().iter().zip(now.fields()).filter(|(was, now)| was.value != now.value);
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

//! Changes the family that is decoded: to a shipped one that fits, or to one that is learnt.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::mpsc;
use std::thread;

use super::App;
use crate::decode::{Record, TrafficSample};
use crate::learn::{Learnt, MAX_SAMPLE_LEN, learn};
use crate::protocol::described::Shipped;
use crate::protocol::{Families, Family};
use crate::tui::source::Source;
use crate::wire::Notice;

impl App {
    pub(super) fn apply_suggested_family(&mut self) {
        let mut sample = TrafficSample::default();
        for record in self.records_with_bytes() {
            sample.observe(&record);
            if sample.is_full() {
                break;
            }
        }
        match sample.suggestion(self.families).map(|shipped| (shipped.family(), shipped.name)) {
            Some((Ok(family), name)) => self.use_family(family, format!("as with --family {name}")),
            Some((Err(error), _)) => self.show_notice(Notice::Error(error.to_string())),
            None => self.note("no other shipped family fits this traffic; L learns its protocol"),
        }
    }

    /// Learns on a new thread, since it can take a second. The thread's notice wakes the UI.
    pub(super) fn start_learning(&mut self) {
        let (mut wires, mut len) = (BTreeMap::<_, Vec<u8>>::new(), 0);
        for record in self.records_with_bytes() {
            wires.entry((record.link, record.wire as usize)).or_default().extend(record.bytes);
            len += record.bytes.len();
            if len >= MAX_SAMPLE_LEN {
                break;
            }
        }
        let sample: Vec<u8> = wires.into_values().flatten().collect();
        let (feed, (ready, learnt)) = (Arc::clone(&self.feed), mpsc::channel());
        let started = thread::Builder::new().name("ui-learn".into()).spawn(move || {
            let outcome = match learn(&sample) {
                None => format!("found no framing and no checksum in {len} bytes"),
                Some(learnt) => {
                    let note = summary(&learnt);
                    // It fails only if the UI has quit, or has started to learn again.
                    let _ = ready.send(learnt);
                    note
                }
            };
            feed.notice(Notice::Note(outcome));
        });
        match started {
            Ok(_) => self.note("learning the protocol"),
            Err(error) => self.show_notice(Notice::Error(format!("cannot learn: {error}"))),
        }
        self.family_change.learning = Some(learnt);
    }

    pub(super) fn apply_learnt_family(&mut self) {
        let learnt = self.family_change.learning.as_ref().and_then(|it| it.try_recv().ok());
        let Some(learnt) = learnt else { return };
        let note = summary(&learnt);
        let family = match (learnt.known.and_then(Shipped::named), learnt.description) {
            (Some(shipped), _) => shipped.family(),
            (None, Some(description)) => description.load(),
            (None, None) => return,
        };
        match family {
            Ok(family) => self.use_family(family, note),
            Err(error) => self.show_notice(Notice::Error(error.to_string())),
        }
    }

    fn records_with_bytes(&self) -> impl Iterator<Item = Record<'_>> {
        self.store.records(self.store.numbers()).filter(|record| !record.bytes.is_empty())
    }

    fn use_family(&mut self, family: Family, note: String) {
        self.notices.clear();
        match &self.source {
            Source::Live(control) => {
                control.use_family(family);
                self.families = self.families | Families::from_iter([family]);
                self.feed.restart_doctor();
                self.note(format!("new traffic is decoded as {}: {note}", family.name()));
            }
            Source::File if self.is_loading() || self.export_job.is_some() => {
                self.note("the file is still being read or exported; try again after that");
            }
            Source::File => {
                let note = format!("decoded as {}: {note}", family.name());
                (self.family_change.reopen_with, self.has_quit) = (Some((family, note)), true);
            }
            Source::Played { .. } => {
                self.note("a playback cannot change its family; start it again with --family")
            }
        }
    }
}

fn summary(learnt: &Learnt) -> String {
    let percent = learnt.share * 100.0;
    let checksum = if learnt.has_checksum { "a right checksum" } else { "no checksum" };
    match (learnt.known, &learnt.description) {
        (Some(name), None) => format!("this is {name}, which is built in"),
        (Some(name), _) => format!("as with --family {name}"),
        (None, _) => format!(
            "{percent:.0}% of the bytes are frames with {checksum}; `tapline learn` prints the description and its evidence"
        ),
    }
}

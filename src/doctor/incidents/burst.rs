//! `errors`: damage that comes much faster than at other times.

use std::time::Duration;

use super::incident::{Incident, IncidentKind, Longest};
use crate::decode::{Body, Record};
use crate::doctor::analysis::wording::list;
use crate::stats::{DisplayId, Position};

/// A burst ends after this many records without damage, or after this time.
const MAX_CLEAN_RECORDS: u64 = 40;
const MAX_CLEAN_TIME: Duration = Duration::from_secs(60);
/// A burst has this many errors, plus...
const MIN_ERRORS: u64 = 5;
/// ...this many times the number that the rest of the link has in as many records.
const MIN_RATE_RATIO: f64 = 2.5;
/// Damage can create addresses without end, so only this many displays are kept.
const MAX_DISPLAYS: usize = 16;

#[derive(Clone, Copy, Default)]
struct Counts {
    records: u64,
    errors: u64,
}

#[derive(Clone)]
pub(super) struct Burst {
    incident: Incident,
    counts: Counts,
}

impl AsRef<Incident> for Burst {
    fn as_ref(&self) -> &Incident {
        &self.incident
    }
}

impl Burst {
    pub(super) fn into_incident(mut self) -> Incident {
        let Counts { records, errors } = self.counts;
        self.incident.displays.sort_unstable();
        let names = list(self.incident.displays.iter().map(DisplayId::to_string));
        let place = if names.is_empty() { names } else { format!(", in traffic with {names}") };
        let summary = format!("A burst of {errors} errors in {records} records{place}.");
        Incident { summary, ..self.incident }
    }

    fn stands_out(&self, link: Counts) -> bool {
        let Counts { records, errors } = self.counts;
        let other_records = link.records.saturating_sub(records).max(1);
        let rate = link.errors.saturating_sub(errors) as f64 / other_records as f64;
        errors >= MIN_ERRORS + (MIN_RATE_RATIO * rate * records as f64) as u64
    }
}

#[derive(Clone, Default)]
pub(super) struct BurstTracker {
    link: Counts,
    open: Option<Burst>,
    /// The records since the last error.
    clean: u64,
    /// The display of the latest valid frame. A damaged frame's own address may be wrong.
    display: Option<DisplayId>,
}

impl BurstTracker {
    pub(super) fn observe(&mut self, record: &Record<'_>, log: &mut Longest<Burst>) {
        let is_damage = match &record.body {
            Body::Frame(frame) if frame.status.is_valid() => {
                self.display = Some(DisplayId::of(frame));
                false
            }
            Body::Frame(frame) => {
                !(record.capabilities.trims_line_ends && frame.lacks_only_line_end())
            }
            Body::Noise { is_allowed } => !is_allowed,
            Body::Line(event) => record.is_error() && !event.is_discontinuity(),
            Body::Unanswered(_) => false,
        };
        if is_damage {
            self.add_error(record, log);
        } else {
            self.clean += 1;
        }
        self.link.records += 1;
    }

    /// Also drops this link's bursts that do not stand out from the whole capture.
    pub(super) fn finish(&mut self, link: &str, log: &mut Longest<Burst>) {
        self.close(log);
        log.kept.retain(|burst| {
            // Errors from the start to the end are a finding, and have no time of their own.
            let is_throughout = burst.counts.records + MAX_CLEAN_RECORDS > self.link.records;
            burst.incident.link != link || burst.stands_out(self.link) && !is_throughout
        });
    }

    fn add_error(&mut self, record: &Record<'_>, log: &mut Longest<Burst>) {
        let at = Position::of(record);
        let is_stale = |burst: &Burst| at.since(burst.incident.end) > Some(MAX_CLEAN_TIME);
        if self.clean > MAX_CLEAN_RECORDS || self.open.as_ref().is_none_or(is_stale) {
            self.close(log);
            self.clean = 0;
        }
        let Burst { incident, counts } = self.open.get_or_insert_with(|| Burst {
            incident: Incident::at(IncidentKind::Errors, record.link, at),
            counts: Counts::default(),
        });
        incident.extend_to(at);
        counts.errors += 1;
        counts.records += self.clean + 1;
        (self.clean, self.link.errors) = (0, self.link.errors + 1);
        let is_confirmed = |display: &DisplayId| {
            record.pairing.reply_to.is_some() || record.frame().map(DisplayId::of) == Some(*display)
        };
        if let Some(display) = self.display.filter(is_confirmed)
            && incident.displays.len() < MAX_DISPLAYS
            && !incident.displays.contains(&display)
        {
            incident.displays.push(display);
        }
    }

    fn close(&mut self, log: &mut Longest<Burst>) {
        if let Some(burst) = self.open.take().filter(|burst| burst.stands_out(self.link)) {
            log.push(burst);
        }
    }
}

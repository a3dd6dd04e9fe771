//! One incident, and the bounded list that keeps the longest ones.

use std::time::Duration;

use crate::protocol::Family;
use crate::stats::{DisplayId, Position};
use crate::wire::Time;

/// How many incidents of each kind are kept. It bounds memory and the size of a report.
pub(crate) const MAX_INCIDENTS: usize = 50;
/// The most record numbers that an incident lists.
pub(super) const MAX_FRAMES: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum IncidentKind {
    Outage,
    ControllerSilent,
    Errors,
    Disconnected,
    Marker,
    Value,
}

impl IncidentKind {
    /// The value of `kind` in `--json`.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Outage => "outage",
            Self::ControllerSilent => "controller-silent",
            Self::Errors => "errors",
            Self::Disconnected => "disconnected",
            Self::Marker => "marker",
            Self::Value => "value",
        }
    }
}

/// Something that happened on a link at a certain time.
#[derive(Clone, Debug, PartialEq)]
pub struct Incident {
    pub(crate) kind: IncidentKind,
    pub(crate) link: String,
    pub(crate) start: Position,
    pub(crate) end: Position,
    /// Empty if it concerns the whole link.
    pub(crate) displays: Vec<DisplayId>,
    /// For a bad value: the number of the input.
    pub(crate) input: Option<u8>,
    /// The numbers of the first records that show it.
    pub(crate) frames: Vec<u64>,
    pub(crate) summary: String,
    /// For an outage: the display answered again afterwards.
    pub(crate) has_recovered: bool,
}

impl Incident {
    /// What happened, as in JSON: `outage`, `controller-silent`, `errors`, `disconnected`, `marker`
    /// or `value`.
    pub fn kind(&self) -> &'static str {
        self.kind.name()
    }

    /// When it started, if the capture has times.
    pub fn start(&self) -> Option<Time> {
        self.start.time
    }

    /// When it ended, or when the capture did.
    pub fn end(&self) -> Option<Time> {
        self.end.time
    }

    /// The family and the address of each display that it concerns. None, for the whole link.
    pub fn displays(&self) -> impl Iterator<Item = (Family, Option<String>)> {
        self.displays.iter().map(|it| (it.family, it.address.map(|address| address.to_string())))
    }

    /// The numbers of the first records that show it.
    pub fn frames(&self) -> &[u64] {
        &self.frames
    }

    /// What happened, in words. The wording may change between releases.
    pub fn summary(&self) -> &str {
        &self.summary
    }

    /// Creates an incident that starts and ends at one record.
    pub(super) fn at(kind: IncidentKind, link: &str, at: Position) -> Self {
        let (link, frames, displays, summary) = (link.into(), vec![at.n], vec![], String::new());
        Self {
            kind,
            link,
            start: at,
            end: at,
            displays,
            input: None,
            frames,
            summary,
            has_recovered: false,
        }
    }

    /// Makes a later record part of the incident.
    pub(super) fn extend_to(&mut self, end: Position) {
        // Two adapters can stamp a later record with an earlier time.
        self.end = Position { n: end.n, time: end.time.max(self.end.time) };
        if self.frames.len() < MAX_FRAMES && self.frames.last() != Some(&end.n) {
            self.frames.push(end.n);
        }
    }

    pub(crate) fn duration(&self) -> Option<Duration> {
        self.end.since(self.start)
    }
}

impl AsRef<Self> for Incident {
    fn as_ref(&self) -> &Self {
        self
    }
}

/// The [`MAX_INCIDENTS`] longest incidents of one kind, and a count of the rest.
#[derive(Clone)]
pub(super) struct Longest<T> {
    pub(super) kept: Vec<T>,
    pub(super) omitted: u64,
}

impl<T> Default for Longest<T> {
    fn default() -> Self {
        Self { kept: Vec::new(), omitted: 0 }
    }
}

impl<T: AsRef<Incident>> Longest<T> {
    /// Of two equally long incidents, the earlier one is kept.
    pub(super) fn push(&mut self, incident: T) {
        self.kept.push(incident);
        if self.kept.len() > MAX_INCIDENTS {
            let length = |&index: &usize| {
                let incident = self.kept[index].as_ref();
                (incident.duration(), incident.end.n.saturating_sub(incident.start.n))
            };
            let shortest = (0..self.kept.len()).rev().min_by_key(length).unwrap_or(0);
            self.kept.remove(shortest);
            self.omitted += 1;
        }
    }
}

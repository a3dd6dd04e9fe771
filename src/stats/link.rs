//! One link's statistics: the running counters, and their summary.

use std::time::Duration;

use super::counts::RecordCounts;
use super::display::{DisplayId, DisplayMap};
use super::position::Position;
use super::timeline::Timeline;
use super::traffic::{TrafficCounters, TrafficSummary};
use crate::decode::{Body, Record};
use crate::wire::{LineEvent, LineSettings, Time, is_same_link};

/// Bounds memory, over all links. Further displays count only towards their link.
pub(crate) const MAX_DISPLAYS: usize = 512;
/// Damage can change an address. One that appears in no valid frame is listed as a display only if
/// it appears in this many damaged frames.
pub(super) const MIN_DAMAGED_FRAMES: u64 = 3;
/// Such an address is also left out if another display has this many times more damaged frames,
/// because it is then probably a damaged form of that display's address.
const MAX_DAMAGE_RATIO: u64 = 10;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct LinkStats {
    pub(crate) name: String,
    /// The latest line settings, if the source states them.
    pub(crate) settings: Option<LineSettings>,
    /// From the first record to the end of the last.
    pub(crate) duration: Option<Duration>,
    pub(crate) figures: TrafficSummary,
    /// Sorted by family and address.
    pub(crate) displays: Vec<(DisplayId, TrafficSummary)>,
    /// One for each of `displays`.
    pub(crate) activity: Vec<DisplayActivity>,
    pub(crate) timeline: Timeline,
    /// Parity and framing errors. `None` if the source does not report them.
    pub(crate) line_errors: Option<u64>,
    /// How often the capture lost bytes or was disconnected.
    pub(crate) gaps: u64,
    /// Whether the line's rate was known for every byte.
    is_rate_known: bool,
}

impl LinkStats {
    /// The share of the time, from 0 to 1, for which these records occupied the line.
    pub(crate) fn load(&self, counts: &RecordCounts) -> Option<f64> {
        let duration =
            self.duration.filter(|duration| self.is_rate_known && !duration.is_zero())?;
        Some(counts.busy().div_duration_f64(duration).min(1.0))
    }
}

/// When a display had traffic, and when it had errors.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct DisplayActivity {
    pub(crate) display: DisplayId,
    pub(crate) first: Position,
    pub(crate) last: Position,
    /// Holds only the errors, which is faster than counting every record.
    pub(crate) errors: Timeline,
}

impl DisplayActivity {
    fn new(display: DisplayId, record: &Record<'_>) -> Self {
        let at = Position::of(record);
        Self { display, first: at, last: at, errors: Timeline::new(record) }
    }

    fn add(&mut self, record: &Record<'_>) {
        self.last = Position::of(record);
        if record.is_error() {
            self.errors.add(record);
        }
    }
}

#[derive(Clone)]
pub(super) struct LinkCounters {
    name: String,
    settings: Option<LineSettings>,
    /// Zero until the settings are known.
    nanos_per_byte: u64,
    is_rate_known: bool,
    end: Option<Time>,
    displays: DisplayMap<(TrafficCounters, DisplayActivity)>,
    /// Noise, line events, and displays beyond [`MAX_DISPLAYS`].
    other: TrafficCounters,
    timeline: Timeline,
    reports_line_errors: bool,
    line_errors: u64,
    gaps: u64,
}

impl LinkCounters {
    pub(super) fn new(first: &Record<'_>) -> Self {
        Self {
            name: first.link().to_owned(),
            settings: None,
            nanos_per_byte: 0,
            is_rate_known: true,
            end: None,
            displays: DisplayMap::default(),
            other: TrafficCounters::default(),
            timeline: Timeline::new(first),
            reports_line_errors: false,
            line_errors: 0,
            gaps: 0,
        }
    }

    pub(super) fn is_for(&self, record: &Record<'_>) -> bool {
        is_same_link(&self.name, record.link())
    }

    /// `displays` is the number of displays that have counters, over all links.
    pub(super) fn observe(&mut self, record: &Record<'_>, displays: &mut usize) {
        match (&record.body, self.settings, record.capabilities.settings) {
            (&Body::Line(&LineEvent::Settings(settings)), ..) | (_, None, Some(settings)) => {
                self.settings = Some(settings);
                self.nanos_per_byte = settings.char_time().as_nanos() as u64;
            }
            (_, None, None) => self.is_rate_known &= record.bytes().is_empty(),
            (_, Some(_), _) => {}
        }
        let busy = self.nanos_per_byte.saturating_mul(record.bytes().len() as u64);
        self.end = self.end.max(record.time().map(|time| time + Duration::from_nanos(busy)));
        self.timeline.add(record);
        self.reports_line_errors |= record.capabilities.reports_line_errors;
        if let Body::Line(event) = record.body {
            self.line_errors += u64::from(event.is_character_error());
            self.gaps += u64::from(event.is_discontinuity());
        }

        let index = record.subject().map(DisplayId::of).and_then(|display| {
            self.displays.find_or_add(display, *displays < MAX_DISPLAYS, |_| {
                *displays += 1;
                (TrafficCounters::default(), DisplayActivity::new(display, record))
            })
        });
        let counters = match index.map(|index| &mut self.displays[index]) {
            Some((counters, activity)) => {
                activity.add(record);
                counters
            }
            None => &mut self.other,
        };
        counters.add(record, self.nanos_per_byte);
    }

    pub(super) fn summary(&self) -> LinkStats {
        let mut total = self.other.clone();
        self.displays.iter().for_each(|(counters, _)| total.merge(counters));
        let all = self.displays.iter().map(|(counters, its)| (its.display, counters.summary()));
        let mut displays: Vec<_> = all.collect();
        let most_damaged =
            displays.iter().map(|(_, figures)| figures.counts.damaged()).max().unwrap_or(0);
        let min_damaged = MIN_DAMAGED_FRAMES.max(most_damaged / MAX_DAMAGE_RATIO);
        displays.retain(|(display, TrafficSummary { counts, .. })| {
            counts.valid() > 0 || display.address.is_some() && counts.damaged() >= min_damaged
        });
        displays.sort_unstable_by_key(|&(display, _)| display);
        let indexes = displays.iter().filter_map(|&(display, _)| self.displays.index_of(display));
        LinkStats {
            name: self.name.clone(),
            settings: self.settings,
            duration: self.end.zip(self.timeline.start).map(|(end, start)| end.since(start)),
            figures: total.summary(),
            activity: indexes.map(|index| self.displays[index].1.clone()).collect(),
            displays,
            timeline: self.timeline.clone(),
            line_errors: Some(self.line_errors).filter(|&it| it > 0 || self.reports_line_errors),
            gaps: self.gaps,
            is_rate_known: self.is_rate_known,
        }
    }
}

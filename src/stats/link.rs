//! One link's statistics: while they are gathered, and summed up.

use std::fmt;
use std::time::Duration;

use foldhash::HashMap;

use super::tally::Tally;
use super::{Counts, Figures, MAX_DISPLAYS, Timeline};
use crate::decode::{Body, Record};
use crate::protocol::{Address, Family};
use crate::wire::{LineEvent, LineSettings, Time};

/// Damage invents addresses. One that no sound frame bears is believed after this many frames...
const BELIEVED: u64 = 3;
/// ...unless another display has over this many times as many damaged ones.
const INVENTED: u64 = 10;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Link {
    pub(crate) name: String,
    /// The last that were in force, where the source states them.
    pub(crate) settings: Option<LineSettings>,
    /// From the first record to the end of the last.
    pub(crate) duration: Option<Duration>,
    pub(crate) figures: Figures,
    /// By family and address.
    pub(crate) displays: Vec<(Display, Figures)>,
    pub(crate) timeline: Timeline,
    /// Whether the line's rate was known for every byte.
    is_rated: bool,
}

impl Link {
    /// The share of the time, from 0 to 1, for which these records occupied the line.
    pub(crate) fn load(&self, counts: &Counts) -> Option<f64> {
        let duration = self.duration.filter(|duration| self.is_rated && !duration.is_zero())?;
        Some(counts.busy().div_duration_f64(duration).min(1.0))
    }
}

/// Shown as `NEC monitor 2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Display {
    pub(crate) family: Family,
    pub(crate) address: Option<Address>,
}

impl fmt::Display for Display {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let info = self.family.info();
        match self.address {
            None => write!(f, "{} {}", info.title, info.display),
            Some(address) if address.is_wild() => write!(f, "{} {address}", info.title),
            Some(address) => write!(f, "{} {} {address}", info.title, info.display),
        }
    }
}

#[derive(Clone)]
pub(super) struct Ledger {
    name: String,
    settings: Option<LineSettings>,
    /// Zero until the settings are known.
    nanos_a_byte: u64,
    is_rated: bool,
    end: Option<Time>,
    displays: HashMap<Display, Tally>,
    /// Noise, line events, and the displays that there was no room for.
    rest: Tally,
    timeline: Timeline,
}

impl Ledger {
    pub(super) fn new(first: &Record<'_>) -> Self {
        Self {
            name: first.link().to_owned(),
            settings: None,
            nanos_a_byte: 0,
            is_rated: true,
            end: None,
            displays: HashMap::default(),
            rest: Tally::default(),
            timeline: Timeline::new(first),
        }
    }

    pub(super) fn is_for(&self, record: &Record<'_>) -> bool {
        self.name == record.link()
    }

    /// `displays` counts those of all links.
    pub(super) fn observe(&mut self, record: &Record<'_>, displays: &mut usize) {
        match (&record.body, self.settings, record.capabilities.settings) {
            (&Body::Line(&LineEvent::Settings(settings)), ..) | (_, None, Some(settings)) => {
                self.settings = Some(settings);
                self.nanos_a_byte = settings.char_time().as_nanos() as u64;
            }
            (_, None, None) => self.is_rated &= record.bytes().is_empty(),
            (_, Some(_), _) => {}
        }
        let busy = self.nanos_a_byte.saturating_mul(record.bytes().len() as u64);
        self.end = self.end.max(record.time().map(|time| time + Duration::from_nanos(busy)));
        self.timeline.add(record);

        let display = record.family().map(|family| Display { family, address: record.address() });
        let tally = match display {
            Some(display) if *displays < MAX_DISPLAYS || self.displays.contains_key(&display) => {
                self.displays.entry(display).or_insert_with(|| {
                    *displays += 1;
                    Tally::default()
                })
            }
            _ => &mut self.rest,
        };
        tally.add(record, self.nanos_a_byte);
    }

    pub(super) fn sum_up(&self) -> Link {
        let mut whole = self.rest.clone();
        self.displays.values().for_each(|tally| whole.merge(tally));
        let all = self.displays.iter().map(|(&display, tally)| (display, tally.figures()));
        let mut displays: Vec<_> = all.collect();
        let most_damaged = displays.iter().map(|(_, its)| its.counts.damaged()).max().unwrap_or(0);
        let believed = BELIEVED.max(most_damaged / INVENTED);
        displays.retain(|(display, Figures { counts, .. })| {
            counts.sound() > 0 || display.address.is_some() && counts.damaged() >= believed
        });
        displays.sort_unstable_by_key(|&(display, _)| display);
        Link {
            name: self.name.clone(),
            settings: self.settings,
            duration: self.end.zip(self.timeline.start).map(|(end, start)| end.since(start)),
            figures: whole.figures(),
            displays,
            timeline: self.timeline.clone(),
            is_rated: self.is_rated,
        }
    }
}

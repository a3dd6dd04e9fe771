//! Counts, latencies and load for each link, direction and display, and the values that frames carry.
//! `series/` follows those values over time, and `diff/` compares two captures.
//!
//! A record is counted once, under its display. Totals for links and directions are added up on demand.

mod commands;
mod counts;
mod diff;
mod display;
mod latency;
mod link;
mod position;
mod series;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod timeline;
mod traffic;
mod values;

pub(crate) use counts::RecordCounts;
pub(crate) use diff::{Comparison, Difference, Profile, compare};
pub(crate) use display::{DisplayId, DisplayMap};
pub(crate) use latency::{LatencyBar, LatencySummary};
pub(crate) use link::{DisplayActivity, LinkStats, MAX_DISPLAYS};
pub(crate) use position::Position;
pub(crate) use series::{Column, MAX_SERIES, Point, Series, Value, ValueLog};
pub(crate) use timeline::Timeline;
#[cfg(test)]
pub(crate) use timeline::TimelineSlot;
pub(crate) use traffic::TrafficSummary;
pub(crate) use values::{DisplayValue, values_in};

use crate::decode::Record;
use link::LinkCounters;

/// Bounds memory. Further links get no statistics and no diagnosis.
pub(crate) const MAX_LINKS: usize = 64;

/// The running counters of all links.
#[derive(Clone, Default)]
pub(crate) struct Statistics {
    links: Vec<LinkCounters>,
    /// How many displays have counters, over all links.
    displays: usize,
}

impl Statistics {
    pub(super) fn observe(&mut self, record: &Record<'_>) {
        let known = self.links.iter().position(|link| link.is_for(record));
        let at = known.unwrap_or(self.links.len());
        if known.is_none() && at < MAX_LINKS {
            self.links.push(LinkCounters::new(record));
        }
        if let Some(link) = self.links.get_mut(at) {
            link.observe(record, &mut self.displays);
        }
    }

    pub(super) fn links(&self) -> Vec<LinkStats> {
        self.links.iter().map(LinkCounters::summary).collect()
    }
}

//! Counts, latencies and load for each link, direction and display.
//!
//! A record is counted once, under its display. Links and directions are summed up on demand.

mod commands;
mod counts;
mod latency;
mod link;
mod tally;
#[cfg(test)]
mod tests;
mod timeline;

pub(crate) use counts::Counts;
pub(crate) use latency::{Bar, Latency};
pub(crate) use link::Link;
pub(crate) use tally::Figures;
#[cfg(test)]
pub(crate) use timeline::Slot;
pub(crate) use timeline::Timeline;

use crate::decode::Record;
use link::Ledger;

/// Links past this many are counted, but not examined.
pub(crate) const MAX_LINKS: usize = 64;

/// Over all links. A display past this many counts only towards its link.
const MAX_DISPLAYS: usize = 512;

#[derive(Clone, Default)]
pub(super) struct Statistics {
    ledgers: Vec<Ledger>,
    displays: usize,
}

impl Statistics {
    pub(super) fn observe(&mut self, record: &Record<'_>) {
        let known = self.ledgers.iter().position(|ledger| ledger.is_for(record));
        let at = known.unwrap_or(self.ledgers.len());
        if known.is_none() && at < MAX_LINKS {
            self.ledgers.push(Ledger::new(record));
        }
        if let Some(ledger) = self.ledgers.get_mut(at) {
            ledger.observe(record, &mut self.displays);
        }
    }

    pub(super) fn links(&self) -> Vec<Link> {
        self.ledgers.iter().map(Ledger::sum_up).collect()
    }
}

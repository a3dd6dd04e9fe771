//! Records and errors over time, in slots that widen as the capture grows.

use crate::decode::Record;
use crate::wire::Time;

/// Bounds memory, and is enough for the widest chart.
const MAX_SLOTS: usize = 240;
/// Round widths, each a multiple of the one before, so slots merge exactly. Beyond a day they double.
const SLOT_WIDTHS_MS: [u64; 19] = [
    1, 5, 10, 50, 100, 500, 1_000, 5_000, 10_000, 30_000, 60_000, 300_000, 600_000, 1_800_000,
    3_600_000, 10_800_000, 21_600_000, 43_200_000, 86_400_000,
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Timeline {
    /// The first record's time. Without one, the axis counts records.
    pub(crate) start: Option<Time>,
    /// The width of a slot: in milliseconds, or in records if there are no timestamps.
    pub(crate) width: u64,
    pub(crate) slots: Vec<TimelineSlot>,
    /// The number of the first record.
    pub(crate) first: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct TimelineSlot {
    pub(crate) records: u64,
    /// The records that the filter word `errors` matches.
    pub(crate) errors: u64,
}

impl Timeline {
    pub(super) fn new(first: &Record<'_>) -> Self {
        Self {
            start: first.time(),
            width: 1,
            slots: vec![TimelineSlot::default()],
            first: first.n(),
        }
    }

    pub(super) fn add(&mut self, record: &Record<'_>) {
        let last = (self.slots.len() as u64 - 1) * self.width;
        let place = match (self.start, record.time()) {
            (Some(start), Some(time)) => {
                time.as_nanos().saturating_sub(start.as_nanos()).max(0).unsigned_abs() / 1_000_000
            }
            (Some(_), None) => last,
            (None, _) => record.n().saturating_sub(self.first),
        };
        let is_in_last = (last..last + self.width).contains(&place);
        let at = if is_in_last { self.slots.len() - 1 } else { self.slot_for(place) };
        self.slots[at].records += 1;
        self.slots[at].errors += u64::from(record.is_error());
    }

    /// Returns the index of the slot for `place`, after adding or widening slots as needed.
    fn slot_for(&mut self, place: u64) -> usize {
        while place / self.width >= MAX_SLOTS as u64 {
            let wider = SLOT_WIDTHS_MS.into_iter().find(|&width| width > self.width);
            *self = self.widened(wider.map_or(2, |wider| wider / self.width) as usize);
        }
        let at = (place / self.width) as usize;
        self.slots.resize(self.slots.len().max(at + 1), TimelineSlot::default());
        at
    }

    /// This timeline with slots merged until there are at most `max_slots`.
    pub(crate) fn within(&self, max_slots: usize) -> Self {
        self.widened(self.slots.len().div_ceil(max_slots.max(1)))
    }

    fn widened(&self, factor: usize) -> Self {
        let join = |slots: &[TimelineSlot]| TimelineSlot {
            records: slots.iter().map(|slot| slot.records).sum(),
            errors: slots.iter().map(|slot| slot.errors).sum(),
        };
        let slots = self.slots.chunks(factor).map(join).collect();
        Self { width: self.width * factor as u64, slots, ..*self }
    }

    pub(crate) fn errors(&self) -> u64 {
        self.slots.iter().map(|slot| slot.errors).sum()
    }
}

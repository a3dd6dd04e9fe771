//! Measures how far apart each sender's bytes are. That needs a timestamp for each byte, as a logic
//! analyser gives. A USB adapter's timestamps are too coarse, and give no result.

use std::time::Duration;

use crate::decode::Record;
use crate::wire::{Direction, Time};

/// How many of each sender's latest valid frames are kept.
const KEPT_FRAMES: usize = 16;
/// Fewer frames can agree by chance.
const MIN_FRAMES: usize = 3;
/// A hardware UART paces all its frames to well within this fraction.
const TOLERANCE: f64 = 0.01;
/// Frames of one length can all fill the same number of USB reads, which are at least this long.
const MIN_READ_INTERVAL: Duration = Duration::from_millis(8);

#[derive(Clone, Debug, Default)]
pub(crate) struct ByteTimes {
    /// The sender, length and timestamp of the latest record, if it was a valid frame.
    latest: Option<(Direction, usize, Time)>,
    senders: [FrameSpans; 3],
}

/// A ring of frames: the length of each, and the time from its first byte to its last.
#[derive(Clone, Debug, Default)]
struct FrameSpans {
    spans: [(usize, Duration); KEPT_FRAMES],
    count: usize,
}

impl ByteTimes {
    /// Takes each record that has bytes. Its gap shows when the one before it ended.
    #[inline]
    pub(super) fn add(&mut self, record: &Record<'_>) {
        let (Some(time), latest) = (record.time, self.latest.take()) else { return };
        if let (Some((sender, len @ 2.., start)), Some(gap)) = (latest, record.gap)
            && !gap.is_zero()
        {
            let ring = &mut self.senders[sender as usize];
            ring.spans[ring.count % KEPT_FRAMES] = (len, time.since(start).saturating_sub(gap));
            ring.count += 1;
        }
        if record.status().is_valid() {
            self.latest = Some((record.direction(), record.bytes.len(), time));
        }
    }

    /// The seconds from one byte of this sender to the next, if the timestamps show them.
    pub(crate) fn seconds_per_byte(&self, sender: Direction) -> Option<f64> {
        let ring = &self.senders[sender as usize];
        let spans = &ring.spans[..ring.count.min(KEPT_FRAMES)];
        let pace = |&(len, span): &(usize, Duration)| span.as_secs_f64() / (len - 1) as f64;
        let mut paces: Vec<f64> = spans.iter().map(pace).collect();
        paces.sort_by(f64::total_cmp);
        let median = *paces.get(paces.len() / 2).filter(|&&median| median > 0.0)?;
        let agreeing: Vec<_> =
            spans.iter().filter(|span| (pace(span) / median - 1.0).abs() <= TOLERANCE).collect();
        let is_finer_than_reads =
            agreeing.iter().any(|&&(len, span)| len != agreeing[0].0 || span < MIN_READ_INTERVAL);
        let is_steady = agreeing.len() >= MIN_FRAMES && agreeing.len() * 4 >= spans.len() * 3;
        (is_steady && is_finer_than_reads).then_some(median)
    }
}

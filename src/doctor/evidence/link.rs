//! All evidence about one link, and which record goes to which tracker.

use super::byte_times::ByteTimes;
use super::damage::DamageTracker;
use super::exchange::Exchange;
use super::exchange_tracker::ExchangeTracker;
use super::line::LineErrors;
use super::signature::Signature;
use crate::decode::{Body, Record};
use crate::protocol::{Frame, Role};
use crate::wire::{Direction, Time};

/// Enough timestamps to show the controller's polling cycle.
const MAX_TRAFFIC_TIMES: usize = 512;

#[derive(Clone, Debug)]
pub(crate) struct LinkEvidence {
    pub(crate) damage: DamageTracker,
    pub(crate) exchanges: ExchangeTracker,
    pub(crate) line: LineErrors,
    pub(crate) byte_times: ByteTimes,
    /// The timestamps of the first valid frames.
    pub(crate) traffic_times: Vec<Time>,
    /// Bytes were captured on the display's wire.
    pub(crate) has_device_wire: bool,
}

impl LinkEvidence {
    pub(crate) fn new(signatures: &'static [&'static Signature]) -> Self {
        Self {
            damage: DamageTracker::new(signatures),
            exchanges: ExchangeTracker::default(),
            line: LineErrors::default(),
            byte_times: ByteTimes::default(),
            traffic_times: Vec::new(),
            has_device_wire: false,
        }
    }

    /// `on_closed` gets each exchange whose outcome is now final, with the index of its display.
    pub(crate) fn observe(&mut self, record: &Record<'_>, on_closed: impl FnMut(usize, &Exchange)) {
        self.has_device_wire |= record.wire == Direction::Device && !record.bytes.is_empty();
        if !record.bytes.is_empty() {
            self.byte_times.add(record);
            self.exchanges.add_bytes(record);
        }
        match &record.body {
            Body::Frame(_) if record.pairing.echo => self.exchanges.echoes.add(record.n),
            Body::Frame(_) | Body::Noise { .. } if self.exchanges.is_part_of_echo(record) => {}
            Body::Frame(frame) => self.observe_frame(record, frame, on_closed),
            Body::Noise { is_allowed: true } if !self.damage.spells_frame(record) => {}
            Body::Noise { .. } if self.damage.take_as_line_end(record) => {}
            Body::Noise { .. } => self.observe_damage(record),
            Body::Unanswered(_) => self.exchanges.add_timeout(record),
            Body::Line(event) => {
                let is_error = event.is_character_error();
                self.line.add_event(record, event, is_error && self.damage.take_line_error(record));
                if event.is_discontinuity() {
                    self.damage.mark_capture_edge();
                }
                if is_error || event.is_discontinuity() {
                    self.exchanges.mark_damage();
                }
            }
        }
    }

    /// Processes everything that is still waiting for later records.
    pub(crate) fn finish(&mut self, on_closed: impl FnMut(usize, &Exchange)) {
        self.damage.finish();
        self.line.finish();
        self.exchanges.finish(on_closed);
    }

    pub(crate) fn messages(&self) -> u64 {
        self.damage.messages(None) + self.exchanges.echoes.count
    }

    pub(crate) fn has_only_requests(&self) -> bool {
        self.exchanges.requests > 0 && self.exchanges.replies == 0
    }

    fn observe_frame(
        &mut self,
        record: &Record<'_>,
        frame: &Frame,
        on_closed: impl FnMut(usize, &Exchange),
    ) {
        let is_only_trimmed = record.capabilities.trims_line_ends && frame.lacks_only_line_end();
        if frame.status.is_valid() || is_only_trimmed {
            self.line.add_valid(record);
            self.damage.add_valid(record, frame);
            if self.traffic_times.len() < MAX_TRAFFIC_TIMES {
                self.traffic_times.extend(record.time);
            }
            if frame.role == Role::Request {
                if let Some(case) = self.exchanges.damage_shown_by_retry(record.bytes) {
                    self.damage.reclassify_as_damaged(case);
                }
                self.exchanges.add_request(record, frame, on_closed);
            }
        } else {
            self.observe_damage(record);
        }
        if frame.role == Role::Reply {
            self.exchanges.add_reply(record, frame);
        }
    }

    fn observe_damage(&mut self, record: &Record<'_>) {
        let line_errors = self.line.add_damaged(record);
        let display = record.family().zip(record.frame_address());
        self.damage.add_damaged(record, display.or(self.exchanges.current_display()), line_errors);
        self.exchanges.mark_damage();
    }
}

//! Follows each valid request to its *outcome*: answered, refused, a damaged reply, or no reply. An
//! *exchange* is a request with its outcome.
//!
//! An exchange stays open until it has an outcome and a later request is sent, so that a late
//! reply can still replace a timeout. Exchanges close in the order of their requests.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::case::DamageCase;
use super::compare::{Difference, difference, differing_bits};
use super::display::DisplayOutcomes;
use super::exchange::{Exchange, Outcome, QuietTime};
use super::frame_count::FrameCount;
use super::message::DamagedMessage;
use super::sensitive::SensitiveByteCounts;
use crate::decode::Record;
use crate::protocol::{Address, Family, Frame};
use crate::wire::{Direction, Time};

/// Bounds memory where requests get no outcome, as when only one direction is captured.
const MAX_OPEN: usize = 128;
/// Bounds memory, with room for a full chain of 100 monitors. Further displays are not counted.
const MAX_DISPLAYS: usize = 128;

#[derive(Clone, Debug, Default)]
pub(crate) struct ExchangeTracker {
    pub(crate) requests: u64,
    pub(crate) replies: u64,
    pub(crate) echoes: FrameCount,
    pub(crate) runs: RequestRuns,
    /// The latest request had no timestamp.
    pub(crate) is_untimed: bool,
    /// The open exchanges, oldest first. The last is always the latest request.
    open: VecDeque<Exchange>,
    displays: Vec<DisplayOutcomes>,
    display_indices: HashMap<(Family, Option<Address>), usize>,
    last_request: Vec<u8>,
    replies_before_last_request: u64,
    /// There has been damage since the last successful exchange.
    is_after_damage: bool,
    /// After some commands, such as power on, a display accepts no requests for a *quiet time*.
    /// These are the commands whose quiet time has not ended, each with the time of its reply.
    quiet_times: Vec<(Exchange, Time)>,
}

/// Counts runs of identical requests with no reply between them: retries, or an echo.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RequestRuns {
    /// A request that is not repeated is a run of one.
    pub(crate) all: u64,
    pub(crate) two_or_more: u64,
    pub(crate) three_or_more: u64,
    current_len: u64,
}

impl RequestRuns {
    fn add(&mut self, is_repeat: bool) {
        self.current_len = if is_repeat { self.current_len + 1 } else { 1 };
        self.all += u64::from(self.current_len == 1);
        self.two_or_more += u64::from(self.current_len == 2);
        self.three_or_more += u64::from(self.current_len == 3);
    }
}

impl ExchangeTracker {
    /// The displays that were addressed, sorted by family and address.
    pub(crate) fn displays(&self) -> Vec<&DisplayOutcomes> {
        let mut displays: Vec<_> = self.displays.iter().collect();
        displays.sort_by_key(|display| (display.family, display.address));
        displays
    }

    /// How many requests to this display got a reply.
    pub(crate) fn replies_from(&self, family: Family, address: Address) -> u64 {
        let index = self.display_indices.get(&(family, Some(address)));
        index.map_or(0, |&index| self.displays[index].replied)
    }

    pub(super) fn add_request(
        &mut self,
        record: &Record<'_>,
        frame: &Frame,
        mut on_closed: impl FnMut(usize, &Exchange),
    ) {
        self.requests += 1;
        self.is_untimed = record.time.is_none();
        let had_no_reply = self.replies_before_last_request == self.replies;
        self.runs.add(had_no_reply && self.last_request == record.bytes);
        while self.open.len() >= MAX_OPEN
            || self.open.front().is_some_and(|oldest| oldest.outcome.is_some())
        {
            self.close_oldest(&mut on_closed);
        }
        let in_quiet_time = self.running_quiet_time(frame, record.time);
        self.open.push_back(Exchange {
            n: record.n,
            time: record.time,
            wire: record.wire,
            request: *frame,
            gap: record.gap,
            is_retry: record.pairing.retry_of.is_some(),
            expects_reply: record.pairing.expects_reply,
            in_quiet_time,
            needs_quiet: frame.family.protocol().quiet_after(frame, record.bytes),
            outcome: None,
            is_near_damage: self.is_after_damage,
        });
        self.replies_before_last_request = self.replies;
        record.bytes.clone_into(&mut self.last_request);
    }

    pub(super) fn add_reply(&mut self, record: &Record<'_>, frame: &Frame) {
        self.replies += 1;
        let outcome = match frame.status.is_valid() || frame.lacks_only_line_end() {
            false => Outcome::DamagedReply,
            true if frame.refused => Outcome::Refused(record.n),
            true => Outcome::Answered,
        };
        let Some(index) = self.set_outcome(record, outcome) else { return };
        if outcome == Outcome::Answered {
            self.is_after_damage = false;
            let exchange = &self.open[index];
            if exchange.needs_quiet.is_some() && self.quiet_times.len() < MAX_DISPLAYS {
                self.quiet_times.extend(record.time.map(|start| (exchange.clone(), start)));
            }
        }
    }

    pub(super) fn add_timeout(&mut self, event: &Record<'_>) {
        self.set_outcome(event, Outcome::Unanswered);
    }

    /// Notes damage, which may explain why the current request or the next ones fail.
    pub(super) fn mark_damage(&mut self) {
        self.is_after_damage = true;
        if let Some(latest) = self.open.back_mut() {
            latest.is_near_damage |= latest.outcome.is_none();
        }
    }

    /// Whether the record is part of the latest request, on a line that echoes most requests. The
    /// decoder misses the echo of a binary block, which is not a frame on the display's wire.
    pub(super) fn is_part_of_echo(&self, record: &Record<'_>) -> bool {
        self.echoes.count * 2 > self.requests
            && record.wire == Direction::Device
            && memchr::memmem::find(&self.last_request, record.bytes).is_some()
    }

    /// The display that was addressed last.
    pub(super) fn current_display(&self) -> Option<(Family, Address)> {
        let request = &self.open.back()?.request;
        Some((request.family, request.address?))
    }

    /// Finds damage that only a retry shows: without a checksum, a damaged request can look valid.
    /// Returns the latest request as damaged if it failed, and is `next_request` with one bit
    /// changed or some bytes lost.
    pub(super) fn damage_shown_by_retry(&mut self, next_request: &[u8]) -> Option<DamageCase> {
        let latest = self.open.back_mut()?;
        let has_failed = latest.outcome.map_or(latest.expects_reply, |outcome| {
            matches!(outcome, Outcome::Refused(_) | Outcome::Unanswered)
        });
        if latest.is_verified() || !has_failed || latest.is_retry || self.replies == 0 {
            return None;
        }
        let bytes = &self.last_request;
        let difference = difference(next_request, bytes).filter(|&it| {
            it == Difference::LostBytes || differing_bits(next_request, bytes) == 1
        })?;
        latest.is_near_damage = true;
        let message = DamagedMessage {
            n: latest.n,
            time: latest.time,
            wire: latest.wire,
            sender: latest.request.sender,
            bytes: bytes.clone(),
            frame: Some(latest.request),
            is_one_frame: true,
            display: self.current_display(),
            is_next_to_valid: true,
            is_family_confirmed: true,
            is_repeat: false,
        };
        let mut case = DamageCase::new(message, SensitiveByteCounts::default());
        case.original = Some(next_request.to_vec());
        case.difference = Some(difference);
        case.is_shown_only_by_retry = true;
        Some(case)
    }

    pub(super) fn finish(&mut self, mut on_closed: impl FnMut(usize, &Exchange)) {
        while !self.open.is_empty() {
            self.close_oldest(&mut on_closed);
        }
    }

    /// Drops the quiet times that have ended, and returns the one that this request's display is
    /// still in, if any.
    fn running_quiet_time(&mut self, request: &Frame, now: Option<Time>) -> Option<QuietTime> {
        self.quiet_times.retain(|(exchange, start)| {
            now.zip(exchange.needs_quiet).is_some_and(|(now, length)| now.since(*start) < length)
        });
        let (exchange, start) = self.quiet_times.iter().rfind(|(exchange, _)| {
            (exchange.request.family, exchange.request.address) == (request.family, request.address)
        })?;
        let (command, length) = (exchange.request.command?, exchange.needs_quiet?);
        Some(QuietTime { command, length, elapsed: now?.since(*start) })
    }

    /// Sets the outcome of the exchange that this reply or timeout belongs to, and returns its
    /// index in `open`.
    fn set_outcome(&mut self, record: &Record<'_>, outcome: Outcome) -> Option<usize> {
        let index = self.open.iter().rposition(|it| Some(it.n) == record.pairing.reply_to)?;
        // A late reply replaces a timeout, but a second reply does not replace the first.
        let exchange = &mut self.open[index];
        if !exchange.has_reply() {
            exchange.outcome = Some(outcome);
        }
        Some(index)
    }

    fn close_oldest(&mut self, on_closed: &mut impl FnMut(usize, &Exchange)) {
        let Some(exchange) = self.open.front_mut() else { return };
        let (family, address) = (exchange.request.family, exchange.request.address);
        let index = match self.display_indices.entry((family, address)) {
            Entry::Occupied(entry) => Some(*entry.get()),
            Entry::Vacant(entry) => (self.displays.len() < MAX_DISPLAYS).then(|| {
                let index = self.displays.len();
                self.displays.push(DisplayOutcomes::new(index, family, address));
                *entry.insert(index)
            }),
        };
        if let Some(index) = index {
            let display = &mut self.displays[index];
            // Damage nearby does not explain the silence of a display that has never replied.
            exchange.is_near_damage &= display.replied > 0 || exchange.has_reply();
            display.add(exchange);
            on_closed(index, exchange);
        }
        self.open.pop_front();
    }
}

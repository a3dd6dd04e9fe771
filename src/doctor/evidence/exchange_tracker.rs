//! Follows each valid request to its *outcome*: answered, refused, a damaged reply, or no reply. An
//! *exchange* is a request with its outcome.
//!
//! An exchange stays open until it has an outcome and several later requests are sent, so that a
//! late reply can still replace a timeout. Exchanges close in the order of their requests.

use std::collections::VecDeque;
use std::mem;

use super::case::DamageCase;
use super::compare::{Difference, difference, differing_bits};
use super::display::DisplayOutcomes;
use super::exchange::{Exchange, NextRequest, Outcome};
use super::exchange_replies::ReplyMatcher;
use super::frame_count::FrameCount;
use super::message::DamagedMessage;
use super::quiet_times::QuietTimes;
use super::sensitive::SensitiveByteCounts;
use crate::decode::Record;
use crate::protocol::{Address, Families, Family, Frame, Role};
use crate::stats::{DisplayId, DisplayMap};
use crate::wire::Direction;

/// Bounds memory where requests get no outcome, as when only one direction is captured.
const MAX_OPEN: usize = 128;
/// A late reply can still reach this many of the latest requests: two commands with three attempts.
const MIN_OPEN: usize = 6;
/// Damage explains the failure of this many later requests. After a damaged request that selects a
/// display, those are a command and a deselection, with one retry each.
const MAX_FAILURES_AFTER_DAMAGE: u8 = 4;
/// Enough for a reply to each command of a long batch.
const MAX_ANSWER_LEN: usize = 256;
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
    displays: DisplayMap<DisplayOutcomes>,
    last_request: Vec<u8>,
    replies_before_last_request: u64,
    /// The bytes that are no request, since the latest request.
    answer: Vec<u8>,
    /// How many more requests count as near damage, unless one succeeds.
    failures_after_damage: u8,
    /// The latest record with bytes was a valid request.
    is_after_request: bool,
    /// A request was damaged since the latest success.
    is_after_damaged_request: bool,
    matcher: ReplyMatcher,
    quiet_times: QuietTimes,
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
        let index = self.displays.index_of(DisplayId { family, address: Some(address) });
        index.map_or(0, |index| self.displays[index].replied)
    }

    /// The replies whose timestamps are before those of their requests.
    pub(crate) fn early_replies(&self) -> &FrameCount {
        &self.matcher.early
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
        let mut exchange = Exchange::new(record, frame);
        self.matcher.add_request(&mut exchange, &mut self.open);
        self.end_answer();
        if let Some(previous) = self.open.back_mut() {
            let interval = record.time.zip(previous.time).map(|(now, sent)| now.since(sent));
            let is_repeat = previous.content == exchange.content;
            previous.next = Some(NextRequest { n: record.n, interval, is_repeat });
            exchange.follows_unanswered = previous.expects_reply && previous.outcome.is_none();
        }
        while self.open.len() >= MAX_OPEN
            || self.open.len() >= MIN_OPEN && self.open[0].outcome.is_some()
        {
            self.close_oldest(&mut on_closed);
        }
        exchange.in_quiet_time = self.quiet_times.add_request(&exchange);
        exchange.is_near_damage = self.failures_after_damage > 0;
        exchange.follows_damaged_request = exchange.is_near_damage && self.is_after_damaged_request;
        self.failures_after_damage = self.failures_after_damage.saturating_sub(1);
        self.open.push_back(exchange);
        self.replies_before_last_request = self.replies;
        self.is_after_request = true;
        record.bytes.clone_into(&mut self.last_request);
    }

    /// Takes every record that has bytes, before any other method does.
    pub(super) fn add_bytes(&mut self, record: &Record<'_>) {
        let Some(latest) = self.open.back_mut() else {
            return;
        };
        // A record has no end time, but the next one has the gap since then.
        if mem::take(&mut self.is_after_request)
            && let (Some(sent), Some(now), Some(gap)) = (latest.time, record.time, record.gap)
        {
            latest.span = now.since(sent).saturating_sub(gap);
        }
        let is_request = record.frame().is_some_and(|frame| frame.role == Role::Request);
        self.is_after_damaged_request |=
            record.is_error() && (is_request || record.wire == Direction::Host);
        let is_other_wire = record.wire != latest.wire || record.wire == Direction::Unknown;
        if is_other_wire && !is_request {
            latest.answer_len += record.bytes.len();
            if latest.answer_len <= MAX_ANSWER_LEN {
                self.answer.extend_from_slice(record.bytes);
            }
        }
    }

    pub(super) fn add_reply(&mut self, record: &Record<'_>, frame: &Frame) {
        self.replies += 1;
        if !frame.status.is_valid() && !frame.lacks_only_line_end() {
            return self.set_outcome(record, Outcome::DamagedReply);
        }
        if !frame.refused
            && let Some(exchange) = self.open.iter().rfind(|it| it.is_paired_with(record))
        {
            (self.failures_after_damage, self.is_after_damaged_request) = (0, false);
            self.quiet_times.add_answer(exchange, record.time);
        }
        self.matcher.add_reply(record, frame, &mut self.open);
    }

    pub(super) fn add_timeout(&mut self, event: &Record<'_>) {
        self.set_outcome(event, Outcome::Unanswered);
    }

    /// Notes damage, which may explain why the current request or the next ones fail.
    pub(super) fn mark_damage(&mut self) {
        self.matcher.is_after_damage = true;
        self.failures_after_damage = MAX_FAILURES_AFTER_DAMAGE;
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
            families: Families::built_in_and([latest.request.family]),
            n: latest.n,
            time: latest.time,
            wire: latest.wire,
            sender: latest.request.sender,
            bytes: bytes.clone(),
            frame: Some(latest.request),
            is_one_frame: true,
            display: self.current_display(),
            is_next_to_valid: true,
            gap_to_valid: None,
            line_errors: 0,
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
        self.matcher.release(&mut self.open);
        self.end_answer();
        while !self.open.is_empty() {
            self.close_oldest(&mut on_closed);
        }
    }

    /// Examines what followed the latest request, unless that was one reply which accepts it.
    fn end_answer(&mut self) {
        if let Some(latest) = self.open.back_mut()
            && latest.reply.is_none_or(|it| it.is_refusal || it.content.len != latest.answer_len)
        {
            let protocol = latest.request.family.protocol();
            latest.mode_mismatch = protocol.mode_mismatch(&self.last_request, &self.answer);
        }
        self.answer.clear();
    }

    /// Sets the outcome of the exchange that this record belongs to, unless it has had a reply.
    fn set_outcome(&mut self, record: &Record<'_>, outcome: Outcome) {
        let exchange = self.open.iter_mut().rfind(|it| it.is_paired_with(record));
        if let Some(exchange) = exchange.filter(|it| !it.has_reply()) {
            exchange.outcome = Some(outcome);
        }
    }

    fn close_oldest(&mut self, on_closed: &mut impl FnMut(usize, &Exchange)) {
        let Some(exchange) = self.open.front_mut() else { return };
        let (family, address) = (exchange.request.family, exchange.request.address);
        let has_room = self.displays.len() < MAX_DISPLAYS;
        let new = |index| DisplayOutcomes::new(index, family, address);
        let index = self.displays.find_or_add(DisplayId { family, address }, has_room, new);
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

//! Counts one link's valid and damaged messages, and samples the damaged ones.
//!
//! A damaged message is first *open*, while more records may join it. It is then *waiting*, until
//! the valid frames after it have arrived, since one may be its retry. Then it is examined and
//! joins the sample. A fragment at an edge of the capture is set aside and not counted.

use std::collections::VecDeque;
use std::{mem, slice};

use super::case::{DamageCase, is_proven_insertion};
use super::frame_count::FrameCount;
use super::message::DamagedMessage;
use super::repair::Repairer;
use super::sample::DamageSample;
use super::sensitive::SenderCounts;
use super::signature::{MessageTest, Signature};
use crate::decode::Record;
use crate::doctor::finding::Cause;
use crate::protocol::{Address, CR, Family, Frame, LF, Role, Status};
use crate::wire::Direction;

/// How many valid frames on each side of a damaged message are searched for a copy of it. This
/// covers a retry, or a short polling cycle.
const NEIGHBOURS: usize = 8;
/// Bounds memory on a link where valid frames are rare.
const MAX_WAITING: usize = 16;
/// Bounds memory: only this much of a valid frame is kept for comparison.
const MAX_NEIGHBOUR_LEN: usize = 2048;
/// The shortest request has four bytes, so its notation has this many hex digits.
const MIN_SPELLED_DIGITS: usize = 8;

#[derive(Clone, Debug)]
struct WaitingCase {
    case: DamageCase,
    /// The link's count of valid frames when the message ended.
    valid_frames: u64,
    previous_frame: Vec<u8>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct DamageTracker {
    /// Indexed by [`Direction`].
    pub(crate) senders: [SenderCounts; 3],
    pub(crate) sample: DamageSample,
    /// The link has carried a request or a correct checksum, which other protocols rarely imitate.
    pub(crate) is_family_confirmed: bool,
    /// A CR or LF after a request that needs none. It is not counted as damage.
    pub(crate) line_ends: FrameCount,
    /// The wire of the latest record, if that was a request that a line end cannot harm.
    line_end_allowed_on: Option<Direction>,
    signatures: &'static [&'static Signature],
    open: Option<DamagedMessage>,
    waiting: VecDeque<WaitingCase>,
    /// A ring of the latest valid frames.
    neighbours: [Vec<u8>; 2 * NEIGHBOURS],
    valid_frames: u64,
    is_after_valid: bool,
    /// The last damaged message on each wire.
    last_damaged: [Vec<u8>; 3],
    /// Whether each wire has carried a message since the capture began or resumed.
    has_started: [bool; 3],
    /// Messages that may be valid frames, cut by the start or end of the capture.
    edge_fragments: Vec<DamagedMessage>,
}

impl DamageTracker {
    pub(super) fn new(signatures: &'static [&'static Signature]) -> Self {
        Self { signatures, ..Self::default() }
    }

    /// How many messages came from this sender, or from all if it is `None`.
    pub(crate) fn messages(&self, sender: Option<Direction>) -> u64 {
        self.valid(sender) + self.damaged(sender)
    }

    pub(crate) fn valid(&self, sender: Option<Direction>) -> u64 {
        self.counts(sender).iter().map(|counts| counts.valid).sum()
    }

    pub(crate) fn damaged(&self, sender: Option<Direction>) -> u64 {
        self.counts(sender).iter().map(|counts| counts.damaged).sum()
    }

    pub(super) fn add_valid(&mut self, record: &Record<'_>, frame: &Frame) {
        if let Some(message) = &mut self.open {
            message.set_next_to_valid(record.gap);
            self.close_message();
        }
        let sender = &mut self.senders[frame.sender as usize];
        sender.valid += 1;
        sender.sensitive_bytes.add(record.bytes);
        self.is_family_confirmed |= frame.status == Status::Ok || frame.role == Role::Request;
        self.is_after_valid = true;
        // A checksum may cover the bytes between requests, so only requests without one qualify.
        let is_plain_request = frame.role == Role::Request && frame.status == Status::Unchecked;
        self.line_end_allowed_on = is_plain_request.then_some(record.wire);
        self.has_started[record.wire as usize] = true;

        self.valid_frames += 1;
        let kept = &record.bytes[..record.bytes.len().min(MAX_NEIGHBOUR_LEN)];
        kept.clone_into(self.latest_valid());
        let now = self.valid_frames;
        while self.waiting.front().is_some_and(|it| it.valid_frames + NEIGHBOURS as u64 <= now) {
            self.examine_oldest();
        }
    }

    pub(super) fn add_damaged(
        &mut self,
        record: &Record<'_>,
        display: Option<(Family, Address)>,
        line_errors: u64,
    ) {
        self.line_end_allowed_on = None;
        if let Some(message) = &mut self.open
            && message.try_append(record)
        {
            message.line_errors += line_errors;
            return;
        }
        self.close_message();
        let mut message = DamagedMessage {
            line_errors,
            is_family_confirmed: self.is_family_confirmed,
            ..DamagedMessage::new(record, display)
        };
        if mem::take(&mut self.is_after_valid) {
            message.set_next_to_valid(record.gap);
        }
        self.open = Some(message);
    }

    /// Takes noise that is only a line end after a request. Returns whether it is.
    pub(super) fn take_as_line_end(&mut self, noise: &Record<'_>) -> bool {
        let is_line_end = self.line_end_allowed_on.take() == Some(noise.wire)
            && matches!(noise.bytes, [CR | LF] | [CR, LF] | [LF, CR] | [CR, CR, LF])
            && !self.latest_valid().ends_with(&[CR]);
        if is_line_end {
            self.line_ends.add(noise.n);
        }
        is_line_end
    }

    /// Whether free text, which a protocol allows between its commands, is the notation of a frame.
    pub(super) fn spells_frame(&self, text: &Record<'_>) -> bool {
        let digits = text.bytes.iter().filter(|byte| byte.is_ascii_hexdigit()).count();
        if digits < MIN_SPELLED_DIGITS || digits * 2 < text.bytes.len() {
            return false;
        }
        let message = DamagedMessage::new(text, None);
        let signatures = self.signatures.iter().filter(|it| it.cause == Cause::SENT_AS_TEXT);
        signatures.flat_map(|it| it.tests).any(|test| {
            matches!(test, MessageTest::Repair(parse) if parse(&Repairer::new(&message)).is_some())
        })
    }

    /// Takes a parity or framing error that belongs to the open message. Returns whether it does.
    pub(super) fn take_line_error(&mut self, event: &Record<'_>) -> bool {
        let message = self.open.as_mut().filter(|message| message.covers(event));
        message.map(|message| message.line_errors += 1).is_some()
    }

    /// Takes a request that was counted as valid, but whose retry shows that it was damaged.
    pub(super) fn reclassify_as_damaged(&mut self, mut case: DamageCase) {
        case.sent_before = self.senders;
        let sender = &mut self.senders[case.message.sender as usize];
        sender.valid = sender.valid.saturating_sub(1);
        sender.damaged += 1;
        if self.sample.includes(case.message.n) {
            self.sample.add(case);
        }
    }

    /// Notes that the capture is interrupted here, or has ended.
    pub(super) fn mark_capture_edge(&mut self) {
        if let Some(message) = self.open.take_if(|message| message.may_be_frame_start()) {
            self.set_aside(message);
        }
        self.close_message();
        self.has_started = [false; 3];
    }

    /// Examines every message that is still open or waiting.
    pub(super) fn finish(&mut self) {
        self.mark_capture_edge();
        // If no frame at all is valid, the fragments are probably not parts of valid frames either.
        if self.valid_frames == 0 {
            mem::take(&mut self.edge_fragments).into_iter().for_each(|it| self.count_damaged(it));
        }
        while !self.waiting.is_empty() {
            self.examine_oldest();
        }
        // A controller that tries the next value or ID after a failure looks like a flipped bit.
        // Real noise also makes some frames invalid, so retries alone are no evidence of damage.
        let is_lone_byte = |case: &DamageCase| case.message.bytes.len() == 1;
        if self.sample.cases.iter().all(|case| case.is_shown_only_by_retry || is_lone_byte(case)) {
            let weight = self.sample.weight();
            for case in self.sample.cases.extract_if(.., |case| case.is_shown_only_by_retry) {
                let sender = &mut self.senders[case.message.sender as usize];
                let count = weight.min(sender.damaged);
                (sender.valid, sender.damaged) = (sender.valid + count, sender.damaged - count);
            }
        }
        self.sample.cases.sort_by_key(|case| case.message.n);
    }

    fn counts(&self, sender: Option<Direction>) -> &[SenderCounts] {
        sender.map_or(&self.senders, |sender| slice::from_ref(&self.senders[sender as usize]))
    }

    fn latest_valid(&mut self) -> &mut Vec<u8> {
        &mut self.neighbours[self.valid_frames as usize % (2 * NEIGHBOURS)]
    }

    fn close_message(&mut self) {
        let Some(message) = self.open.take() else { return };
        let is_first = !mem::replace(&mut self.has_started[message.wire as usize], true);
        if is_first && message.may_be_frame_end() && !is_proven_insertion(self.signatures, &message)
        {
            self.set_aside(message);
        } else {
            self.count_damaged(message);
        }
    }

    fn set_aside(&mut self, message: DamagedMessage) {
        if self.edge_fragments.len() < MAX_WAITING {
            self.edge_fragments.push(message);
        }
    }

    fn count_damaged(&mut self, mut message: DamagedMessage) {
        let sender = &mut self.senders[message.sender as usize];
        sender.damaged += 1;
        sender.sensitive_bytes.add(&message.bytes);
        let last = &mut self.last_damaged[message.wire as usize];
        message.is_repeat = *last == message.bytes;
        last.clone_from(&message.bytes);
        if self.sample.includes(message.n) {
            let mut case = DamageCase::new(message, sender.sensitive_bytes);
            case.sent_before = self.senders;
            let (valid_frames, previous_frame) = (self.valid_frames, self.latest_valid().clone());
            self.waiting.push_back(WaitingCase { case, valid_frames, previous_frame });
        }
        if self.waiting.len() > MAX_WAITING {
            self.examine_oldest();
        }
    }

    fn examine_oldest(&mut self) {
        let Some(WaitingCase { mut case, previous_frame, .. }) = self.waiting.pop_front() else {
            return;
        };
        // The sampling rate may have halved while the case was waiting.
        if self.sample.includes(case.message.n) {
            let neighbours = self.neighbours.iter().map(Vec::as_slice).filter(|it| !it.is_empty());
            case.examine(self.signatures, neighbours, &previous_frame);
            self.sample.add(case);
        }
    }
}

//! Counts what the UART reports: parity and framing errors, breaks and overruns.
//!
//! An error is a record of its own. It follows the message that holds its byte, unless that byte is
//! the first: it then comes just before the message. So errors are assigned to a message only when
//! the next message on their wire arrives.

use std::mem;
use std::time::Duration;

use super::frame_count::FrameCount;
use crate::decode::Record;
use crate::wire::{Direction, LineEvent, LineSettings, Time};

/// An error this close before a message belongs to its first byte.
const SAME_READ: Duration = Duration::from_millis(2);

#[derive(Clone, Debug, Default)]
pub(crate) struct LineErrors {
    /// The latest settings that the capture states for this link.
    pub(crate) settings: Option<LineSettings>,
    /// Parity and framing errors together, since some drivers do not tell them apart.
    pub(crate) errors: FrameCount,
    pub(crate) parity_errors: u64,
    /// How many of the errors belong to damaged messages.
    pub(crate) in_damaged_messages: u64,
    /// The valid frames that have errors, indexed by their sender.
    pub(crate) flagged: [FlaggedFrames; 3],
    pub(crate) breaks: FrameCount,
    pub(crate) overruns: FrameCount,
    wires: [UnassignedErrors; 3],
}

/// Frames that are valid although the receiver reported errors in them.
#[derive(Clone, Debug, Default)]
pub(crate) struct FlaggedFrames {
    pub(crate) frames: FrameCount,
    pub(crate) errors: u64,
    pub(crate) bytes: u64,
    /// The frames with one error for each byte that has an even number of ones, and likewise odd.
    pub(crate) by_bit_count: [u64; 2],
    /// The valid frames without an error, between the first and the last that have one.
    pub(crate) clean_between: u64,
    clean_since: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct UnassignedErrors {
    /// The latest message on the wire, if it was valid.
    frame: Option<ValidFrame>,
    count: u64,
    /// The timestamp of the latest error, and how many errors have it.
    latest: (Option<Time>, u64),
}

#[derive(Clone, Copy, Debug)]
struct ValidFrame {
    n: u64,
    sender: Direction,
    /// How many of its bytes have an even number of ones, and how many an odd number.
    bytes: [u64; 2],
}

impl LineErrors {
    /// Whether most of the errors are known to be parity errors.
    pub(crate) fn are_mostly_parity(&self) -> bool {
        self.parity_errors * 2 > self.errors.count
    }

    /// `is_in_damage` means that the event belongs to a damaged message.
    pub(super) fn add_event(&mut self, record: &Record<'_>, event: &LineEvent, is_in_damage: bool) {
        match event {
            _ if event.is_character_error() => {
                self.errors.add(record.n);
                self.parity_errors += u64::from(*event == LineEvent::Parity);
                if is_in_damage {
                    self.in_damaged_messages += 1;
                } else {
                    self.wires[record.wire as usize].add(record.time);
                }
            }
            LineEvent::Break => self.breaks.add(record.n),
            LineEvent::Overrun => self.overruns.add(record.n),
            LineEvent::Settings(settings) => self.settings = Some(*settings),
            _ => {}
        }
    }

    #[inline]
    pub(super) fn add_valid(&mut self, record: &Record<'_>) {
        // Until there is an error, only the first frame is examined, so a healthy link costs nothing.
        if self.errors.count > 0 || self.wires[record.wire as usize].frame.is_none() {
            let count = self.assign_errors(record.wire, record.time);
            let odd = record.bytes.iter().filter(|byte| byte.count_ones() % 2 == 1).count() as u64;
            let bytes = [record.bytes.len() as u64 - odd, odd];
            let frame = Some(ValidFrame { n: record.n, sender: record.direction(), bytes });
            self.wires[record.wire as usize] =
                UnassignedErrors { frame, count, ..Default::default() };
        }
    }

    /// Returns how many of the errors so far belong to this damaged record.
    pub(super) fn add_damaged(&mut self, record: &Record<'_>) -> u64 {
        let count = self.assign_errors(record.wire, record.time);
        self.in_damaged_messages += count;
        count
    }

    pub(super) fn finish(&mut self) {
        for wire in Direction::ALL {
            self.assign_errors(wire, None);
        }
    }

    /// Assigns errors to the last valid frame, and returns those left for a message at `next`.
    fn assign_errors(&mut self, wire: Direction, next: Option<Time>) -> u64 {
        let UnassignedErrors { frame, count, latest } = mem::take(&mut self.wires[wire as usize]);
        let is_same_read = next.zip(latest.0).is_some_and(|(next, at)| next.since(at) <= SAME_READ);
        let for_next = if is_same_read { latest.1 } else { 0 };
        if let Some(frame) = frame {
            self.flagged[frame.sender as usize].add(frame, count - for_next);
        }
        for_next
    }
}

impl UnassignedErrors {
    fn add(&mut self, time: Option<Time>) {
        self.count += 1;
        self.latest = (time, if self.latest.0 == time { self.latest.1 + 1 } else { 1 });
    }
}

impl FlaggedFrames {
    fn add(&mut self, frame: ValidFrame, errors: u64) {
        if errors == 0 {
            self.clean_since += u64::from(self.frames.count > 0);
            return;
        }
        self.frames.add(frame.n);
        self.errors += errors;
        self.bytes += frame.bytes[0] + frame.bytes[1];
        self.clean_between += mem::take(&mut self.clean_since);
        for (frames, bytes) in self.by_bit_count.iter_mut().zip(frame.bytes) {
            // A single error matches too easily.
            *frames += u64::from(errors == bytes && errors > 1);
        }
    }
}

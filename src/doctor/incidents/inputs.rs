//! `value`: a process value that is sent to a display goes BAD, freezes or becomes absurd.

use std::ops::Range;

use super::incident::{Incident, IncidentKind, Longest};
use crate::decode::Record;
use crate::protocol::Frame;
use crate::protocol::device::Input;
use crate::stats::{DisplayId, Position};

/// No measurement on a panel display is outside this range, other than zero.
const PLAUSIBLE: Range<f32> = 1e-9..1e9;
/// A jump to this many times the largest value so far is absurd too...
const ABSURD_RATIO: f32 = 100.0;
/// ...if it reaches the size of the error codes 9999 and 32767. A flow that starts does not.
const MIN_ABSURD_JUMP: f32 = 9999.0;
/// An input is known to be a live measurement after this many changes. A set point has fewer.
const MIN_CHANGES: u64 = 10;
/// It is frozen after this many repeats of a value, and this many times its longest run of repeats.
const MIN_FROZEN_REPEATS: u64 = 15;
const FROZEN_RATIO: u64 = 8;
/// A fault ends after this many normal values, since a swapped float can look normal by chance.
const VALUES_TO_RECOVER: u8 = 3;

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    Bad,
    Absurd,
    Frozen,
}

/// Follows the inputs of one display.
#[derive(Clone, Default)]
pub(super) struct InputTracker(Vec<InputHistory>);

#[derive(Clone, Default)]
struct InputHistory {
    /// The latest normal value, and where it was first sent.
    value: Option<f32>,
    changed_at: Position,
    largest: f32,
    changes: u64,
    repeats: u64,
    most_repeats: u64,
    fault: Option<Box<(Fault, Incident)>>,
    /// The normal values since the fault was last seen.
    normal_values: u8,
}

impl InputTracker {
    pub(super) fn observe(
        &mut self,
        record: &Record<'_>,
        frame: &Frame,
        log: &mut Longest<Incident>,
    ) {
        if record.pairing.retry_of.is_some() {
            return;
        }
        frame.family.device_model().for_each_input(frame, record.bytes, &mut |input| {
            let index = usize::from(input.number);
            if index >= self.0.len() {
                self.0.resize(index + 1, InputHistory::default());
            }
            self.0[index].observe(input, record, log);
        });
    }

    pub(super) fn finish(&mut self, log: &mut Longest<Incident>) {
        self.0.iter_mut().for_each(|input| input.close(log));
    }
}

impl InputHistory {
    fn observe(&mut self, input: Input, record: &Record<'_>, log: &mut Longest<Incident>) {
        let at = Position::of(record);
        let fault = match self.value {
            // An input that is not in use is BAD from the start.
            None if !input.is_good => return,
            _ if !input.is_good => Some(Fault::Bad),
            _ if self.is_absurd(input.value) => Some(Fault::Absurd),
            _ => self.add_normal(input.value, at),
        };
        match (fault, self.fault.as_deref_mut()) {
            (None, None) => {}
            (Some(fault), Some((open, incident))) if fault == *open => {
                incident.extend_to(at);
                self.normal_values = 0;
            }
            (Some(fault), _) => {
                self.close(log);
                self.fault = Some(Box::new((fault, self.incident(fault, input, record))));
            }
            (None, Some((_, incident))) => {
                if self.normal_values == 0 {
                    incident.extend_to(at);
                }
                self.normal_values += 1;
                if self.normal_values == VALUES_TO_RECOVER {
                    self.close(log);
                }
            }
        }
    }

    fn is_absurd(&self, value: f32) -> bool {
        let size = value.abs();
        let is_jump =
            size >= MIN_ABSURD_JUMP.max(self.largest * ABSURD_RATIO) && self.largest > 0.0;
        size != 0.0 && (is_jump || !PLAUSIBLE.contains(&size))
    }

    /// Returns [`Fault::Frozen`] if the value has not changed for too long.
    fn add_normal(&mut self, value: f32, at: Position) -> Option<Fault> {
        if self.value == Some(value) {
            self.repeats += 1;
            return self.is_frozen().then_some(Fault::Frozen);
        }
        if !self.is_frozen() {
            self.most_repeats = self.most_repeats.max(self.repeats);
        }
        (self.value, self.changed_at, self.repeats) = (Some(value), at, 0);
        self.largest = self.largest.max(value.abs());
        self.changes += 1;
        None
    }

    fn is_frozen(&self) -> bool {
        self.changes >= MIN_CHANGES
            && self.repeats >= MIN_FROZEN_REPEATS.max(self.most_repeats * FROZEN_RATIO)
    }

    fn incident(&self, fault: Fault, input: Input, record: &Record<'_>) -> Incident {
        let Input { number, value, .. } = input;
        let shown = if PLAUSIBLE.contains(&value.abs()) {
            format!("{value}")
        } else {
            format!("{value:e}")
        };
        let mut what = match (fault, self.value) {
            (Fault::Bad, last) => format!("went BAD. Before: {}.", last.unwrap_or(value)),
            (Fault::Frozen, _) => format!("froze at {value}."),
            (Fault::Absurd, Some(last)) => format!("jumped from {last} to {shown}."),
            (Fault::Absurd, None) => format!("has the absurd value {shown}."),
        };
        if let Some(swapped) = input.with_words_swapped.filter(|&it| self.is_likely(it))
            && fault == Fault::Absurd
        {
            what +=
                &format!(" Its two 16-bit words look swapped: the other order gives {swapped}.");
        }
        let at = Position::of(record);
        let start = if fault == Fault::Frozen { self.changed_at } else { at };
        let mut incident = Incident::at(IncidentKind::Value, record.link, start);
        incident.extend_to(at);
        incident.displays.extend(record.frame().map(DisplayId::of));
        let display = incident.displays.iter().map(DisplayId::to_string).collect::<String>();
        Incident {
            summary: format!("{display}: input {number} {what}"),
            input: Some(number),
            ..incident
        }
    }

    /// Whether this could be the true value: plausible, and of the size of the earlier ones.
    fn is_likely(&self, value: f32) -> bool {
        let usual = self.largest / ABSURD_RATIO..self.largest * ABSURD_RATIO;
        PLAUSIBLE.contains(&value.abs()) && (usual.is_empty() || usual.contains(&value.abs()))
    }

    fn close(&mut self, log: &mut Longest<Incident>) {
        self.normal_values = 0;
        if let Some(fault) = self.fault.take() {
            log.push(fault.1);
        }
    }
}

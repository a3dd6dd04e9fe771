//! Collects what is sent, and captures it as a tap would. Frames that overlap on one wire collide:
//! the line is low whenever either sender drives it low.

use std::time::Duration;

use fastrand::Rng;

use super::behaviour::{Behaviour, Plan};
use crate::sim::installation::START;
use crate::wire::{Chunk, Chunks, Direction, LineEvent};

/// At 9600 baud.
const BIT_TIME: Duration = Duration::from_nanos(104_167);
/// A start bit, eight data bits and a stop bit.
const BITS_PER_BYTE: u32 = 10;
/// The receiver looks for a start bit this often in each bit time.
const SAMPLES_PER_BIT: u32 = 4;
/// How far a drifting clock gets from the other during a capture.
const MAX_DRIFT_SECONDS: f64 = 0.3;

struct Burst {
    wire: Direction,
    start: Duration,
    bytes: Vec<u8>,
}

/// A byte, the time at which it ends, and whether it had a framing error.
type Received = (u8, Duration, bool);

#[derive(Default)]
pub(super) struct Line(Vec<Burst>);

impl Line {
    /// Returns the time at which the last byte ends.
    pub(super) fn send(&mut self, wire: Direction, start: Duration, bytes: &[u8]) -> Duration {
        self.0.push(Burst { wire, start, bytes: bytes.to_vec() });
        start + BIT_TIME * BITS_PER_BYTE * bytes.len() as u32
    }

    /// The capture, and the number of collisions in it.
    pub(super) fn capture(mut self, plan: &Plan, rng: &mut Rng) -> (Chunks, u64) {
        // Two controllers can only share a pair, which has no directions.
        if plan.behaviour == Behaviour::SecondController {
            self.0.iter_mut().for_each(|burst| burst.wire = Direction::Unknown);
        }
        self.0.sort_by_key(|burst| (burst.wire as u8, burst.start));
        let length = self.0.iter().map(Burst::end).max().unwrap_or_default().as_secs_f64();
        let drift = match plan.behaviour {
            Behaviour::ClockDrift => MAX_DRIFT_SECONDS * (rng.f64() * 1.3 - 1.0) / length,
            _ => 0.0,
        };
        let (mut received, mut collisions) = (Vec::new(), 0);
        let mut rest = &self.0[..];
        while let Some(first) = rest.first() {
            let (wire, mut end) = (first.wire, first.end());
            let overlaps = |burst: &&Burst| {
                let does_overlap = burst.wire == wire && burst.start < end;
                end = if does_overlap { end.max(burst.end()) } else { end };
                does_overlap
            };
            let (group, later) = rest.split_at(rest.iter().take_while(overlaps).count());
            collisions += u64::from(group.len() > 1);
            for (byte, time, is_error) in receive(group) {
                let time = time.mul_f64(if wire == Direction::Device { 1.0 + drift } else { 1.0 });
                let read =
                    plan.read_interval * time.div_duration_f64(plan.read_interval).ceil() as u32;
                received.push((START + read, wire, byte, is_error, time));
            }
            rest = later;
        }
        received.sort_by_key(|&(.., time)| time);

        let mut chunks = Chunks::default();
        for read in received.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (time, wire) = (Some(read[0].0), read[0].1);
            chunks.push(Chunk::new(wire, time, &read.iter().map(|it| it.2).collect::<Vec<_>>()));
            for _ in read.iter().filter(|it| it.3) {
                chunks.push(Chunk::event(wire, time, &LineEvent::Framing));
            }
        }
        (chunks, collisions)
    }
}

impl Burst {
    fn end(&self) -> Duration {
        self.start + BIT_TIME * BITS_PER_BYTE * self.bytes.len() as u32
    }

    fn is_high(&self, time: Duration) -> bool {
        let Some(elapsed) = time.checked_sub(self.start) else { return true };
        let bit = elapsed.div_duration_f64(BIT_TIME) as u32;
        self.bytes.get((bit / BITS_PER_BYTE) as usize).is_none_or(|&byte| {
            let levels = 1 << 9 | u32::from(byte) << 1;
            levels >> (bit % BITS_PER_BYTE) & 1 == 1
        })
    }
}

/// What a UART reads from bursts that overlap.
fn receive(bursts: &[Burst]) -> Vec<Received> {
    if let [only] = bursts {
        let ends = (1..).map(|count| only.start + BIT_TIME * BITS_PER_BYTE * count);
        return only.bytes.iter().zip(ends).map(|(&byte, end)| (byte, end, false)).collect();
    }
    let is_high = |time| bursts.iter().all(|burst| burst.is_high(time));
    let end = bursts.iter().map(Burst::end).max().unwrap_or_default();
    let (mut received, mut time, mut was_high) = (Vec::new(), bursts[0].start, true);
    while time < end {
        if was_high && !is_high(time) {
            let middle = |bit: u32| time + BIT_TIME * bit + BIT_TIME / 2;
            let byte = (0..8).fold(0, |byte, bit| byte | u8::from(is_high(middle(bit + 1))) << bit);
            time = middle(BITS_PER_BYTE - 1);
            received.push((byte, time, !is_high(time)));
        }
        was_high = is_high(time);
        time += BIT_TIME / SAMPLES_PER_BIT;
    }
    received
}

//! What real captures have in them although nothing is wrong with the link.

use std::time::Duration;

use fastrand::Rng;

use crate::wire::{Chunk, Chunks, Content, Direction, LineEvent, Time};

/// The delay of a USB adapter with FTDI's default latency timer.
const ADAPTER_DELAY: Duration = Duration::from_millis(16);
/// A busy computer stalls for this long in each second.
const STALL: Duration = Duration::from_millis(250);
/// A display boots in a pause of at least this length.
const MIN_BOOT_PAUSE: Duration = Duration::from_millis(400);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quirk {
    None,
    /// Each read holds one byte.
    ByteByByte,
    /// The controller's wire has a slower adapter than the display's.
    SlowAdapter,
    /// The capturing computer stalls, and then reads all that has arrived.
    BusyComputer,
    /// The capture starts and ends at any read, even inside a frame.
    CutAtBothEnds,
    /// One 00 with a framing error, as a display's driver is switched on.
    BootByte,
    /// The controller adds CR LF to each request that ends in ETX.
    LineEnds,
}

impl Quirk {
    pub(super) const ALL: [Self; 7] = [
        Self::None,
        Self::ByteByByte,
        Self::SlowAdapter,
        Self::BusyComputer,
        Self::CutAtBothEnds,
        Self::BootByte,
        Self::LineEnds,
    ];

    pub(super) fn apply(self, chunks: &Chunks, rng: &mut Rng) -> Chunks {
        let mut all: Vec<Chunk<'_>> = chunks.iter().collect();
        match self {
            Self::None => {}
            Self::ByteByByte => all = all.into_iter().flat_map(split_into_bytes).collect(),
            Self::SlowAdapter => {
                let on_host_wire = all.iter_mut().filter(|it| it.direction == Direction::Host);
                on_host_wire.for_each(|it| it.time = it.time.map(|time| time + ADAPTER_DELAY));
                all.sort_by_key(|chunk| chunk.time);
            }
            Self::BusyComputer => all.iter_mut().for_each(|it| it.time = it.time.map(after_stall)),
            Self::CutAtBothEnds => {
                all.truncate(all.len() - rng.usize(..=all.len().min(32) / 4));
                all.drain(..rng.usize(..=all.len().min(32) / 4));
            }
            Self::BootByte => add_boot_byte(&mut all, rng),
            Self::LineEnds => {
                let ends_request = |at: &usize| {
                    let [this, next, ..] = &all[*at..] else { return false };
                    (this.direction, next.direction) == (Direction::Host, Direction::Device)
                        && this.bytes().ends_with(b"\x03")
                        && next.bytes().starts_with(b"\x02")
                        && next.time > this.time
                };
                let ends: Vec<usize> = (0..all.len()).filter(ends_request).collect();
                for at in ends.into_iter().rev() {
                    all.insert(at + 1, Chunk::new(Direction::Host, all[at].time, b"\r\n"));
                }
            }
        }
        collect(all)
    }
}

/// `second` played after `first`, as when a fault begins during a capture.
pub(super) fn joined(first: &Chunks, second: &Chunks) -> Chunks {
    let times = || first.iter().filter_map(|chunk| chunk.time);
    let span =
        times().max().zip(times().min()).map_or(Duration::ZERO, |(end, start)| end.since(start));
    let delay = span + Duration::from_secs(20);
    let later = second.iter().map(|it| Chunk { time: it.time.map(|time| time + delay), ..it });
    collect(first.iter().chain(later))
}

fn collect<'a>(all: impl IntoIterator<Item = Chunk<'a>>) -> Chunks {
    let mut chunks = Chunks::default();
    all.into_iter().for_each(|chunk| chunks.push(chunk));
    chunks
}

fn split_into_bytes(chunk: Chunk<'_>) -> Vec<Chunk<'_>> {
    match chunk.content {
        Content::Bytes(bytes) => {
            bytes.chunks(1).map(|byte| Chunk::new(chunk.direction, chunk.time, byte)).collect()
        }
        Content::Event(_) => vec![chunk],
    }
}

fn after_stall(time: Time) -> Time {
    let into_second = Duration::from_nanos(time.as_nanos() as u64 % 1_000_000_000);
    time + STALL.saturating_sub(into_second)
}

fn add_boot_byte(all: &mut Vec<Chunk<'_>>, rng: &mut Rng) {
    let is_pause = |&at: &usize| {
        let pause = all[at].time.zip(all[at - 1].time).map(|(next, last)| next.since(last));
        all[at].direction == Direction::Host && pause >= Some(MIN_BOOT_PAUSE)
    };
    let pauses: Vec<usize> = (1..all.len()).filter(is_pause).collect();
    if let Some(at) = rng.choice(pauses) {
        let time = all[at - 1].time.map(|time| time + MIN_BOOT_PAUSE / 2);
        let error = Chunk::event(Direction::Device, time, &LineEvent::Framing);
        all.splice(at..at, [error, Chunk::new(Direction::Device, time, &[0])]);
    }
}

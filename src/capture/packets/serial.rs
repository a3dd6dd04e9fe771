//! Reads packets of serial data: link type 250 (RTAC serial) and the user types 147 to 162.

use std::time::Duration;

use super::Packet;
use super::wire_pairs::WirePairs;
use crate::capture::Output;
use crate::capture::record::layout::{self, RTAC_HEADER, RTAC_SERIAL};
use crate::wire::{Chunk, Direction, LineEvent};

/// Early RTAC controllers use the first user link type, with the same header.
const EARLY_RTAC: u16 = 147;
/// The header's time and the packet's come from one clock, so they differ only by rounding.
const MAX_SKEW_SECONDS: u64 = 1;

#[derive(Default)]
pub(super) struct SerialDissector {
    /// Whether user packets have an RTAC header. The first one decides.
    is_early_rtac: Option<bool>,
    pub(super) wires: WirePairs,
}

impl SerialDissector {
    #[inline]
    pub(super) fn packet(&mut self, packet: &Packet<'_>, out: &mut Output) {
        let has_header = match packet.link_type {
            RTAC_SERIAL => true,
            EARLY_RTAC => *self.is_early_rtac.get_or_insert_with(|| {
                let found = out.options.skip == 0 && starts_with_own_timestamp(packet);
                log::debug!("link type 147 has RTAC headers, by its first timestamp: {found}");
                found
            }),
            _ => false,
        };
        if !has_header {
            return self.data(packet, packet.direction, packet.data, out);
        }
        let Some((header, bytes)) = packet.data.split_first_chunk::<RTAC_HEADER>() else {
            return out.warn("a packet was left out: it is shorter than its header");
        };
        let code = header[layout::EVENT_CODE_OFFSET];
        let direction = layout::sender(code).or(packet.direction);
        let comment = if bytes.is_empty() { packet.comment } else { &[] };
        if let Some(event) = layout::decode_event(code, comment) {
            self.wires.push(Chunk::event(direction, packet.time, &event).on(packet.interface), out);
        }
        self.data(packet, direction, bytes, out);
    }

    #[inline(always)]
    fn data(&mut self, packet: &Packet<'_>, direction: Direction, bytes: &[u8], out: &mut Output) {
        let bytes = bytes.get(out.options.skip..).unwrap_or_default();
        let chunk = Chunk::new(direction, packet.time, bytes).on(packet.interface);
        match packet.duration {
            0 => self.wires.push(chunk, out),
            nanos => spread(chunk, nanos, |byte| self.wires.push(byte, out)),
        }
        if packet.missing > 0 {
            out.warn_once(
                "the snap length cut packets short; capture again with a snap length of 0",
            );
            let lost = LineEvent::Lost(Some(packet.missing as u64));
            self.wires.push(Chunk::event(direction, packet.time, &lost).on(packet.interface), out);
        }
    }
}

/// Outputs bytes one by one, spread evenly over `nanos`. One long pause could end the frame early.
#[cold]
fn spread(chunk: Chunk<'_>, nanos: u64, mut output: impl FnMut(Chunk<'_>)) {
    let steps = chunk.bytes().len().saturating_sub(1).max(1) as u128;
    for (step, byte) in (0..).zip(chunk.bytes().chunks(1)) {
        let delay = Duration::from_nanos((u128::from(nanos) * step / steps) as u64);
        let time = chunk.time.map(|time| time + delay);
        output(Chunk::new(chunk.direction, time, byte).on(chunk.link));
    }
}

/// True if the packet starts with an RTAC header whose time matches the packet's own timestamp.
fn starts_with_own_timestamp(packet: &Packet<'_>) -> bool {
    let times = layout::parse_rtac_time(packet.data).zip(packet.time);
    times.is_some_and(|(inner, outer)| {
        outer.is_dated() && inner.since(outer).max(outer.since(inner)).as_secs() <= MAX_SKEW_SECONDS
    })
}

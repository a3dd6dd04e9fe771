//! Typical requests of an NEC controller.

use fastrand::Rng;

use crate::protocol::nec::encoder::builder::{self, INPUT, MUTE, TEMPERATURE};
use crate::protocol::random::pick;
use crate::protocol::{Address, Message};

/// Brightness, contrast, volume and black level: each from 0 to 100.
pub(crate) const LEVELS: [u16; 4] = [0x0010, 0x0012, 0x0062, 0x0092];
/// Timing report, self-diagnosis, clock, serial number, model name and asset text.
const READS: [&[u8]; 6] =
    [&[0x07], &[0xB1], &[0xC2, 0x11], &[0xC2, 0x16], &[0xC2, 0x17], &[0xC0, 0x0B, 0, 0x20]];

pub(crate) fn sample_transaction(to: Address, rng: &mut Rng) -> Message {
    match rng.u8(..100) {
        0..40 => builder::set(to, pick(rng, &LEVELS), rng.u16(0..=100)),
        40..52 => builder::get(to, pick(rng, &LEVELS)),
        52..66 => builder::get(to, pick(rng, &[INPUT, MUTE, TEMPERATURE])),
        66..80 => builder::read_power(to),
        80..90 => builder::command(to, pick(rng, &READS)),
        90..95 => builder::set(to, MUTE, rng.u16(1..=2)),
        95..97 => builder::set(to, INPUT, pick(rng, &[0x01, 0x03, 0x0F, 0x11])),
        97 => builder::set_power(to, true),
        98 => builder::write_asset(to, format!("Gate {}", rng.u8(1..60)).as_bytes()),
        _ => {
            let (day, hour, minute) = (rng.u8(1..=28), rng.u8(..24), rng.u8(..60));
            // The first of March 2026 is a Sunday.
            builder::command(to, &[0xC2, 0x12, 26, 3, day, (day - 1) % 7, hour, minute, 0])
        }
    }
}

//! Converts pcapng timestamps, whose unit each interface defines.

use crate::wire::Time;

/// An interface's timestamp resolution (`if_tsresol`) and offset (`if_tsoffset`).
#[derive(Clone, Copy)]
pub(super) struct TickClock {
    tick: TickLength,
    offset_nanos: i64,
}

#[derive(Clone, Copy)]
enum TickLength {
    Nanos(i64),
    PerSecond(u128),
}

impl TickClock {
    pub(super) fn new(resolution: Option<u8>, offset_seconds: i64) -> Self {
        // The default is microseconds. With the top bit set, the unit is a power of two.
        let tick = match u32::from(resolution.unwrap_or(6)) {
            digits @ 0..=9 => TickLength::Nanos(10_i64.pow(9 - digits)),
            digits @ 10..0x80 => TickLength::PerSecond(10_u128.saturating_pow(digits)),
            bits => TickLength::PerSecond(1 << (bits & 0x7F)),
        };
        Self { tick, offset_nanos: offset_seconds.saturating_mul(1_000_000_000) }
    }

    #[inline]
    pub(super) fn time(self, ticks: u64) -> Time {
        let nanos = match self.tick {
            // Signed, so that a recording keeps a logic analyser's times before its trigger.
            TickLength::Nanos(each) => ticks.cast_signed().saturating_mul(each),
            TickLength::PerSecond(rate) => {
                i64::try_from(u128::from(ticks) * 1_000_000_000 / rate).unwrap_or(i64::MAX)
            }
        };
        Time::from_nanos(nanos.saturating_add(self.offset_nanos))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_powers_of_ten_or_of_two() {
        for (resolution, ticks) in
            [(None, 1_500_000), (Some(1), 15), (Some(12), 1_500_000_000_000), (Some(0x83), 12)]
        {
            assert_eq!(TickClock::new(resolution, 10).time(ticks).as_nanos(), 11_500_000_000);
        }
    }
}

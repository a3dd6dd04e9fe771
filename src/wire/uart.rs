//! Simulates a UART, to show what a receiver gets from a noisy line or with wrong settings.
//!
//! It starts a character at a falling edge and samples each bit once, in the middle. Real UARTs
//! differ a little in how they recover from a framing error.

use std::ops::Range;

use fastrand::Rng;

use super::{CharFormat, LineEvent, LineSettings, Parity, StopBits};

/// The bits of a character at 8N1: start, data and stop.
const CHAR_BITS: usize = 10;

/// The signal on a wire that is idle before and after one burst of bytes.
#[derive(Clone, Debug)]
pub(crate) struct Waveform {
    /// When the level changes, in the sender's bit times and in order. It is high at first.
    edges: Vec<f64>,
    /// When the last stop bit ends.
    pub(crate) end: f64,
}

impl Waveform {
    /// `burst` sent without pauses.
    pub(crate) fn new(burst: &[u8], format: CharFormat) -> Self {
        let stop_bits = match format.stop_bits {
            StopBits::One => 1.0,
            StopBits::OneAndHalf => 1.5,
            StopBits::Two => 2.0,
        };
        let mut waveform = Self { edges: Vec::new(), end: 0.0 };
        for &byte in burst {
            let byte = byte & (u8::MAX >> (8 - format.data_bits));
            waveform.hold(false, 1.0);
            for bit in 0..format.data_bits {
                waveform.hold(byte >> bit & 1 == 1, 1.0);
            }
            if let Some(parity) = parity_bit(byte, format.parity) {
                waveform.hold(parity, 1.0);
            }
            waveform.hold(true, stop_bits);
        }
        waveform
    }

    /// Inverts the level for a time, as a pulse of noise does.
    pub(crate) fn add_pulse(&mut self, pulse: Range<f64>) {
        self.edges.extend([pulse.start, pulse.end]);
        self.edges.sort_by(f64::total_cmp);
    }

    /// Moves each edge by up to `jitter` bit times either way, as slow edges and the receiver's
    /// sampling clock do.
    pub(crate) fn add_jitter(&mut self, jitter: f64, rng: &mut Rng) {
        self.edges.iter_mut().for_each(|edge| *edge += jitter * (2.0 * rng.f64() - 1.0));
        self.edges.sort_by(f64::total_cmp);
    }

    pub(crate) fn falling_edges(&self) -> impl Iterator<Item = f64> {
        self.edges.iter().copied().step_by(2)
    }

    fn hold(&mut self, level: bool, bits: f64) {
        if level != self.edges.len().is_multiple_of(2) {
            self.edges.push(self.end);
        }
        self.end += bits;
    }
}

/// A sender and a receiver at the two ends of one wire.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Uart {
    pub(crate) sender: LineSettings,
    pub(crate) receiver: LineSettings,
    /// The receiver sees inverted levels, as when A and B are swapped.
    pub(crate) inverted: bool,
}

/// One character as the receiver delivers it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ReceivedChar {
    pub(crate) byte: u8,
    /// A parity error, a framing error or a break.
    pub(crate) error: Option<LineEvent>,
}

impl Uart {
    /// What is received when `burst` is sent on a clean line.
    #[cfg(test)]
    pub(crate) fn receive(self, burst: &[u8]) -> Vec<ReceivedChar> {
        self.read(&Waveform::new(burst, self.sender.format))
    }

    /// What the receiver makes of the sender's signal.
    pub(crate) fn read(self, waveform: &Waveform) -> Vec<ReceivedChar> {
        let bit_time = f64::from(self.sender.baud) / f64::from(self.receiver.baud.max(1));
        let (edges, mut received) = (&waveform.edges, Vec::new());
        // How many edges the receiver has passed.
        let mut passed = 0;
        let is_high = |passed: usize| passed.is_multiple_of(2) != self.inverted;
        while let Some(&start) = edges.get(passed) {
            passed += 1;
            if is_high(passed) {
                continue;
            }
            let mut bits = (0..).map(|bit| {
                let sample = start + (f64::from(bit) + 0.5) * bit_time;
                while edges.get(passed).is_some_and(|&edge| edge <= sample) {
                    passed += 1;
                }
                is_high(passed)
            });
            received.extend(read_char(&mut bits, self.receiver.format));
        }
        received
    }
}

/// Whether a receiver at 8N1 can read `received` from `sent` by missing start bits alone. That
/// happens when the sender's clock is fast: the receiver samples a stop bit too late, and then
/// waits for a later falling edge.
pub(crate) fn can_slip_into(sent: &[u8], received: &[u8]) -> bool {
    let end = sent.len() * CHAR_BITS;
    let level = |at: usize| match (sent.get(at / CHAR_BITS), at % CHAR_BITS) {
        (Some(_), 0) => false,
        (Some(byte), bit @ 1..=8) => byte >> (bit - 1) & 1 == 1,
        _ => true,
    };
    let next_start = |from: usize| (from..end).find(|&at| level(at - 1) && !level(at));
    // Where the next character may start. `None` is the idle line after the last one.
    let (mut starts, mut next) = (vec![Some(0)], Vec::new());
    for &byte in received {
        // The last data bit may be sampled late too.
        let reads = |&start: &usize| {
            (0..7).all(|bit| level(start + 1 + bit) == (byte >> bit & 1 == 1))
                && [level(start + 8), level(start + 9)].contains(&(byte >= 0x80))
        };
        let after = |start: usize| [start + CHAR_BITS, start + CHAR_BITS + 1].map(next_start);
        next.extend(starts.drain(..).flatten().filter(reads).flat_map(after));
        std::mem::swap(&mut starts, &mut next);
        starts.sort_unstable();
        starts.dedup();
        if starts.is_empty() {
            return false;
        }
    }
    starts.contains(&None)
}

/// `None` if the start bit is over by the time that it is sampled.
fn read_char(bits: &mut impl Iterator<Item = bool>, format: CharFormat) -> Option<ReceivedChar> {
    if bits.next()? {
        return None;
    }
    let byte = (0..format.data_bits).zip(&mut *bits).map(|(n, bit)| u8::from(bit) << n).sum();
    let expected_parity = parity_bit(byte, format.parity);
    let parity = expected_parity.and_then(|_| bits.next());
    let error = match bits.next()? {
        false if byte == 0 && parity != Some(true) => Some(LineEvent::Break),
        false => Some(LineEvent::Framing),
        true => (parity != expected_parity).then_some(LineEvent::Parity),
    };
    Some(ReceivedChar { byte, error })
}

fn parity_bit(byte: u8, parity: Parity) -> Option<bool> {
    let is_odd = byte.count_ones() % 2 == 1;
    match parity {
        Parity::None => None,
        Parity::Even => Some(is_odd),
        Parity::Odd => Some(!is_odd),
        Parity::Mark => Some(true),
        Parity::Space => Some(false),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FRAME: &[u8] = b"\x010A0E0A\x0200100064\x03w\r";

    fn between(sender: &str, receiver: &str) -> Uart {
        Uart {
            sender: sender.parse().unwrap(),
            receiver: receiver.parse().unwrap(),
            inverted: false,
        }
    }

    impl Uart {
        fn bytes(self, burst: &[u8]) -> Vec<u8> {
            self.receive(burst).iter().map(|received| received.byte).collect()
        }
    }

    #[test]
    fn a_pulse_flips_a_data_bit_or_breaks_a_stop_bit() {
        let hit = |pulse| {
            let mut waveform = Waveform::new(b"0", CharFormat::default());
            waveform.add_pulse(pulse);
            Uart::default().read(&waveform)
        };
        assert_eq!(hit(1.2..1.8), [ReceivedChar { byte: b'1', error: None }]);
        assert_eq!(hit(9.2..9.8), [ReceivedChar { byte: b'0', error: Some(LineEvent::Framing) }]);
    }

    #[test]
    fn a_slow_sender_copies_bit_6_into_bit_7() {
        assert_eq!(between("9000 8N1", "9600 8N1").bytes(b"0A"), [0x30, 0xC1]);
    }

    #[test]
    fn missed_start_bits_are_told_from_flipped_bits() {
        // With the start bit of 30 missed, the next falling edge is its bit 6. The eight levels
        // after that are 0, the stop bit, a start bit, and 1 0 0 0 0 from 41. Its bit 7 then starts an FF.
        assert!(can_slip_into(b"E0A", b"E\x0A\xFF"));
        assert!(can_slip_into(FRAME, &between("10140 8N1", "9600 8N1").bytes(FRAME)));
        assert!(!can_slip_into(b"E0A", b"E1A"));
        assert!(!can_slip_into(b"E0A", b"E0"));
    }

    #[test]
    fn equal_settings_carry_every_byte_without_error() {
        let every: Vec<u8> = (0..=255).collect();
        for settings in ["9600 8N1", "300 8E1.5", "115200 8O2"] {
            let uart = between(settings, settings);
            assert_eq!(uart.bytes(&every), every);
            assert!(uart.receive(&every).iter().all(|received| received.error.is_none()));
        }
    }

    #[test]
    fn a_receiver_that_is_too_fast_gets_few_distinct_bytes() {
        let fourfold = between("9600 8N1", "38400 8N1").bytes(FRAME);
        assert!(fourfold.len() > FRAME.len());
        assert!(fourfold.iter().all(|byte| [0x00, 0x78, 0x80, 0xF8].contains(byte)));
        assert!(between("9600 8N1", "115200 8N1").bytes(FRAME).iter().all(|&byte| byte == 0));
    }

    #[test]
    fn seven_bits_with_parity_read_as_eight() {
        assert_eq!(between("9600 7E1", "9600 8N1").bytes(b"01A"), [0x30, 0xB1, 0x41]);
        assert_eq!(between("9600 7O1", "9600 8N1").bytes(b"01A"), [0xB0, 0x31, 0xC1]);
    }

    #[test]
    fn a_parity_bit_is_checked_or_taken_for_the_stop_bit() {
        let errors = |uart: Uart| uart.receive(b"01").into_iter().map(|received| received.error);
        assert!(errors(between("9600 8E1", "9600 8N1")).eq([Some(LineEvent::Framing), None]));
        assert!(errors(between("9600 8E1", "9600 8M1")).eq([Some(LineEvent::Parity), None]));
    }

    #[test]
    fn inverted_levels_do_not_give_inverted_bytes() {
        let received = Uart { inverted: true, ..Uart::default() }.bytes(FRAME);
        assert!(received.contains(&0x9F));
        assert!(received.ends_with(&[0xE5, 0x00]));
    }
}

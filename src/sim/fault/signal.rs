//! The faults that act on the waveform. A simulated UART reads the result, and reports its errors.

use std::ops::Range;

use fastrand::Rng;

use super::catalog::Fault;
use super::variants::Pulses;
use crate::wire::uart::{ReceivedChar, Uart, Waveform};
use crate::wire::{CharFormat, LineSettings};

/// How far an edge moves at random, in bit times. A receiver that samples 16 times in a bit can be
/// off by one such step.
const JITTER: f64 = 0.03;
/// Two correct clocks differ by up to this fraction.
const CLOCK_TOLERANCE: f64 = 0.01;
/// The length of a pulse of noise, in bit times.
const PULSE_BITS: Range<f64> = 0.3..2.5;
/// A bouncing relay gives this many pulses...
const BURST_PULSES: Range<usize> = 3..9;
/// ...within this many bit times.
const BURST_BITS: f64 = 40.0;
/// How often an edge on one wire gives a pulse on an open wire beside it that lasts for a sample.
const CROSSTALK_RATE: f64 = 0.3;

impl Fault {
    /// What a receiver reads from these bytes. `None` if this fault does not act on the waveform.
    pub(super) fn receive(
        self,
        bytes: &[u8],
        settings: LineSettings,
        rng: &mut Rng,
    ) -> Option<Vec<ReceivedChar>> {
        let mut uart = Uart { sender: settings, receiver: settings, inverted: false };
        let times = |ratio: f64| (f64::from(settings.baud) * ratio) as u32;
        match self {
            Self::WrongBaud(ratio) => {
                uart.receiver.baud =
                    times(ratio + ratio * within(-CLOCK_TOLERANCE..CLOCK_TOLERANCE, rng));
            }
            Self::MarginalBaud(ratio) => uart.sender.baud = times(ratio),
            Self::ParityMismatch(format) => {
                (uart.sender.format, uart.receiver.format) = (format, CharFormat::default());
            }
            Self::InvertedPolarity => uart.inverted = true,
            Self::Noise(_) => {}
            _ => return None,
        }
        let mut waveform = Waveform::new(bytes, uart.sender.format);
        if let Self::Noise(pulses) = self {
            let start = within(0.0..waveform.end, rng);
            let (count, span) = match pulses {
                Pulses::Single => (1, 0.0),
                Pulses::Burst => (rng.usize(BURST_PULSES), BURST_BITS),
            };
            for _ in 0..count {
                let at = start + within(0.0..span, rng);
                waveform.add_pulse(at..at + within(PULSE_BITS, rng));
            }
        }
        waveform.add_jitter(JITTER, rng);
        Some(uart.read(&waveform))
    }
}

/// What a receiver reads from an open wire while `bytes` are sent on the wire beside it.
pub(super) fn crosstalk(bytes: &[u8], settings: LineSettings, rng: &mut Rng) -> Vec<u8> {
    let sent = Waveform::new(bytes, settings.format);
    let mut induced = Waveform::new(&[], settings.format);
    for edge in sent.falling_edges() {
        if rng.f64() < CROSSTALK_RATE {
            induced.add_pulse(edge..edge + within(0.55..1.0, rng));
        }
    }
    let uart = Uart { sender: settings, receiver: settings, inverted: false };
    uart.read(&induced).iter().map(|received| received.byte).collect()
}

fn within(range: Range<f64>, rng: &mut Rng) -> f64 {
    range.start + (range.end - range.start) * rng.f64()
}

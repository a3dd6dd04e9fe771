//! A simulated adapter, for what a pty cannot show: rates, line errors and unplugging.

use std::io::{self, ErrorKind};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::handle::lock;
use super::line::{Dialer, Heard, Line};
use super::{Address, Port, Role};
use crate::wire::{CharFormat, Content, LineEvent, LineSettings, Parity, StopBits};

/// A UART on a wire where a sender repeats one message. It samples the sender's bits at its own
/// settings, so wrong settings give the garbage and the errors that they give on a real line.
#[derive(Clone, Default)]
pub(crate) struct Simulated(Arc<Mutex<Bench>>);

#[derive(Default)]
struct Bench {
    message: Vec<u8>,
    sender: LineSettings,
    receiver: LineSettings,
    unplugged: bool,
    written: Vec<u8>,
}

impl Simulated {
    pub(crate) fn repeating(message: &[u8], sender: LineSettings) -> Self {
        Self(Arc::new(Mutex::new(Bench { message: message.into(), sender, ..Bench::default() })))
    }

    pub(crate) fn port(&self, role: Role) -> Port {
        let address = Address::Serial("simulated".into());
        let (dialer, line) = (Box::new(self.clone()), Arc::new(self.clone()));
        Port::assemble(address, LineSettings::default(), role, Some(dialer), Some(line))
    }

    /// Without power it forgets its settings.
    pub(crate) fn unplug(&self) {
        let mut bench = lock(&self.0);
        (bench.unplugged, bench.receiver) = (true, LineSettings::default());
    }

    pub(crate) fn plug_in(&self) {
        lock(&self.0).unplugged = false;
    }

    pub(crate) fn written(&self) -> Vec<u8> {
        lock(&self.0).written.clone()
    }
}

fn parity_bit(format: CharFormat, byte: u8) -> Option<bool> {
    let odd = (byte << (8 - format.data_bits)).count_ones() % 2 == 1;
    match format.parity {
        Parity::None => None,
        Parity::Even => Some(odd),
        Parity::Odd => Some(!odd),
        Parity::Mark => Some(true),
        Parity::Space => Some(false),
    }
}

/// The level of the wire in each of the sender's bit times.
fn transmit(message: &[u8], format: CharFormat) -> Vec<bool> {
    let mut levels = Vec::new();
    for &byte in message {
        levels.push(false);
        levels.extend((0..format.data_bits).map(|bit| byte >> bit & 1 == 1));
        levels.extend(parity_bit(format, byte));
        levels.push(true);
        levels.extend((format.stop_bits != StopBits::One).then_some(true));
    }
    levels
}

impl Bench {
    /// Starts at each falling edge, and samples in the middle of each of its own bit times.
    fn receive(&self, heard: Heard<'_>) {
        let levels = transmit(&self.message, self.sender.format);
        let bit_time = f64::from(self.sender.baud) / f64::from(self.receiver.baud);
        let format = self.receiver.format;
        let stop_bit = 1 + format.data_bits + u8::from(format.parity != Parity::None);
        let mut busy_until = 0.0;
        for edge in (0..levels.len()).filter(|&at| !levels[at] && (at == 0 || levels[at - 1])) {
            let middle = |bit: u8| edge as f64 + (f64::from(bit) + 0.5) * bit_time;
            let sample = |bit: u8| levels.get(middle(bit) as usize).copied().unwrap_or(true);
            if (edge as f64) < busy_until {
                continue;
            }
            busy_until = middle(stop_bit);
            let byte = (0..format.data_bits).map(|bit| u8::from(sample(1 + bit)) << bit).sum();
            if !sample(stop_bit) {
                heard(Content::Event(&LineEvent::Framing));
            } else if parity_bit(format, byte).is_some_and(|bit| bit != sample(stop_bit - 1)) {
                heard(Content::Event(&LineEvent::Parity));
            }
            heard(Content::Bytes(&[byte]));
        }
    }
}

impl Line for Simulated {
    fn read(&self, timeout: Duration, heard: Heard<'_>) -> io::Result<()> {
        std::thread::sleep(timeout.min(Duration::from_millis(1)));
        let bench = lock(&self.0);
        if bench.unplugged {
            return Err(ErrorKind::BrokenPipe.into());
        }
        bench.receive(heard);
        Ok(())
    }

    fn write(&self, bytes: &[u8], _: Duration) -> io::Result<usize> {
        lock(&self.0).written.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn configure(&self, settings: LineSettings) -> io::Result<()> {
        lock(&self.0).receiver = settings;
        Ok(())
    }

    fn reports_line_errors(&self) -> bool {
        true
    }
}

impl Dialer for Simulated {
    fn dial(&mut self, settings: LineSettings, _: Duration) -> Option<Arc<dyn Line>> {
        let is_back = !lock(&self.0).unplugged;
        (is_back && self.configure(settings).is_ok()).then(|| Arc::new(self.clone()) as _)
    }
}

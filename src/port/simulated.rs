//! A simulated adapter, for what a pty cannot show: rates, line errors and unplugging.

use std::io::{self, ErrorKind};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::line::{Dialer, Heard, Line};
use super::{Address, Port, Role};
use crate::sync::lock;
use crate::wire::uart::Uart;
use crate::wire::{Content, LineSettings};

/// An adapter on a wire where a sender repeats one message, with settings of its own.
#[derive(Clone, Default)]
pub(crate) struct Simulated(Arc<Mutex<Bench>>);

#[derive(Default)]
struct Bench {
    message: Vec<u8>,
    uart: Uart,
    unplugged: bool,
    written: Vec<u8>,
}

impl Simulated {
    pub(crate) fn repeating(message: &[u8], sender: LineSettings) -> Self {
        let uart = Uart { sender, ..Uart::default() };
        Self(Arc::new(Mutex::new(Bench { message: message.into(), uart, ..Bench::default() })))
    }

    pub(crate) fn port(&self, role: Role) -> Port {
        let address = Address::Serial("simulated".into());
        let (dialer, line) = (Box::new(self.clone()), Arc::new(self.clone()));
        Port::assemble(address, LineSettings::default(), role, Some(dialer), Some(line))
    }

    /// Without power it forgets its settings.
    pub(crate) fn unplug(&self) {
        let mut bench = lock(&self.0);
        (bench.unplugged, bench.uart.receiver) = (true, LineSettings::default());
    }

    pub(crate) fn plug_in(&self) {
        lock(&self.0).unplugged = false;
    }

    pub(crate) fn written(&self) -> Vec<u8> {
        lock(&self.0).written.clone()
    }
}

impl Line for Simulated {
    fn read(&self, timeout: Duration, heard: Heard<'_>) -> io::Result<()> {
        std::thread::sleep(timeout.min(Duration::from_millis(1)));
        let bench = lock(&self.0);
        if bench.unplugged {
            return Err(ErrorKind::BrokenPipe.into());
        }
        for received in bench.uart.hear(&bench.message) {
            if let Some(error) = &received.error {
                heard(Content::Event(error));
            }
            heard(Content::Bytes(&[received.byte]));
        }
        Ok(())
    }

    fn write(&self, bytes: &[u8], _: Duration) -> io::Result<usize> {
        lock(&self.0).written.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn configure(&self, settings: LineSettings) -> io::Result<()> {
        lock(&self.0).uart.receiver = settings;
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

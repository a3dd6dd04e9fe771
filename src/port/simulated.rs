//! A simulated serial adapter, to test what a pty cannot: baud rates, line errors and unplugging.

use std::io::{self, ErrorKind};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::connection::{Connection, Connector, ContentSink};
use super::{Address, Port, Role};
use crate::sync::lock;
use crate::wire::uart::Uart;
use crate::wire::{Content, LineEvent, LineSettings};

/// An adapter that receives one message repeatedly. The sender's line settings may differ from the
/// adapter's.
#[derive(Clone, Default)]
pub(crate) struct SimulatedAdapter(Arc<Mutex<AdapterState>>);

#[derive(Default)]
struct AdapterState {
    message: Vec<u8>,
    uart: Uart,
    unplugged: bool,
    written: Vec<u8>,
    reporting: ErrorReporting,
}

/// How many line errors the driver reports.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum ErrorReporting {
    /// As a built-in UART does.
    #[default]
    EachByte,
    /// As FTDI, PL2303 and Windows do.
    OncePerRead,
    /// As `ch341` does.
    Never,
    /// A line so noisy that each read has an error, whatever the settings.
    Always,
}

impl SimulatedAdapter {
    pub(crate) fn repeating(message: &[u8], sender: LineSettings) -> Self {
        let uart = Uart { sender, ..Uart::default() };
        Self(Arc::new(Mutex::new(AdapterState {
            message: message.into(),
            uart,
            ..AdapterState::default()
        })))
    }

    pub(crate) fn reporting(self, reporting: ErrorReporting) -> Self {
        lock(&self.0).reporting = reporting;
        self
    }

    pub(crate) fn port(&self, role: Role) -> Port {
        let address = Address::Serial("simulated".into());
        let (connector, connection) = (Box::new(self.clone()), Arc::new(self.clone()));
        Port::from_parts(address, LineSettings::default(), role, Some(connector), Some(connection))
    }

    /// An unplugged adapter loses its settings.
    pub(crate) fn unplug(&self) {
        let mut state = lock(&self.0);
        (state.unplugged, state.uart.receiver) = (true, LineSettings::default());
    }

    pub(crate) fn plug_in(&self) {
        lock(&self.0).unplugged = false;
    }

    pub(crate) fn written(&self) -> Vec<u8> {
        lock(&self.0).written.clone()
    }
}

impl Connection for SimulatedAdapter {
    fn read(&self, timeout: Duration, sink: ContentSink<'_>) -> io::Result<()> {
        std::thread::sleep(timeout.min(Duration::from_millis(1)));
        let state = lock(&self.0);
        if state.unplugged {
            return Err(ErrorKind::BrokenPipe.into());
        }
        let mut errors_left = match state.reporting {
            ErrorReporting::EachByte | ErrorReporting::Always => usize::MAX,
            ErrorReporting::OncePerRead => 1,
            ErrorReporting::Never => 0,
        };
        if state.reporting == ErrorReporting::Always {
            sink(Content::Event(&LineEvent::Framing));
        }
        for received in state.uart.receive(&state.message) {
            if let Some(error) = received.error.as_ref().filter(|_| errors_left > 0) {
                errors_left -= 1;
                sink(Content::Event(error));
            }
            sink(Content::Bytes(&[received.byte]));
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
        lock(&self.0).reporting != ErrorReporting::Never
    }
}

impl Connector for SimulatedAdapter {
    fn connect(&mut self, settings: LineSettings, _: Duration) -> Option<Arc<dyn Connection>> {
        let is_plugged_in = !lock(&self.0).unplugged;
        (is_plugged_in && self.configure(settings).is_ok()).then(|| Arc::new(self.clone()) as _)
    }
}

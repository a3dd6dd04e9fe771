//! A serial port on Unix. The serialport crate opens and locks it. Reads use the descriptor
//! directly, because the crate hides line errors and drops the bytes before a hang-up.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rustix::termios::{ControlModes, InputModes, OptionalActions, QueueSelector};
use rustix::termios::{tcflush, tcgetattr, tcsetattr};
use serialport::{DataBits, SerialPort, TTYPort};

use super::device::{real_name, set_modem_lines};
use super::driver;
use super::parmrk::ParmrkDecoder;
use crate::port::connection::{Connection, ContentSink};
use crate::port::{Role, poll};
use crate::sync::lock;
use crate::wire::{CharFormat, Content, LineSettings, Parity, StopBits};

struct Tty {
    file: File,
    port: Mutex<TTYPort>,
    parmrk: Mutex<ParmrkDecoder>,
    has_baud_rate: bool,
    reports_line_errors: bool,
}

pub(in crate::port) fn is_pty_name(name: &str) -> bool {
    name.starts_with(if cfg!(target_os = "macos") { "/dev/ttys" } else { "/dev/pts/" })
}

pub(super) fn open(
    name: &str,
    settings: LineSettings,
    role: Role,
) -> io::Result<Arc<dyn Connection>> {
    Ok(Arc::new(Tty::open(name, settings, role)?))
}

impl Tty {
    fn open(name: &str, settings: LineSettings, role: Role) -> io::Result<Self> {
        let device = real_name(name);
        // macOS opens a pty only if the baud rate is 0.
        let has_baud_rate = !(cfg!(target_os = "macos") && is_pty_name(&device));
        let baud = if has_baud_rate { settings.baud } else { 0 };
        let mut port = serialport::new(name, baud).open_native().map_err(to_io_error)?;
        set_modem_lines(&mut port, role);
        let file = File::from(descriptor(&port).try_clone_to_owned()?);
        rustix::io::ioctl_fionbio(&file, true)?;
        driver::ask_for_low_latency(&file);
        let tty = Self {
            parmrk: Mutex::default(),
            has_baud_rate,
            reports_line_errors: driver::reports_line_errors(&file, &device),
            port: Mutex::new(port),
            file,
        };
        tty.configure(settings)?;
        Ok(tty)
    }

    /// Sets what serialport cannot: mark and space parity, and the marking of damaged bytes.
    fn set_format(&self, format: CharFormat) -> io::Result<()> {
        let mut modes = tcgetattr(&self.file)?;
        let control = &mut modes.control_modes;
        control.set(ControlModes::CSTOPB, format.stop_bits != StopBits::One);
        control.set(ControlModes::PARENB, format.parity != Parity::None);
        control.set(ControlModes::PARODD, matches!(format.parity, Parity::Odd | Parity::Mark));
        let is_mark_or_space = matches!(format.parity, Parity::Mark | Parity::Space);
        #[cfg(target_os = "linux")]
        control.set(ControlModes::CMSPAR, is_mark_or_space);
        if is_mark_or_space && !cfg!(target_os = "linux") {
            return Err(io::Error::other("this system has no mark or space parity"));
        }
        modes.input_modes.remove(InputModes::IGNPAR);
        modes.input_modes.insert(InputModes::INPCK | InputModes::PARMRK);
        Ok(tcsetattr(&self.file, OptionalActions::Now, &modes)?)
    }
}

#[expect(unsafe_code, reason = "TTYPort offers only a raw descriptor")]
fn descriptor(port: &TTYPort) -> BorrowedFd<'_> {
    // SAFETY: the port keeps its descriptor open for as long as it is borrowed.
    unsafe { BorrowedFd::borrow_raw(port.as_raw_fd()) }
}

/// serialport reports a locked port as `NoDevice`, and does not keep the errno.
fn to_io_error(error: serialport::Error) -> io::Error {
    match error.kind {
        serialport::ErrorKind::NoDevice => ErrorKind::ResourceBusy.into(),
        serialport::ErrorKind::Unknown => {
            // The system's text for ENOTTY would confuse the user.
            let why = Some(error.description).filter(|why| why != "Not a typewriter");
            let why = why.map(|why| format!(" ({why})")).unwrap_or_default();
            io::Error::other(format!("it does not act as a serial port{why}; see `tapline ports`"))
        }
        _ => error.into(),
    }
}

impl Connection for Tty {
    fn read(&self, timeout: Duration, sink: ContentSink<'_>) -> io::Result<()> {
        let mut was_silent = true;
        poll::read(&self.file, timeout, &mut |content| {
            if let Content::Bytes(bytes) = content {
                was_silent = false;
                lock(&self.parmrk).feed(bytes, driver::error_counts(&self.file), sink);
            }
        })?;
        if was_silent {
            lock(&self.parmrk).feed(&[], driver::error_counts(&self.file), sink);
        }
        Ok(())
    }

    fn write(&self, bytes: &[u8], timeout: Duration) -> io::Result<usize> {
        poll::write(&self.file, bytes, timeout)
    }

    fn configure(&self, settings: LineSettings) -> io::Result<()> {
        self.set_format(settings.format)?;
        if self.has_baud_rate {
            let mut port = lock(&self.port);
            port.set_data_bits(settings.format.data_bits.try_into().unwrap_or(DataBits::Eight))?;
            port.set_baud_rate(settings.baud)?;
        }
        *lock(&self.parmrk) =
            ParmrkDecoder::new(settings.format.parity, driver::error_counts(&self.file));
        // Discard bytes that were received with the old settings.
        Ok(tcflush(&self.file, QueueSelector::IFlush)?)
    }

    fn reports_line_errors(&self) -> bool {
        self.reports_line_errors
    }
}

/// Clears PARMRK. Terminal settings persist, and the next program would read each FF twice.
impl Drop for Tty {
    fn drop(&mut self) {
        if let Ok(mut modes) = tcgetattr(&self.file) {
            modes.input_modes.remove(InputModes::PARMRK);
            let _ = tcsetattr(&self.file, OptionalActions::Now, &modes);
        }
    }
}

//! A serial port on Unix. serialport opens and locks it; reading goes to the descriptor, because
//! the crate hides line errors and drops the bytes that precede a hang-up.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rustix::termios::{ControlModes, InputModes, OptionalActions, QueueSelector};
use rustix::termios::{tcflush, tcgetattr, tcsetattr};
use serialport::{DataBits, SerialPort, TTYPort};

use super::marks::Unmarker;
use super::{driver, real_name, set_modem_lines};
use crate::port::handle::lock;
use crate::port::line::{Heard, Line};
use crate::port::{Role, ready};
use crate::wire::{CharFormat, Content, LineSettings, Parity, StopBits};

struct Tty {
    file: File,
    port: Mutex<TTYPort>,
    /// Absent on a pty, which has no line to go wrong.
    unmarker: Option<Mutex<Unmarker>>,
    reports_line_errors: bool,
}

pub(in crate::port) fn is_pty_name(name: &str) -> bool {
    name.starts_with(if cfg!(target_os = "macos") { "/dev/ttys" } else { "/dev/pts/" })
}

pub(super) fn open(name: &str, settings: LineSettings, role: Role) -> io::Result<Arc<dyn Line>> {
    Ok(Arc::new(Tty::open(name, settings, role, !is_pty_name(&real_name(name)))?))
}

impl Tty {
    fn open(name: &str, settings: LineSettings, role: Role, is_uart: bool) -> io::Result<Self> {
        // macOS opens a pty only without a rate.
        let baud = if is_uart || cfg!(target_os = "linux") { settings.baud } else { 0 };
        let mut port = serialport::new(name, baud).open_native().map_err(explain)?;
        set_modem_lines(&mut port, role);
        let file = File::from(descriptor(&port).try_clone_to_owned()?);
        rustix::io::ioctl_fionbio(&file, true)?;
        driver::ask_for_low_latency(&file);
        let tty = Self {
            unmarker: is_uart.then(Mutex::default),
            reports_line_errors: driver::reports_line_errors(&file, &real_name(name)),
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
        let is_fixed = matches!(format.parity, Parity::Mark | Parity::Space);
        #[cfg(target_os = "linux")]
        control.set(ControlModes::CMSPAR, is_fixed);
        if is_fixed && !cfg!(target_os = "linux") {
            return Err(io::Error::other("this system has no mark or space parity"));
        }
        modes.input_modes.remove(InputModes::IGNPAR);
        modes.input_modes.set(InputModes::INPCK | InputModes::PARMRK, self.unmarker.is_some());
        Ok(tcsetattr(&self.file, OptionalActions::Now, &modes)?)
    }
}

#[expect(unsafe_code, reason = "TTYPort offers only a raw descriptor")]
fn descriptor(port: &TTYPort) -> BorrowedFd<'_> {
    // SAFETY: the port keeps its descriptor open for as long as it is borrowed.
    unsafe { BorrowedFd::borrow_raw(port.as_raw_fd()) }
}

/// serialport calls a port that is locked `NoDevice`, and keeps no errno.
fn explain(error: serialport::Error) -> io::Error {
    match error.kind {
        serialport::ErrorKind::NoDevice => ErrorKind::ResourceBusy.into(),
        serialport::ErrorKind::Unknown => io::Error::other(format!(
            "it does not act as a serial port ({error}); see `tapline ports`"
        )),
        _ => error.into(),
    }
}

impl Line for Tty {
    fn read(&self, timeout: Duration, heard: Heard<'_>) -> io::Result<()> {
        let Some(unmarker) = &self.unmarker else { return ready::read(&self.file, timeout, heard) };
        let mut was_silent = true;
        ready::read(&self.file, timeout, &mut |content| {
            if let Content::Bytes(bytes) = content {
                was_silent = false;
                lock(unmarker).feed(bytes, driver::counts(&self.file), heard);
            }
        })?;
        if was_silent {
            lock(unmarker).feed(&[], driver::counts(&self.file), heard);
        }
        Ok(())
    }

    fn write(&self, bytes: &[u8], timeout: Duration) -> io::Result<usize> {
        ready::write(&self.file, bytes, timeout)
    }

    fn configure(&self, settings: LineSettings) -> io::Result<()> {
        if let Some(unmarker) = &self.unmarker {
            self.set_format(settings.format)?;
            let mut port = lock(&self.port);
            port.set_data_bits(settings.format.data_bits.try_into().unwrap_or(DataBits::Eight))?;
            port.set_baud_rate(settings.baud)?;
            *lock(unmarker) = Unmarker::new(settings.format.parity, driver::counts(&self.file));
        } else {
            // A pty carries every byte whatever is set, and some systems refuse what it ignores.
            let _ = self.set_format(settings.format);
            let _ = lock(&self.port).set_baud_rate(settings.baud);
        }
        // What is waiting was read with other settings.
        Ok(tcflush(&self.file, QueueSelector::IFlush)?)
    }

    fn reports_line_errors(&self) -> bool {
        self.reports_line_errors
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;
    use crate::port::pty::Pty;

    /// A pty doubles FF under PARMRK exactly as a UART's line discipline does.
    #[test]
    fn a_real_ff_survives_the_kernels_marking() {
        let folder = tempfile::tempdir().unwrap();
        let link = folder.path().join("line");
        let pty = Pty::create(&link).unwrap();
        let tty = Tty::open(link.to_str().unwrap(), LineSettings::default(), Role::Listen, true);
        let tty = tty.unwrap();
        assert!(tcgetattr(&tty.file).unwrap().input_modes.contains(InputModes::PARMRK));

        let sent = b"\xFF\x00\x41\xFF\xFF\x00\x00.";
        assert_eq!(pty.write(sent, Duration::ZERO).unwrap(), sent.len());
        let mut received = Vec::new();
        while !received.ends_with(b".") {
            tty.read(Duration::from_secs(1), &mut |content| match content {
                Content::Bytes(bytes) => received.extend_from_slice(bytes),
                Content::Event(event) => panic!("{event:?} on a sound line"),
            })
            .unwrap();
        }
        assert_eq!(received, sent);
    }
}

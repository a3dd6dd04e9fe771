//! A serial port on Unix. It uses the descriptor directly, because the serialport crate hides line
//! errors, drops the bytes before a hang-up, and overwrites the settings as it opens a port.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::mem::{self, ManuallyDrop};
use std::os::fd::{FromRawFd, IntoRawFd};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use rustix::fs::{FlockOperation, Mode, OFlags, flock};
use rustix::io::Errno;
use rustix::termios::{ControlModes, InputModes, OptionalActions, QueueSelector, Termios};
use rustix::termios::{tcflush, tcgetattr, tcsetattr};
use serialport::{SerialPort, TTYPort};

use super::device::{ModemLines, SendTimer, is_pty_name, real_name};
use super::driver;
use super::holder::Holder;
use super::parmrk::ParmrkDecoder;
use crate::port::connection::{Connection, ContentSink};
use crate::port::{PortOptions, Role, poll, termios};
use crate::sync::lock;
use crate::wire::{Content, LineSettings};

/// macOS refuses rates outside its table in `tcsetattr`. It gets this one, and the real one through
/// an ioctl.
const PLACEHOLDER_BAUD: u32 = 9600;

/// For [`restore_before_kill`].
static OPEN_PORTS: Mutex<Vec<Weak<Tty>>> = Mutex::new(Vec::new());

struct Tty {
    file: File,
    /// Keeps other programs out, and sets the modem lines and the rate on macOS.
    port: Mutex<TTYPort>,
    parmrk: Mutex<ParmrkDecoder>,
    sending: Mutex<SendTimer>,
    /// What is put back on closing.
    original_modes: Termios,
    had_low_latency: Option<bool>,
    is_pty: bool,
    reports_line_errors: bool,
}

pub(super) fn open(
    name: &str,
    settings: LineSettings,
    role: Role,
    options: PortOptions,
) -> io::Result<Arc<dyn Connection>> {
    let device = real_name(name);
    // The program whose port is taken may depend on its modem lines.
    let is_shared = options.take_port && Holder::of(&device).is_some();
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let file = File::from(rustix::fs::open(name, flags, Mode::empty()).map_err(to_io_error)?);
    let original_modes = tcgetattr(&file).map_err(to_io_error)?;
    if !options.take_port {
        flock(&file, FlockOperation::NonBlockingLockExclusive).map_err(to_io_error)?;
    }
    #[expect(unsafe_code, reason = "TTYPort takes only a raw descriptor")]
    // SAFETY: the descriptor is open, and nothing else owns this copy of it.
    let mut port = unsafe { TTYPort::from_raw_fd(file.try_clone()?.into_raw_fd()) };
    if !is_shared {
        // Ptys and some adapters lack these lines.
        let lines = ModemLines::new(role, options);
        let _ = port.write_request_to_send(lines.rts);
        let _ = port.write_data_terminal_ready(lines.dtr);
    }
    let mut tty = Tty {
        port: Mutex::new(port),
        parmrk: Mutex::default(),
        sending: Mutex::default(),
        original_modes,
        had_low_latency: None,
        is_pty: is_pty_name(&device),
        reports_line_errors: false,
        file,
    };
    // This comes first, because the port echoes until it is in raw mode.
    tty.configure(settings)?;
    tty.had_low_latency = driver::set_low_latency(&tty.file, true);
    tty.reports_line_errors = driver::reports_line_errors(&tty.file, &device);
    let tty = Arc::new(tty);
    let mut open_ports = lock(&OPEN_PORTS);
    open_ports.retain(|port| port.strong_count() > 0);
    open_ports.push(Arc::downgrade(&tty));
    Ok(tty)
}

/// Puts the settings of every open port back, when no destructor will run. A signal handler may
/// call it: it neither waits for a lock nor frees memory.
pub(in crate::port) fn restore_before_kill() {
    let Ok(open_ports) = OPEN_PORTS.try_lock() else { return };
    for tty in open_ports.iter().filter_map(Weak::upgrade) {
        ManuallyDrop::new(tty).restore();
    }
}

fn to_io_error(error: Errno) -> io::Error {
    let why = match error {
        Errno::BUSY | Errno::WOULDBLOCK => return ErrorKind::ResourceBusy.into(),
        Errno::NOENT | Errno::ACCESS => return error.into(),
        // The system's text for this one would confuse the user.
        Errno::NOTTY => String::new(),
        _ => format!(" ({error})"),
    };
    io::Error::other(format!("it does not act as a serial port{why}; see `tapline ports`"))
}

impl Tty {
    /// A terminal's settings outlast the program that set them, so the old ones are put back.
    fn restore(&self) {
        if self.had_low_latency == Some(false) {
            driver::set_low_latency(&self.file, false);
        }
        let _ = tcsetattr(&self.file, OptionalActions::Now, &self.original_modes);
    }

    fn sets_rate_by_ioctl(&self) -> bool {
        cfg!(target_os = "macos") && !self.is_pty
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
        let written = poll::write(&self.file, bytes, timeout)?;
        if !self.is_pty {
            lock(&self.sending).add(written);
        }
        Ok(written)
    }

    fn configure(&self, settings: LineSettings) -> io::Result<()> {
        let mut modes = self.original_modes.clone();
        modes.make_raw();
        modes.control_modes.insert(ControlModes::CREAD | ControlModes::CLOCAL);
        modes.control_modes.remove(ControlModes::CRTSCTS);
        // No flow control and no translation; damaged bytes are marked.
        modes.input_modes = InputModes::INPCK | InputModes::PARMRK;
        termios::set_format(&mut modes, settings.format)?;
        modes.set_speed(if self.sets_rate_by_ioctl() {
            PLACEHOLDER_BAUD
        } else {
            settings.baud
        })?;

        mem::replace(&mut *lock(&self.sending), SendTimer::new(settings)).wait();
        tcsetattr(&self.file, OptionalActions::Now, &modes)?;
        if self.sets_rate_by_ioctl() {
            lock(&self.port).set_baud_rate(settings.baud)?;
        }
        *lock(&self.parmrk) =
            ParmrkDecoder::new(settings.format.parity, driver::error_counts(&self.file));
        // Discard bytes that were received with the old settings.
        Ok(tcflush(&self.file, QueueSelector::IFlush)?)
    }

    fn actual_settings(&self) -> Option<LineSettings> {
        let mut settings = termios::settings(&tcgetattr(&self.file).ok()?);
        if self.sets_rate_by_ioctl() {
            settings.baud = lock(&self.port).baud_rate().ok()?;
        }
        Some(settings)
    }

    fn reports_line_errors(&self) -> bool {
        self.reports_line_errors
    }
}

impl Drop for Tty {
    fn drop(&mut self) {
        lock(&self.sending).wait();
        self.restore();
    }
}

//! A serial port on Windows. Line errors are flags, which `ClearCommError` returns and clears.
#![expect(unsafe_code, reason = "serialport discards the error flags, and lacks some formats")]

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::{AsRawHandle, FromRawHandle, IntoRawHandle};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{mem, thread};

use serialport::{COMPort, ClearBuffer, SerialPort};
use windows_sys::Win32::Devices::Communication as comm;

use super::device::{ModemLines, SendTimer, real_name};
use crate::port::connection::{Connection, ContentSink, READ_SIZE};
use crate::port::{PortOptions, Role, list};
use crate::sync::lock;
use crate::wire::{CharFormat, Content, LineEvent, LineSettings, Parity, StopBits};

const ERROR_FLAGS: [(u32, LineEvent); 4] = [
    (comm::CE_BREAK, LineEvent::Break),
    (comm::CE_RXPARITY, LineEvent::Parity),
    (comm::CE_FRAME, LineEvent::Framing),
    (comm::CE_OVERRUN | comm::CE_RXOVER, LineEvent::Overrun),
];
const PARITIES: [(Parity, u8); 5] = [
    (Parity::None, comm::NOPARITY),
    (Parity::Odd, comm::ODDPARITY),
    (Parity::Even, comm::EVENPARITY),
    (Parity::Mark, comm::MARKPARITY),
    (Parity::Space, comm::SPACEPARITY),
];
const STOP_BITS: [(StopBits, u8); 3] = [
    (StopBits::One, comm::ONESTOPBIT),
    (StopBits::OneAndHalf, comm::ONE5STOPBITS),
    (StopBits::Two, comm::TWOSTOPBITS),
];
/// `fBinary` and `fParity` in a DCB's bit field. Flow control is off while the other bits are 0.
const BINARY_WITH_PARITY_CHECK: u32 = 0b11;
/// The lowest bits of `fDtrControl` and `fRtsControl`, where 1 raises the line.
const DTR_SHIFT: u32 = 4;
const RTS_SHIFT: u32 = 12;
/// A DCB is refused if these are equal, even without flow control.
const XON: u8 = 0x11;
const XOFF: u8 = 0x13;
/// A blocking read also blocks writes to the same port. So a port that transmits polls for input at
/// this interval.
const POLL_INTERVAL: Duration = Duration::from_millis(1);
/// A write also blocks reads, so long writes are split into pieces of this size.
const MAX_WRITE_LEN: usize = 64;
/// Long enough for one piece at 300 baud. Drivers return a wrong count when a write times out.
const MIN_WRITE_TIMEOUT: Duration = Duration::from_secs(3);
/// The only USB vendor whose adapters are trusted to report line errors. Others may never set a
/// flag, and a built-in port cannot be told from a Bluetooth or virtual one.
const FTDI_VENDOR_ID: u16 = 0x0403;

struct Com {
    port: Mutex<COMPort>,
    sending: Mutex<SendTimer>,
    /// What is put back on closing.
    original_state: comm::DCB,
    role: Role,
    lines: ModemLines,
    reports_line_errors: bool,
}

pub(super) fn open(
    name: &str,
    settings: LineSettings,
    role: Role,
    options: PortOptions,
) -> io::Result<Arc<dyn Connection>> {
    let name = real_name(name);
    // serialport's own `open` would overwrite the settings before they can be saved.
    let file = File::options().read(true).write(true).share_mode(0).open(format!(r"\\.\{name}"));
    let file = file.map_err(|error| match error.kind() {
        // Windows lets one program have a port, and denies access to the next.
        ErrorKind::PermissionDenied => io::Error::from(ErrorKind::ResourceBusy),
        _ => error,
    })?;
    // SAFETY: the handle is open, and nothing else owns it.
    let port = unsafe { COMPort::from_raw_handle(file.into_raw_handle()) };
    let reports_line_errors = list().unwrap_or_default().iter().any(|port| {
        port.name.eq_ignore_ascii_case(&name)
            && port.usb_id.is_some_and(|(vendor, _)| vendor == FTDI_VENDOR_ID)
    });
    let com = Com {
        original_state: get_state(&port)?,
        port: Mutex::new(port),
        sending: Mutex::default(),
        role,
        lines: ModemLines::new(role, options),
        reports_line_errors,
    };
    com.configure(settings)?;
    Ok(Arc::new(com))
}

fn get_state(port: &COMPort) -> io::Result<comm::DCB> {
    // SAFETY: a DCB is plain integers, for which zero is valid.
    let mut dcb: comm::DCB = unsafe { mem::zeroed() };
    dcb.DCBlength = size_of::<comm::DCB>() as u32;
    // SAFETY: the handle is open, and `dcb` is a DCB that states its length.
    to_result(unsafe { comm::GetCommState(port.as_raw_handle() as _, &raw mut dcb) })?;
    Ok(dcb)
}

fn set_state(port: &COMPort, dcb: &comm::DCB) -> io::Result<()> {
    // SAFETY: the handle is open, and `dcb` is a DCB that states its length.
    to_result(unsafe { comm::SetCommState(port.as_raw_handle() as _, dcb) })
}

/// The number that stands for `value` in a DCB.
fn to_code<T: PartialEq>(table: &[(T, u8)], value: T) -> u8 {
    table.iter().find(|(known, _)| *known == value).map_or(0, |(_, code)| *code)
}

fn from_code<T: Copy>(table: &[(T, u8)], code: u8) -> Option<T> {
    table.iter().find(|(_, known)| *known == code).map(|(value, _)| *value)
}

/// The error flags raised since the last call, and whether bytes are waiting.
fn status(port: &COMPort) -> io::Result<(u32, bool)> {
    let mut flags = 0;
    let mut queues = comm::COMSTAT { _bitfield: 0, cbInQue: 0, cbOutQue: 0 };
    // SAFETY: the handle is open, and both pointers are to values of the types it fills in.
    to_result(unsafe {
        comm::ClearCommError(port.as_raw_handle() as _, &raw mut flags, &raw mut queues)
    })?;
    Ok((flags, queues.cbInQue > 0))
}

fn to_result(succeeded: i32) -> io::Result<()> {
    if succeeded == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// Passes pending line errors to `sink`, and returns whether bytes are waiting.
fn report_errors(port: &COMPort, sink: ContentSink<'_>) -> io::Result<bool> {
    let (flags, has_bytes) = status(port)?;
    for (_, event) in ERROR_FLAGS.iter().filter(|(mask, _)| flags & mask != 0) {
        sink(Content::Event(event));
    }
    Ok(has_bytes)
}

impl Connection for Com {
    fn read(&self, timeout: Duration, sink: ContentSink<'_>) -> io::Result<()> {
        let start = Instant::now();
        while self.role == Role::Transmit && !report_errors(&lock(&self.port), sink)? {
            let Some(left) = timeout.checked_sub(start.elapsed()) else { return Ok(()) };
            thread::sleep(left.min(POLL_INTERVAL));
        }
        let mut buffer = [0; READ_SIZE];
        let mut port = lock(&self.port);
        port.set_timeout(timeout.max(POLL_INTERVAL))?;
        let count = match port.read(&mut buffer) {
            Err(error) if error.kind() == ErrorKind::TimedOut => 0,
            result => result?,
        };
        let error_status = report_errors(&port, sink);
        if count > 0 {
            sink(Content::Bytes(&buffer[..count]));
        }
        error_status.map(drop)
    }

    fn write(&self, bytes: &[u8], timeout: Duration) -> io::Result<usize> {
        let mut port = lock(&self.port);
        port.set_timeout(timeout.max(MIN_WRITE_TIMEOUT))?;
        let written = port.write(&bytes[..bytes.len().min(MAX_WRITE_LEN)])?;
        lock(&self.sending).add(written);
        Ok(written)
    }

    fn configure(&self, settings: LineSettings) -> io::Result<()> {
        let dcb = comm::DCB {
            BaudRate: settings.baud,
            ByteSize: settings.format.data_bits,
            Parity: to_code(&PARITIES, settings.format.parity),
            StopBits: to_code(&STOP_BITS, settings.format.stop_bits),
            XonChar: XON as _,
            XoffChar: XOFF as _,
            _bitfield: BINARY_WITH_PARITY_CHECK
                | (u32::from(self.lines.dtr) << DTR_SHIFT)
                | (u32::from(self.lines.rts) << RTS_SHIFT),
            ..self.original_state
        };
        mem::replace(&mut *lock(&self.sending), SendTimer::new(settings)).wait();
        let mut port = lock(&self.port);
        set_state(&port, &dcb)?;
        // Some drivers ignore the DCB's modem lines, and some ports lack them.
        let _ = port.write_request_to_send(self.lines.rts);
        let _ = port.write_data_terminal_ready(self.lines.dtr);
        // Discard bytes and errors that were received with the old settings.
        port.clear(ClearBuffer::Input)?;
        status(&port).map(drop)
    }

    fn actual_settings(&self) -> Option<LineSettings> {
        let dcb = get_state(&lock(&self.port)).ok()?;
        let format = CharFormat {
            data_bits: dcb.ByteSize,
            parity: from_code(&PARITIES, dcb.Parity)?,
            stop_bits: from_code(&STOP_BITS, dcb.StopBits)?,
        };
        Some(LineSettings { baud: dcb.BaudRate, format })
    }

    fn reports_line_errors(&self) -> bool {
        self.reports_line_errors
    }
}

impl Drop for Com {
    fn drop(&mut self) {
        lock(&self.sending).wait();
        // The old bit field could raise DTR and RTS for a moment, so it is not put back.
        let port = lock(&self.port);
        if let Ok(comm::DCB { _bitfield, .. }) = get_state(&port) {
            let _ = set_state(&port, &comm::DCB { _bitfield, ..self.original_state });
        }
    }
}

//! A serial port on Windows. Line errors are flags, which `ClearCommError` returns and clears.
#![expect(unsafe_code, reason = "serialport discards the error flags, and lacks some formats")]

use std::io::{self, ErrorKind, Read, Write};
use std::os::windows::io::AsRawHandle;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{mem, thread};

use serialport::{COMPort, ClearBuffer, SerialPort};
use windows_sys::Win32::Devices::Communication as comm;

use super::device::{real_name, set_modem_lines};
use crate::port::connection::{Connection, ContentSink, READ_SIZE};
use crate::port::{Role, list};
use crate::sync::lock;
use crate::wire::{Content, LineEvent, LineSettings, Parity, StopBits};

const ERROR_FLAGS: [(u32, LineEvent); 4] = [
    (comm::CE_BREAK, LineEvent::Break),
    (comm::CE_RXPARITY, LineEvent::Parity),
    (comm::CE_FRAME, LineEvent::Framing),
    (comm::CE_OVERRUN | comm::CE_RXOVER, LineEvent::Overrun),
];
/// `fParity` in a DCB's bit field.
const CHECK_PARITY: u32 = 1 << 1;
/// A blocking read also blocks writes to the same port. So a port that transmits polls for input at
/// this interval.
const POLL_INTERVAL: Duration = Duration::from_millis(1);
/// A write also blocks reads, so long writes are split into pieces of this size.
const MAX_WRITE_LEN: usize = 64;
/// Long enough for one piece at 300 baud. Drivers return a wrong count when a write times out.
const MIN_WRITE_TIMEOUT: Duration = Duration::from_secs(3);
/// The only USB vendor whose adapters are trusted to report line errors. Others may never set a
/// flag.
const FTDI_VENDOR_ID: u16 = 0x0403;

struct Com {
    port: Mutex<COMPort>,
    role: Role,
    reports_line_errors: bool,
}

pub(super) fn open(
    name: &str,
    settings: LineSettings,
    role: Role,
) -> io::Result<Arc<dyn Connection>> {
    let listed = list().unwrap_or_default();
    let listed = listed.iter().find(|port| port.name.eq_ignore_ascii_case(&real_name(name)));
    let mut port = serialport::new(name, settings.baud).open_native().map_err(|error| {
        // serialport returns `NoDevice` both for a missing port and for a busy one.
        match (error.kind, listed) {
            (serialport::ErrorKind::NoDevice, Some(_)) => ErrorKind::ResourceBusy.into(),
            _ => io::Error::from(error),
        }
    })?;
    let reports_line_errors =
        listed.is_some_and(|port| port.usb_id.is_none_or(|(vendor, _)| vendor == FTDI_VENDOR_ID));
    apply_settings(&port, settings)?;
    set_modem_lines(&mut port, role);
    Ok(Arc::new(Com { port: Mutex::new(port), role, reports_line_errors }))
}

fn apply_settings(port: &COMPort, settings: LineSettings) -> io::Result<()> {
    // SAFETY: a DCB is plain integers, for which zero is valid.
    let mut dcb: comm::DCB = unsafe { mem::zeroed() };
    dcb.DCBlength = size_of::<comm::DCB>() as u32;
    // SAFETY: the handle is open, and `dcb` is a DCB that states its length.
    to_result(unsafe { comm::GetCommState(port.as_raw_handle() as _, &raw mut dcb) })?;
    dcb.BaudRate = settings.baud;
    dcb.ByteSize = settings.format.data_bits;
    dcb._bitfield |= CHECK_PARITY;
    dcb.Parity = match settings.format.parity {
        Parity::None => comm::NOPARITY,
        Parity::Odd => comm::ODDPARITY,
        Parity::Even => comm::EVENPARITY,
        Parity::Mark => comm::MARKPARITY,
        Parity::Space => comm::SPACEPARITY,
    };
    dcb.StopBits = match settings.format.stop_bits {
        StopBits::One => comm::ONESTOPBIT,
        StopBits::OneAndHalf => comm::ONE5STOPBITS,
        StopBits::Two => comm::TWOSTOPBITS,
    };
    // SAFETY: as above.
    to_result(unsafe { comm::SetCommState(port.as_raw_handle() as _, &raw const dcb) })?;
    // Discard bytes and errors that were received with the old settings.
    port.clear(ClearBuffer::Input)?;
    status(port).map(drop)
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
        port.write(&bytes[..bytes.len().min(MAX_WRITE_LEN)])
    }

    fn configure(&self, settings: LineSettings) -> io::Result<()> {
        let mut port = lock(&self.port);
        apply_settings(&port, settings)?;
        set_modem_lines(&mut *port, self.role);
        Ok(())
    }

    fn reports_line_errors(&self) -> bool {
        self.reports_line_errors
    }
}

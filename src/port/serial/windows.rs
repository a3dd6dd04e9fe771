//! A serial port on Windows, where line errors are flags that `ClearCommError` hands over once.
#![expect(unsafe_code, reason = "serialport discards the error flags, and lacks some formats")]

use std::io::{self, ErrorKind, Read, Write};
use std::os::windows::io::AsRawHandle;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{mem, thread};

use serialport::{COMPort, ClearBuffer, SerialPort};
use windows_sys::Win32::Devices::Communication as comm;

use super::set_modem_lines;
use crate::port::line::{Heard, Line, READ_SIZE};
use crate::port::{Role, list};
use crate::sync::lock;
use crate::wire::{Content, LineEvent, LineSettings, Parity, StopBits};

const ERRORS: [(u32, LineEvent); 4] = [
    (comm::CE_BREAK, LineEvent::Break),
    (comm::CE_RXPARITY, LineEvent::Parity),
    (comm::CE_FRAME, LineEvent::Framing),
    (comm::CE_OVERRUN | comm::CE_RXOVER, LineEvent::Overrun),
];
/// `fParity` in a DCB's bit field.
const CHECK_PARITY: u32 = 1 << 1;
/// A waiting read holds up writes to the same port, so a port that talks looks this often instead.
const LOOK_AGAIN: Duration = Duration::from_millis(1);
/// A write holds up reads in turn, so it is made in pieces.
const WRITE_SIZE: usize = 64;
/// Enough for one piece at 300 baud: drivers miscount a write that times out.
const WRITE_TIME: Duration = Duration::from_secs(3);
/// The one USB vendor whose adapters are trusted to pass line errors on. Others may never set a flag.
const FTDI: u16 = 0x0403;

struct Com {
    port: Mutex<COMPort>,
    role: Role,
    reports_line_errors: bool,
}

pub(super) fn open(name: &str, settings: LineSettings, role: Role) -> io::Result<Arc<dyn Line>> {
    let listed = list().unwrap_or_default();
    let listed = listed.iter().find(|port| port.name.eq_ignore_ascii_case(&super::real_name(name)));
    let mut port = serialport::new(name, settings.baud).open_native().map_err(|error| {
        // serialport gives one kind for a port that is absent and for one that is taken.
        match (error.kind, listed) {
            (serialport::ErrorKind::NoDevice, Some(_)) => ErrorKind::ResourceBusy.into(),
            _ => io::Error::from(error),
        }
    })?;
    let reports_line_errors =
        listed.is_some_and(|port| port.usb_id.is_none_or(|(vendor, _)| vendor == FTDI));
    apply(&port, settings)?;
    set_modem_lines(&mut port, role);
    Ok(Arc::new(Com { port: Mutex::new(port), role, reports_line_errors }))
}

fn apply(port: &COMPort, settings: LineSettings) -> io::Result<()> {
    // SAFETY: a DCB is plain integers, for which zero is valid.
    let mut dcb: comm::DCB = unsafe { mem::zeroed() };
    dcb.DCBlength = size_of::<comm::DCB>() as u32;
    // SAFETY: the handle is open, and `dcb` is a DCB that states its length.
    check(unsafe { comm::GetCommState(port.as_raw_handle() as _, &raw mut dcb) })?;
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
    check(unsafe { comm::SetCommState(port.as_raw_handle() as _, &raw const dcb) })?;
    // What is waiting, and its errors, came with other settings.
    port.clear(ClearBuffer::Input)?;
    status(port).map(drop)
}

/// The error flags raised since the last call, and whether bytes are waiting.
fn status(port: &COMPort) -> io::Result<(u32, bool)> {
    let mut flags = 0;
    let mut queues = comm::COMSTAT { _bitfield: 0, cbInQue: 0, cbOutQue: 0 };
    // SAFETY: the handle is open, and both pointers are to values of the types it fills in.
    check(unsafe {
        comm::ClearCommError(port.as_raw_handle() as _, &raw mut flags, &raw mut queues)
    })?;
    Ok((flags, queues.cbInQue > 0))
}

fn check(succeeded: i32) -> io::Result<()> {
    if succeeded == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// Passes on the errors so far, and says whether bytes are waiting.
fn report(port: &COMPort, heard: Heard<'_>) -> io::Result<bool> {
    let (flags, has_bytes) = status(port)?;
    for (_, event) in ERRORS.iter().filter(|(mask, _)| flags & mask != 0) {
        heard(Content::Event(event));
    }
    Ok(has_bytes)
}

impl Line for Com {
    fn read(&self, timeout: Duration, heard: Heard<'_>) -> io::Result<()> {
        let start = Instant::now();
        while self.role == Role::Talk && !report(&lock(&self.port), heard)? {
            let Some(left) = timeout.checked_sub(start.elapsed()) else { return Ok(()) };
            thread::sleep(left.min(LOOK_AGAIN));
        }
        let mut buffer = [0; READ_SIZE];
        let mut port = lock(&self.port);
        port.set_timeout(timeout.max(LOOK_AGAIN))?;
        let count = match port.read(&mut buffer) {
            Err(error) if error.kind() == ErrorKind::TimedOut => 0,
            result => result?,
        };
        let still_there = report(&port, heard);
        if count > 0 {
            heard(Content::Bytes(&buffer[..count]));
        }
        still_there.map(drop)
    }

    fn write(&self, bytes: &[u8], timeout: Duration) -> io::Result<usize> {
        let mut port = lock(&self.port);
        port.set_timeout(timeout.max(WRITE_TIME))?;
        port.write(&bytes[..bytes.len().min(WRITE_SIZE)])
    }

    fn configure(&self, settings: LineSettings) -> io::Result<()> {
        let mut port = lock(&self.port);
        apply(&port, settings)?;
        set_modem_lines(&mut *port, self.role);
        Ok(())
    }

    fn reports_line_errors(&self) -> bool {
        self.reports_line_errors
    }
}

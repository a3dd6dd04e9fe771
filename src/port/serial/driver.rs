//! Driver features beyond termios: error counters and low latency. Only Linux has them.

#[cfg(not(target_os = "linux"))]
pub(super) use self::fallback::*;
#[cfg(target_os = "linux")]
pub(super) use self::linux::*;

#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "no crate wraps these ioctls")]
mod linux {
    use std::ffi::c_int;
    use std::fs::{self, File};
    use std::os::fd::AsRawFd;
    use std::path::Path;

    use crate::port::serial::parmrk::ErrorCounts;

    /// `struct serial_icounter_struct`.
    #[repr(C)]
    #[derive(Default)]
    struct SerialIcounter {
        modem_lines_and_bytes: [c_int; 6],
        frame: c_int,
        overrun: c_int,
        parity: c_int,
        brk: c_int,
        buf_overrun: c_int,
        reserved: [c_int; 9],
    }

    /// `struct serial_struct`, with room to spare for the fields that are passed back untouched.
    #[repr(C)]
    #[derive(Default)]
    struct SerialInfo {
        type_line_port_irq: [c_int; 4],
        flags: c_int,
        rest: [u64; 16],
    }

    /// From `linux/tty_flags.h`.
    const ASYNC_LOW_LATENCY: c_int = 1 << 13;

    /// The driver's error counters, if it has them.
    pub(crate) fn error_counts(port: &File) -> Option<ErrorCounts> {
        let mut counters = SerialIcounter::default();
        // SAFETY: the descriptor is open, and TIOCGICOUNT writes one `serial_icounter_struct`.
        let result = unsafe { libc::ioctl(port.as_raw_fd(), libc::TIOCGICOUNT, &raw mut counters) };
        (result == 0).then(|| ErrorCounts {
            parity: counters.parity.cast_unsigned(),
            framing: counters.frame.cast_unsigned(),
            breaks: counters.brk.cast_unsigned(),
            overruns: counters.overrun.wrapping_add(counters.buf_overrun).cast_unsigned(),
        })
    }

    /// Cuts an FTDI adapter's batching from 16 ms to 1 ms. Other drivers ignore or refuse it.
    pub(crate) fn ask_for_low_latency(port: &File) {
        let mut info = SerialInfo::default();
        // SAFETY: the descriptor is open, and both calls touch one `serial_struct`, which is
        // smaller than `info` and has `flags` in the same place.
        unsafe {
            if libc::ioctl(port.as_raw_fd(), libc::TIOCGSERIAL, &raw mut info) == 0 {
                info.flags |= ASYNC_LOW_LATENCY;
                libc::ioctl(port.as_raw_fd(), libc::TIOCSSERIAL, &raw const info);
            }
        }
    }

    /// Whether the driver of the device `name` can be trusted to report line errors.
    pub(crate) fn reports_line_errors(port: &File, name: &str) -> bool {
        let device = Path::new("/sys/class/tty").join(name.trim_start_matches("/dev/"));
        let driver = fs::read_link(device.join("device/driver")).unwrap_or_default();
        match driver.file_name().and_then(|name| name.to_str()) {
            // This driver marks damaged bytes, but has no counters.
            Some("pl2303") => true,
            // This driver has counters, but on some CP2102 chips they never change.
            Some("cp210x") => false,
            _ => error_counts(port).is_some(),
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod fallback {
    use std::fs::File;

    use crate::port::serial::parmrk::ErrorCounts;

    pub(crate) fn error_counts(_: &File) -> Option<ErrorCounts> {
        None
    }

    pub(crate) fn ask_for_low_latency(_: &File) {}

    pub(crate) fn reports_line_errors(_: &File, _: &str) -> bool {
        false
    }
}

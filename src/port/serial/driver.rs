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

    /// Low latency cuts an FTDI adapter's batching from 16 ms to 1 ms. Other drivers ignore or
    /// refuse it. Returns the previous setting.
    pub(crate) fn set_low_latency(port: &File, is_on: bool) -> Option<bool> {
        let mut info = SerialInfo::default();
        // SAFETY: the descriptor is open, and both calls touch one `serial_struct`, which is
        // smaller than `info` and has `flags` in the same place.
        unsafe {
            (libc::ioctl(port.as_raw_fd(), libc::TIOCGSERIAL, &raw mut info) == 0).then(|| {
                let was_on = info.flags & ASYNC_LOW_LATENCY != 0;
                if was_on != is_on {
                    info.flags ^= ASYNC_LOW_LATENCY;
                    libc::ioctl(port.as_raw_fd(), libc::TIOCSSERIAL, &raw const info);
                }
                was_on
            })
        }
    }

    /// Whether the driver of the device `name` can be trusted to report line errors.
    pub(crate) fn reports_line_errors(port: &File, name: &str) -> bool {
        let tty = Path::new("/sys/class/tty").join(name.trim_start_matches("/dev/"));
        is_trusted(&tty.join("device")).unwrap_or_else(|| error_counts(port).is_some())
    }

    /// The answer for a driver whose counters, or lack of them, would mislead. Newer kernels put a
    /// UART's driver on a parent of `device`.
    fn is_trusted(device: &Path) -> Option<bool> {
        device.canonicalize().ok()?.ancestors().find_map(|device| {
            match fs::read_link(device.join("driver")).ok()?.file_name()?.to_str()? {
                // It marks damaged bytes, but has no counters.
                "pl2303" => Some(true),
                // The counters never change on some CP2102 chips, on a CDC device that sends no
                // notifications, and on the Raspberry Pi's mini UART, which checks no stop bit.
                "cp210x" | "cdc_acm" | "bcm2835-aux-uart" => Some(false),
                _ => None,
            }
        })
    }

    #[cfg(test)]
    mod tests {
        use std::os::unix::fs::symlink;

        use super::*;

        #[test]
        fn a_driver_is_found_on_the_device_or_on_a_parent() {
            for (driver, expected) in [
                ("pl2303", Some(true)),
                ("cdc_acm", Some(false)),
                ("bcm2835-aux-uart", Some(false)),
                ("ftdi_sio", None),
            ] {
                let parent = tempfile::tempdir().unwrap();
                let child = parent.path().join("serial:0/serial:0.0");
                fs::create_dir_all(&child).unwrap();
                symlink("../drivers/port", child.join("driver")).unwrap();
                symlink(format!("../drivers/{driver}"), parent.path().join("driver")).unwrap();
                assert_eq!([is_trusted(parent.path()), is_trusted(&child)], [expected; 2]);
            }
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

    pub(crate) fn set_low_latency(_: &File, _: bool) -> Option<bool> {
        None
    }

    pub(crate) fn reports_line_errors(_: &File, _: &str) -> bool {
        false
    }
}

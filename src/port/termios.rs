//! Converts between line settings and a Unix terminal's modes.

use std::io;

use rustix::termios::{ControlModes, Termios};

use crate::wire::{CharFormat, LineSettings, Parity, StopBits};

const DATA_BITS: [(u8, ControlModes); 4] = [
    (5, ControlModes::CS5),
    (6, ControlModes::CS6),
    (7, ControlModes::CS7),
    (8, ControlModes::CS8),
];
/// Turns odd and even parity into mark and space. Only Linux has it.
#[cfg(target_os = "linux")]
const STICK_PARITY: ControlModes = ControlModes::CMSPAR;
#[cfg(not(target_os = "linux"))]
const STICK_PARITY: ControlModes = ControlModes::empty();

pub(super) fn set_format(modes: &mut Termios, format: CharFormat) -> io::Result<()> {
    let is_mark_or_space = matches!(format.parity, Parity::Mark | Parity::Space);
    if is_mark_or_space && STICK_PARITY.is_empty() {
        return Err(io::Error::other("this system has no mark or space parity"));
    }
    let size = DATA_BITS.into_iter().find(|&(bits, _)| bits == format.data_bits);
    let control = &mut modes.control_modes;
    control.remove(ControlModes::CSIZE);
    control.insert(size.map_or(ControlModes::CS8, |(_, size)| size));
    control.set(ControlModes::CSTOPB, format.stop_bits != StopBits::One);
    control.set(ControlModes::PARENB, format.parity != Parity::None);
    control.set(ControlModes::PARODD, matches!(format.parity, Parity::Odd | Parity::Mark));
    control.set(STICK_PARITY, is_mark_or_space);
    Ok(())
}

pub(super) fn settings(modes: &Termios) -> LineSettings {
    let control = modes.control_modes;
    let size = DATA_BITS.into_iter().find(|&(_, size)| size == control & ControlModes::CSIZE);
    let format = CharFormat {
        data_bits: size.map_or(8, |(bits, _)| bits),
        parity: if control.contains(ControlModes::PARENB) { parity(modes) } else { Parity::None },
        stop_bits: if control.contains(ControlModes::CSTOPB) {
            StopBits::Two
        } else {
            StopBits::One
        },
    };
    LineSettings { baud: modes.output_speed(), format }
}

/// The kind of parity, if parity is on.
pub(super) fn parity(modes: &Termios) -> Parity {
    let control = modes.control_modes;
    match (control.intersects(STICK_PARITY), control.contains(ControlModes::PARODD)) {
        (false, false) => Parity::Even,
        (false, true) => Parity::Odd,
        (true, false) => Parity::Space,
        (true, true) => Parity::Mark,
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn each_format_has_the_flags_of_the_termios_manual() {
        let master = rustix::pty::openpt(rustix::pty::OpenptFlags::NOCTTY).unwrap();
        let mut modes = rustix::termios::tcgetattr(master).unwrap();
        modes.control_modes = ControlModes::empty();
        for (text, flags) in [
            ("5M1", libc::CS5 | libc::PARENB | libc::PARODD | libc::CMSPAR),
            ("6S1", libc::CS6 | libc::PARENB | libc::CMSPAR),
            ("8O1", libc::CS8 | libc::PARENB | libc::PARODD),
            ("7E2", libc::CS7 | libc::PARENB | libc::CSTOPB),
            ("8N1", libc::CS8),
        ] {
            set_format(&mut modes, text.parse().unwrap()).unwrap();
            assert_eq!(modes.control_modes.bits(), flags, "{text}");
            assert_eq!(settings(&modes).format.to_string(), text);
        }
    }
}

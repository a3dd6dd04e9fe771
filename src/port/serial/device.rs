//! Device names and modem lines, shared by the Unix and Windows ports.

use std::path::Path;

use serialport::SerialPort;

use crate::port::Role;

/// Resolves a link such as `/dev/serial/by-id/...` to the device's name.
pub(super) fn real_name(name: &str) -> String {
    match cfg!(unix).then(|| Path::new(name).canonicalize()) {
        Some(Ok(real)) => real.display().to_string(),
        _ => name.trim_start_matches(r"\\.\").into(),
    }
}

/// Sets RTS and DTR. Errors are ignored, because ptys and some adapters lack these lines.
pub(super) fn set_modem_lines(port: &mut dyn SerialPort, role: Role) {
    let _ = port.write_request_to_send(role == Role::Transmit);
    let _ = port.write_data_terminal_ready(role == Role::Transmit);
}

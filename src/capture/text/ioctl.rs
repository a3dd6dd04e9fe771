//! Parses Windows serial port IOCTLs, as PortSniffer and Portmon print them.

use super::groups;
use crate::capture::settings::PortSettings;

/// Applies a baud rate or line control request to `port`.
pub(super) fn apply(request: &str, values: &str, port: &mut PortSettings) {
    if request.eq_ignore_ascii_case("IOCTL_SERIAL_SET_BAUD_RATE") {
        port.baud = groups(pattern!(r"(\d+)\s*$"), values).and_then(|[rate]| rate.parse().ok());
    }
    let format = pattern!(r"StopBits:\s*(\S+?),?\s+Parity:\s*(\S)\S*\s+WordLength:\s*(\d)");
    if let Some([stop, parity, size]) = groups(format, values)
        && request.eq_ignore_ascii_case("IOCTL_SERIAL_SET_LINE_CONTROL")
    {
        // Portmon prints ERROR for two stop bits.
        let stop = match stop.chars().last() {
            Some('1') => "1",
            Some('5') => "1.5",
            _ => "2",
        };
        port.format = format!("{size}{parity}{stop}").parse().unwrap_or(port.format);
    }
}

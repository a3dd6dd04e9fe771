//! Serial ports: opening one, and finding the same adapter again after it was unplugged.

#[cfg(unix)]
mod driver;
#[cfg(unix)]
mod marks;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use serialport::SerialPort;

#[cfg(unix)]
pub(super) use self::unix::is_pty_name;
#[cfg(unix)]
use self::unix::open;
#[cfg(windows)]
use self::windows::open;
use super::line::{Dialer, Line, Retry};
use super::{PortInfo, Role, list};
use crate::wire::LineSettings;

pub(super) struct Adapter {
    name: String,
    role: Role,
    identity: Option<Identity>,
    retry: Retry,
}

impl Adapter {
    pub(super) fn open(
        name: &str,
        settings: LineSettings,
        role: Role,
    ) -> io::Result<(Self, Arc<dyn Line>)> {
        let line = open(name, settings, role)?;
        let identity = Identity::of(&real_name(name), list().unwrap_or_default());
        Ok((Self { name: name.into(), role, identity, retry: Retry::default() }, line))
    }
}

impl Dialer for Adapter {
    fn dial(&mut self, settings: LineSettings, timeout: Duration) -> Option<Arc<dyn Line>> {
        if !self.retry.is_due_within(timeout) {
            return None;
        }
        match &self.identity {
            Some(identity) => open(identity.find(&list().ok()?)?, settings, self.role).ok(),
            // A pty's name passes to the next terminal that anyone opens, and we would read that.
            None if self.name.starts_with("/dev/pts/") => None,
            None => open(&self.name, settings, self.role).ok(),
        }
    }
}

/// The device behind a link such as `/dev/serial/by-id/...`.
fn real_name(name: &str) -> String {
    match cfg!(unix).then(|| Path::new(name).canonicalize()) {
        Some(Ok(real)) => real.display().to_string(),
        _ => name.trim_start_matches(r"\\.\").into(),
    }
}

/// How to know a USB adapter under any name.
struct Identity {
    adapter: PortInfo,
    /// The names of adapters that were there beside it and cannot be told from it: many cheap
    /// ones have no serial number, or all have the same.
    twins: Vec<String>,
}

impl Identity {
    fn of(name: &str, mut ports: Vec<PortInfo>) -> Option<Self> {
        let is_it = |port: &PortInfo| port.usb_id.is_some() && port.name.eq_ignore_ascii_case(name);
        let adapter = ports.swap_remove(ports.iter().position(is_it)?);
        ports.retain(|port| look_alike(port, &adapter));
        Some(Self { adapter, twins: ports.into_iter().map(|port| port.name).collect() })
    }

    fn find<'a>(&self, ports: &'a [PortInfo]) -> Option<&'a str> {
        ports
            .iter()
            .filter(|port| look_alike(port, &self.adapter) && !self.twins.contains(&port.name))
            .min_by_key(|port| port.name != self.adapter.name)
            .map(|port| port.name.as_str())
    }
}

fn look_alike(a: &PortInfo, b: &PortInfo) -> bool {
    (a.usb_id, &a.serial_number, a.interface) == (b.usb_id, &b.serial_number, b.interface)
}

/// A pty has no such lines and some adapters lack them, so failing is no error.
fn set_modem_lines(port: &mut dyn SerialPort, role: Role) {
    let _ = port.write_request_to_send(role == Role::Talk);
    let _ = port.write_data_terminal_ready(role == Role::Talk);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn usb(name: &str, serial_number: Option<&str>) -> PortInfo {
        PortInfo {
            name: name.into(),
            serial_number: serial_number.map(Into::into),
            usb_id: Some((0x0403, 0x6001)),
            ..PortInfo::default()
        }
    }

    #[test]
    fn an_adapter_is_found_under_a_new_name_and_a_stranger_with_its_old_name_is_left_alone() {
        let identity = Identity::of("ttyUSB0", vec![usb("ttyUSB0", Some("A"))]).unwrap();
        let ports = [usb("ttyUSB0", Some("B")), usb("ttyUSB1", Some("A"))];
        assert_eq!(identity.find(&ports), Some("ttyUSB1"));
        assert_eq!(identity.find(&ports[..1]), None);
    }

    #[test]
    fn the_twin_on_the_other_wire_is_never_taken() {
        let pair = vec![usb("ttyUSB0", None), usb("ttyUSB1", None)];
        let identity = Identity::of("ttyUSB0", pair).unwrap();
        let ports = [usb("ttyUSB1", None), usb("ttyUSB2", None)];
        assert_eq!(identity.find(&ports[..1]), None);
        assert_eq!(identity.find(&ports), Some("ttyUSB2"));
    }

    #[test]
    fn the_ports_of_one_adapter_are_told_apart() {
        let port =
            |name, interface| PortInfo { interface: Some(interface), ..usb(name, Some("A")) };
        let identity = Identity::of("COM4", vec![port("COM3", 0), port("COM4", 1)]).unwrap();
        assert_eq!(identity.find(&[port("COM7", 0), port("COM8", 1)]), Some("COM8"));
    }
}

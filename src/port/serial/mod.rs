//! Serial ports: opening one, and finding the same adapter again after it was unplugged.

mod device;
#[cfg(unix)]
mod driver;
#[cfg(unix)]
mod parmrk;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use self::device::real_name;
#[cfg(unix)]
pub(super) use self::unix::is_pty_name;
#[cfg(unix)]
use self::unix::open;
#[cfg(windows)]
use self::windows::open;
use super::connection::{Connection, Connector, RetryTimer};
use super::{PortInfo, Role, list};
use crate::wire::LineSettings;

pub(super) struct Adapter {
    name: String,
    role: Role,
    identity: Option<UsbIdentity>,
    retry: RetryTimer,
}

impl Adapter {
    pub(super) fn open(
        name: &str,
        settings: LineSettings,
        role: Role,
    ) -> io::Result<(Self, Arc<dyn Connection>)> {
        let connection = open(name, settings, role)?;
        let identity = UsbIdentity::of(&real_name(name), list().unwrap_or_default());
        Ok((Self { name: name.into(), role, identity, retry: RetryTimer::default() }, connection))
    }
}

impl Connector for Adapter {
    fn connect(
        &mut self,
        settings: LineSettings,
        timeout: Duration,
    ) -> Option<Arc<dyn Connection>> {
        if !self.retry.is_due_within(timeout) {
            return None;
        }
        match &self.identity {
            Some(identity) => open(identity.find(&list().ok()?)?, settings, self.role).ok(),
            // A pty's name is reused for the next terminal that anyone opens. Never read that one.
            None if self.name.starts_with("/dev/pts/") => None,
            None => open(&self.name, settings, self.role).ok(),
        }
    }
}

/// Identifies a USB adapter, which may get another name when it is plugged in again.
struct UsbIdentity {
    adapter: PortInfo,
    /// Other adapters with the same descriptors that were present at the start. Many cheap adapters
    /// have no serial number, or share one.
    identical_ports: Vec<String>,
}

impl UsbIdentity {
    fn of(name: &str, mut ports: Vec<PortInfo>) -> Option<Self> {
        let is_named =
            |port: &PortInfo| port.usb_id.is_some() && port.name.eq_ignore_ascii_case(name);
        let adapter = ports.swap_remove(ports.iter().position(is_named)?);
        ports.retain(|port| has_same_descriptors(port, &adapter));
        Some(Self { adapter, identical_ports: ports.into_iter().map(|port| port.name).collect() })
    }

    fn find<'a>(&self, ports: &'a [PortInfo]) -> Option<&'a str> {
        ports
            .iter()
            .filter(|port| {
                has_same_descriptors(port, &self.adapter)
                    && !self.identical_ports.contains(&port.name)
            })
            .min_by_key(|port| port.name != self.adapter.name)
            .map(|port| port.name.as_str())
    }
}

fn has_same_descriptors(a: &PortInfo, b: &PortInfo) -> bool {
    (a.usb_id, &a.serial_number, a.interface) == (b.usb_id, &b.serial_number, b.interface)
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
    fn an_adapter_is_found_by_serial_number_and_not_by_its_old_name() {
        let identity = UsbIdentity::of("ttyUSB0", vec![usb("ttyUSB0", Some("A"))]).unwrap();
        let ports = [usb("ttyUSB0", Some("B")), usb("ttyUSB1", Some("A"))];
        assert_eq!(identity.find(&ports), Some("ttyUSB1"));
        assert_eq!(identity.find(&ports[..1]), None);
    }

    #[test]
    fn an_identical_adapter_on_the_other_wire_is_never_opened() {
        let pair = vec![usb("ttyUSB0", None), usb("ttyUSB1", None)];
        let identity = UsbIdentity::of("ttyUSB0", pair).unwrap();
        let ports = [usb("ttyUSB1", None), usb("ttyUSB2", None)];
        assert_eq!(identity.find(&ports[..1]), None);
        assert_eq!(identity.find(&ports), Some("ttyUSB2"));
    }

    #[test]
    fn the_ports_of_one_adapter_are_distinguished_by_interface() {
        let port =
            |name, interface| PortInfo { interface: Some(interface), ..usb(name, Some("A")) };
        let identity = UsbIdentity::of("COM4", vec![port("COM3", 0), port("COM4", 1)]).unwrap();
        assert_eq!(identity.find(&[port("COM7", 0), port("COM8", 1)]), Some("COM8"));
    }
}

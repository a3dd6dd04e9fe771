//! Finds a USB adapter again, which may get another name when it is plugged back in.

use crate::port::PortInfo;

pub(super) struct UsbIdentity {
    adapter: PortInfo,
    /// Other adapters with the same descriptors that were present at the start. Many cheap adapters
    /// have no serial number, or share one.
    look_alikes: Vec<PortInfo>,
}

impl UsbIdentity {
    pub(super) fn of(name: &str, mut ports: Vec<PortInfo>) -> Option<Self> {
        let is_named =
            |port: &PortInfo| port.usb_id.is_some() && port.name.eq_ignore_ascii_case(name);
        let adapter = ports.swap_remove(ports.iter().position(is_named)?);
        ports.retain(|port| has_same_descriptors(port, &adapter));
        Some(Self { adapter, look_alikes: ports })
    }

    /// The adapter in its old socket. One in another socket is taken only while each look-alike is
    /// in its own, because it could be any of those that are missing.
    pub(super) fn find<'a>(&self, ports: &'a [PortInfo]) -> Option<&'a str> {
        let candidates = || ports.iter().filter(|port| has_same_descriptors(port, &self.adapter));
        let in_place_of = |old: &PortInfo| candidates().find(|port| place(port) == place(old));
        let moved = || {
            let others: Vec<_> = self.look_alikes.iter().map(in_place_of).collect::<Option<_>>()?;
            candidates().find(|port| !others.contains(port))
        };
        in_place_of(&self.adapter).or_else(moved).map(|port| port.name.as_str())
    }
}

/// Windows and macOS name an adapter that has no serial number after its socket.
fn place(port: &PortInfo) -> &str {
    port.socket.as_deref().unwrap_or(&port.name)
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
    fn look_alikes_that_come_back_in_any_order_keep_their_sides() {
        let at = |name, socket: &str| PortInfo { socket: Some(socket.into()), ..usb(name, None) };
        let pair = vec![at("ttyUSB0", "left"), at("ttyUSB1", "right")];
        let sides = ["ttyUSB0", "ttyUSB1"].map(|name| UsbIdentity::of(name, pair.clone()).unwrap());
        for (ports, expected) in [
            (vec![at("ttyUSB0", "right")], [None, Some("ttyUSB0")]),
            (
                vec![at("ttyUSB0", "right"), at("ttyUSB1", "left")],
                [Some("ttyUSB1"), Some("ttyUSB0")],
            ),
            (
                vec![at("ttyUSB2", "left"), at("ttyUSB3", "right")],
                [Some("ttyUSB2"), Some("ttyUSB3")],
            ),
            (
                vec![at("ttyUSB0", "hub"), at("ttyUSB1", "right")],
                [Some("ttyUSB0"), Some("ttyUSB1")],
            ),
            (vec![at("ttyUSB0", "hub 1"), at("ttyUSB1", "hub 2")], [None, None]),
        ] {
            assert_eq!(sides.each_ref().map(|side| side.find(&ports)), expected, "{ports:?}");
        }
    }

    #[test]
    fn the_ports_of_one_adapter_are_distinguished_by_interface() {
        let port =
            |name, interface| PortInfo { interface: Some(interface), ..usb(name, Some("A")) };
        let identity = UsbIdentity::of("COM4", vec![port("COM3", 0), port("COM4", 1)]).unwrap();
        assert_eq!(identity.find(&[port("COM7", 0), port("COM8", 1)]), Some("COM8"));
    }
}

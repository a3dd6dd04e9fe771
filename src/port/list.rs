//! Lists the serial ports of this computer.

use std::io;
use std::path::Path;

use serialport::{SerialPortInfo, SerialPortType};

/// A serial port, and the USB descriptors of its adapter.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct PortInfo {
    /// The name to use as a PORT argument.
    pub(crate) name: String,
    pub(crate) maker: Option<String>,
    pub(crate) product: Option<String>,
    pub(crate) serial_number: Option<String>,
    /// The vendor and product IDs of a USB adapter.
    pub(crate) usb_id: Option<(u16, u16)>,
    /// The USB interface number, which identifies the port on a multi-port adapter.
    pub(crate) interface: Option<u8>,
    /// Identifies the USB socket that the adapter is plugged into. Only Linux shows it.
    pub(crate) socket: Option<String>,
}

impl PortInfo {
    /// Such as `FTDI FT232R USB UART A50285BI`; empty where nothing is known.
    pub(crate) fn description(&self) -> String {
        let parts = [&self.maker, &self.product, &self.serial_number];
        parts.into_iter().flatten().map(String::as_str).collect::<Vec<_>>().join(" ")
    }
}

impl From<SerialPortInfo> for PortInfo {
    fn from(port: SerialPortInfo) -> Self {
        let name = port.port_name;
        match port.port_type {
            SerialPortType::UsbPort(usb) => Self {
                socket: socket(&name),
                name,
                maker: usb.manufacturer,
                product: usb.product,
                serial_number: usb.serial_number,
                usb_id: Some((usb.vid, usb.pid)),
                interface: usb.interface,
            },
            _ => Self { name, ..Self::default() },
        }
    }
}

/// The adapter's place in sysfs, such as `/sys/devices/.../1-1.2:1.0`.
fn socket(name: &str) -> Option<String> {
    let name = name.strip_prefix("/dev/")?;
    let device = Path::new("/sys/class/tty").join(name).join("device").canonicalize().ok()?;
    Some(device.to_str()?.trim_end_matches(name).into())
}

/// Lists USB adapters first, then sorts by name with `COM9` before `COM10`.
pub(crate) fn list() -> io::Result<Vec<PortInfo>> {
    // serialport panics without this folder, which some containers lack.
    if cfg!(target_os = "linux") && Path::new("/sys/class/tty").read_dir().is_err() {
        return Ok(Vec::new());
    }
    let mut ports: Vec<_> =
        serialport::available_ports()?.into_iter().map(PortInfo::from).collect();
    // macOS lists each port as `cu.` and as `tty.`. Opening the latter waits for carrier detect.
    ports.retain(|port| !port.name.starts_with("/dev/tty."));
    ports.sort_by_key(|port| (port.usb_id.is_none(), port.name.len(), port.name.clone()));
    Ok(ports)
}

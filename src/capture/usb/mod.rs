//! Finds USB serial adapters in a capture of a USB bus, and extracts their traffic.

mod chip;
mod cp210x;
mod descriptors;
mod device;
mod endpoints;
mod ftdi;
mod request;
#[cfg(test)]
mod tests;
mod transfer;

use std::collections::BTreeMap;

pub(super) use chip::Chip;
pub(super) use transfer::{Transfer, TransferType};

use super::Output;
use super::packet_counts::PacketCounts;

use device::UsbDevice;

/// A bus has 127 addresses, and a large computer a dozen buses.
const MAX_DEVICES: usize = 2048;

#[derive(Default)]
pub(super) struct Usb {
    devices: BTreeMap<(u16, u16), UsbDevice>,
}

impl Usb {
    pub(super) fn transfer(
        &mut self,
        transfer: &Transfer<'_>,
        counts: &mut PacketCounts,
        out: &mut Output,
    ) {
        counts.count(match transfer.kind {
            TransferType::Interrupt => "USB interrupt",
            TransferType::Control => "USB control",
            TransferType::Bulk => "USB bulk",
        });
        let key @ (bus, address) = (transfer.bus, transfer.address);
        if self.devices.len() == MAX_DEVICES && !self.devices.contains_key(&key) {
            return out.warn_once("it has over 2048 USB devices, and the later ones were left out");
        }
        let device = self
            .devices
            .entry(key)
            .or_insert_with(|| UsbDevice::new(format!("usb{bus}.{address}")));
        device.transfer(transfer, counts, out);
    }

    pub(super) fn finish(&mut self, counts: &mut PacketCounts, out: &mut Output) {
        self.devices.values_mut().for_each(|device| device.identify_and_flush(true, counts, out));
    }
}

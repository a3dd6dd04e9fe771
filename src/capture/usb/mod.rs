//! Finds USB serial adapters in a capture of a USB bus, and extracts their traffic.

mod chip;
mod descriptors;
mod device;
mod ftdi;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

pub(super) use chip::Chip;

use super::Output;
use super::packet_counts::PacketCounts;
use crate::wire::Time;
use device::UsbDevice;

/// A bus has 127 addresses, and a large computer a dozen buses.
const MAX_DEVICES: usize = 2048;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TransferType {
    Interrupt,
    Control,
    Bulk,
}

impl TransferType {
    /// Converts the transfer type's number, which is the same in usbmon and USBPcap.
    pub(super) fn from_number(number: u8) -> Option<Self> {
        [Self::Interrupt, Self::Control, Self::Bulk]
            .get(usize::from(number).checked_sub(1)?)
            .copied()
    }
}

/// The submission or the completion of a transfer.
pub(super) struct Transfer<'a> {
    pub(super) bus: u16,
    pub(super) address: u16,
    pub(super) endpoint: u8,
    pub(super) kind: TransferType,
    pub(super) is_completion: bool,
    pub(super) setup: Option<[u8; 8]>,
    pub(super) data: &'a [u8],
    /// How much of the data was not captured.
    pub(super) missing: usize,
    pub(super) time: Option<Time>,
}

fn is_in_endpoint(endpoint: u8) -> bool {
    endpoint & 0x80 != 0
}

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

//! Serial traffic in captures of a USB bus, on which an adapter is one device among many.

mod chip;
mod descriptors;
mod device;
mod ftdi;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

pub(super) use chip::Chip;

use super::Output;
use super::census::PacketCounts;
use crate::wire::Time;
use device::Device;

/// A bus has 127 addresses, and a large computer a dozen buses.
const MAX_DEVICES: usize = 2048;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Interrupt,
    Control,
    Bulk,
}

impl Kind {
    /// usbmon and USBPcap number them alike.
    pub(super) fn numbered(number: u8) -> Option<Self> {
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
    pub(super) kind: Kind,
    pub(super) is_completion: bool,
    pub(super) setup: Option<[u8; 8]>,
    pub(super) data: &'a [u8],
    /// How much of the data was not captured.
    pub(super) missing: usize,
    pub(super) time: Option<Time>,
}

fn is_inward(endpoint: u8) -> bool {
    endpoint & 0x80 != 0
}

#[derive(Default)]
pub(super) struct Usb {
    devices: BTreeMap<(u16, u16), Device>,
}

impl Usb {
    pub(super) fn transfer(
        &mut self,
        transfer: &Transfer<'_>,
        census: &mut PacketCounts,
        out: &mut Output,
    ) {
        census.count(match transfer.kind {
            Kind::Interrupt => "USB interrupt",
            Kind::Control => "USB control",
            Kind::Bulk => "USB bulk",
        });
        let key @ (bus, address) = (transfer.bus, transfer.address);
        if self.devices.len() == MAX_DEVICES && !self.devices.contains_key(&key) {
            return out.warn_once("it has over 2048 USB devices, and the later ones were left out");
        }
        let device =
            self.devices.entry(key).or_insert_with(|| Device::new(format!("usb{bus}.{address}")));
        device.transfer(transfer, census, out);
    }

    pub(super) fn finish(&mut self, census: &mut PacketCounts, out: &mut Output) {
        self.devices.values_mut().for_each(|device| device.judge(true, census, out));
    }
}

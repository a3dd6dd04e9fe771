//! Parses the USB descriptors that a device sends when it is plugged in.

use std::collections::BTreeMap;
use std::iter;

use super::Chip;

// Descriptor types.
const DEVICE: u8 = 1;
const CONFIGURATION: u8 = 2;
const INTERFACE: u8 = 4;
const ENDPOINT: u8 = 5;

// Interface classes, and the ACM subclass.
const COMMUNICATIONS: u8 = 0x02;
const ABSTRACT_CONTROL: u8 = 0x02;
const DATA: u8 = 0x0A;
const VENDOR: u8 = 0xFF;

#[derive(Clone, Copy)]
pub(super) struct Endpoint {
    /// The control interface of this endpoint's serial port, or `None` if it is not serial.
    pub(super) port: Option<u8>,
    pub(super) packet_size: usize,
}

#[derive(Default)]
pub(super) struct Descriptors {
    /// The vendor ID and the product ID.
    pub(super) id: Option<(u16, u16)>,
    pub(super) endpoints: BTreeMap<u8, Endpoint>,
    has_acm: bool,
}

impl Descriptors {
    /// The vendor and product IDs, if `answer` is a device descriptor.
    pub(super) fn id_in(answer: &[u8]) -> Option<(u16, u16)> {
        let &[_, DEVICE, _, _, _, _, _, _, v0, v1, p0, p1, ..] = answer else { return None };
        Some((u16::from_le_bytes([v0, v1]), u16::from_le_bytes([p0, p1])))
    }

    pub(super) fn read(&mut self, answer: &[u8]) {
        self.id = Self::id_in(answer).or(self.id);
        if answer.get(1) != Some(&CONFIGURATION) {
            return;
        }
        let (mut port, mut acm) = (None, None);
        for entry in entries(answer) {
            match *entry {
                [_, INTERFACE, number, _, _, class, subclass, ..] => {
                    if class == COMMUNICATIONS {
                        acm = (subclass == ABSTRACT_CONTROL).then_some(number);
                        self.has_acm |= acm.is_some();
                    }
                    port = match class {
                        COMMUNICATIONS | DATA => acm,
                        VENDOR => Some(number),
                        _ => None,
                    };
                }
                [_, ENDPOINT, address, _, low, high, ..] => {
                    let packet_size = usize::from(u16::from_le_bytes([low, high]) & 0x7FF).max(8);
                    self.endpoints.insert(address, Endpoint { port, packet_size });
                }
                _ => {}
            }
        }
    }

    pub(super) fn chip(&self) -> Option<Chip> {
        let known = self.id.and_then(|(vendor, product)| Chip::from_usb_id(vendor, product));
        known.or(self.has_acm.then_some(Chip::CdcAcm))
    }
}

/// Splits a configuration into descriptors. Each starts with its length.
fn entries(mut rest: &[u8]) -> impl Iterator<Item = &[u8]> {
    iter::from_fn(move || rest.split_off(..usize::from(*rest.first()?).max(2)))
}

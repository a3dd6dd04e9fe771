//! The supported USB serial chips, and the control requests that configure them.

use super::ftdi;
use super::request::{ControlRequest, baud_from_divisor};
use crate::capture::settings::PortSettings;
use crate::wire::{LineEvent, Parity, StopBits};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::capture) enum Chip {
    Ftdi,
    CdcAcm,
    Cp210x,
    Ch340,
    Pl2303,
}

// Request codes, as `[bmRequestType, bRequest]`.
const SET_LINE_CODING: [u8; 2] = [0x21, 0x20];
const GET_LINE_CODING: [u8; 2] = [0xA1, 0x21];
const SET_CONTROL_LINES: [u8; 2] = [0x21, 0x22];
const CP210X_BAUD: [u8; 2] = [0x41, 0x1E];
const CP210X_DIVISOR: [u8; 2] = [0x41, 0x01];
const CP210X_FORMAT: [u8; 2] = [0x41, 0x03];
const CH340_WRITE: [u8; 2] = [0x40, 0x9A];
const CH340_INIT: [u8; 2] = [0x40, 0xA1];
const CH340_BAUD_REGISTERS: u16 = 0x1312;
const CH340_FORMAT_REGISTERS: u16 = 0x2518;

impl Chip {
    pub(in crate::capture) const NAMES: [(&str, Self); 5] = [
        ("ftdi", Self::Ftdi),
        ("cdc-acm", Self::CdcAcm),
        ("cp210x", Self::Cp210x),
        ("ch340", Self::Ch340),
        ("pl2303", Self::Pl2303),
    ];

    pub(in crate::capture) fn named(wanted: &str) -> Option<Self> {
        Self::NAMES.into_iter().find_map(|(name, chip)| (name == wanted).then_some(chip))
    }

    pub(super) fn from_usb_id(vendor: u16, product: u16) -> Option<Self> {
        match (vendor, product) {
            (0x0403, 0x6001 | 0x6010 | 0x6011 | 0x6014 | 0x6015) => Some(Self::Ftdi),
            (0x067B, 0x2303 | 0x23A3..=0x23F3) => Some(Self::Pl2303),
            (0x10C4, 0xEA60 | 0xEA70 | 0xEA71) => Some(Self::Cp210x),
            (0x1A86, 0x7522 | 0x7523 | 0x5523) => Some(Self::Ch340),
            _ => None,
        }
    }

    /// Identifies a chip by a request that only its driver sends. A PL2303 is reported as CDC-ACM,
    /// which has the same data format.
    pub(super) fn from_request(request: &ControlRequest) -> Option<Self> {
        match (request.code, request.value.to_le_bytes(), request.length) {
            (SET_LINE_CODING | GET_LINE_CODING, [0, 0], 7) | (SET_CONTROL_LINES, [0..=3, 0], 0) => {
                Some(Self::CdcAcm)
            }
            (ftdi::SET_FORMAT, [7 | 8, _], 0) => Some(Self::Ftdi),
            (CP210X_BAUD, [0, 0], 4) | (CP210X_FORMAT, [_, 5..=8], 0) => Some(Self::Cp210x),
            (CH340_WRITE, _, 0)
                if matches!(request.value, CH340_BAUD_REGISTERS | CH340_FORMAT_REGISTERS) =>
            {
                Some(Self::Ch340)
            }
            (CH340_INIT, [0x9C, _], 0) => Some(Self::Ch340),
            _ => None,
        }
    }

    /// Applies a request to a port's settings. For FTDI, see `ftdi::configure`.
    pub(super) fn configure(self, request: &ControlRequest, port: &mut PortSettings) {
        let [low, high] = request.value.to_le_bytes();
        match (self, request.code, &request.data[..]) {
            (Self::CdcAcm | Self::Pl2303, SET_LINE_CODING, &[a, b, c, d, stop, parity, size]) => {
                port.baud = line_coding_baud(u32::from_le_bytes([a, b, c, d]));
                port.set_stop_bits(stop);
                port.set_parity(parity);
                port.set_data_bits(size);
            }
            (Self::Cp210x, CP210X_BAUD, &[a, b, c, d]) => {
                port.baud = Some(u32::from_le_bytes([a, b, c, d]))
            }
            (Self::Cp210x, CP210X_DIVISOR, _) => {
                port.baud = baud_from_divisor(3_686_400, request.value.into())
            }
            (Self::Cp210x, CP210X_FORMAT, _) => {
                port.set_stop_bits(low & 0xF);
                port.set_parity(low >> 4);
                port.set_data_bits(high);
            }
            (Self::Ch340, CH340_WRITE, _) if request.value == CH340_BAUD_REGISTERS => {
                port.baud = ch340_baud(request.index)
            }
            (Self::Ch340, CH340_WRITE, _) if request.value == CH340_FORMAT_REGISTERS => {
                ch340_format(request.index as u8, port)
            }
            (Self::Ch340, CH340_INIT, _) if request.value != 0 => {
                port.baud = ch340_baud(request.index);
                ch340_format(high, port);
            }
            _ => {}
        }
    }

    /// The errors in a notification on the interrupt endpoint, and the interface that had them.
    pub(super) fn line_errors(self, data: &[u8]) -> Option<(u8, impl Iterator<Item = LineEvent>)> {
        let (Self::CdcAcm | Self::Pl2303, &[0xA1, 0x20, _, _, interface, _, _, _, state, ..]) =
            (self, data)
        else {
            return None;
        };
        let bits = [
            (0x04, LineEvent::Break),
            (0x10, LineEvent::Framing),
            (0x20, LineEvent::Parity),
            (0x40, LineEvent::Overrun),
        ];
        Some((
            interface,
            bits.into_iter().filter(move |(bit, _)| state & bit != 0).map(|(_, event)| event),
        ))
    }
}

/// With its top bit set, the value is a PL2303's divisor.
fn line_coding_baud(value: u32) -> Option<u32> {
    if value >> 31 == 0 {
        Some(value)
    } else {
        baud_from_divisor(384_000_000, (value & 0x1FF) << (2 * (value >> 9 & 7)))
    }
}

fn ch340_baud(word: u16) -> Option<u32> {
    let [flags, count] = word.to_le_bytes();
    let shift: u32 = [(1, 3), (2, 6), (4, 1)]
        .iter()
        .filter(|(bit, _)| flags & bit != 0)
        .map(|(_, shift)| shift)
        .sum();
    baud_from_divisor(12_000_000, (1024 >> shift) * (256 - u32::from(count)))
}

fn ch340_format(byte: u8, port: &mut PortSettings) {
    port.set_data_bits(5 + (byte & 3));
    port.format.stop_bits = if byte & 0x04 == 0 { StopBits::One } else { StopBits::Two };
    let kinds = [Parity::Odd, Parity::Even, Parity::Mark, Parity::Space];
    port.format.parity =
        if byte & 0x08 == 0 { Parity::None } else { kinds[usize::from(byte >> 4 & 3)] };
}

//! FTDI chips, which start every packet to the host with two status bytes.

use super::request::{ControlRequest, baud_from_divisor};
use crate::capture::settings::PortSettings;

pub(super) const SET_BAUD: [u8; 2] = [0x40, 0x03];
pub(super) const SET_FORMAT: [u8; 2] = [0x40, 0x04];

/// The divisor's fraction in eighths, by its three-bit code.
const EIGHTHS: [u32; 8] = [0, 4, 2, 1, 3, 5, 6, 7];
const FULL_SPEED_PACKET: usize = 64;
const HIGH_SPEED_PACKET: usize = 512;

/// Applies a request to the settings that `port` returns for its port number. `product` is the
/// product ID, if a descriptor was captured.
pub(super) fn configure<'a>(
    request: &ControlRequest,
    product: Option<u16>,
    port: impl FnOnce(u8) -> &'a mut PortSettings,
) {
    let ([low, high], [index_low, index_high]) =
        (request.value.to_le_bytes(), request.index.to_le_bytes());
    match request.code {
        SET_BAUD => {
            // Multi-port chips, the FT232H and the FT-X have the port number in the low byte of the
            // index. Older chips have the top bit of the fraction code there.
            let plain = baud(request.value, index_low & 1);
            let has_ports = match product {
                Some(0x6001) => false,
                Some(0x6010 | 0x6011 | 0x6014 | 0x6015) => true,
                _ => request.index > 1 || plain.is_some_and(|rate| rate % 300 != 0),
            };
            if has_ports {
                port(index_low.saturating_sub(1)).baud = baud(request.value, index_high);
            } else {
                port(0).baud = plain;
            }
        }
        SET_FORMAT => {
            let port = port(index_low.saturating_sub(1));
            port.set_data_bits(low);
            port.set_parity(high & 7);
            port.set_stop_bits(high >> 3 & 3);
        }
        _ => {}
    }
}

/// Bit 0 of `extra` completes the fraction's code, and bit 1 selects the fast clock.
fn baud(value: u16, extra: u8) -> Option<u32> {
    let clock = if extra & 2 == 0 { 3_000_000 } else { 12_000_000 };
    let fraction = EIGHTHS[usize::from(value >> 14) + 4 * usize::from(extra & 1)];
    let eighths = match u32::from(value & 0x3FFF) * 8 + fraction {
        0 => 8,
        8 => 12,
        eighths => eighths,
    };
    baud_from_divisor(clock * 8, eighths)
}

/// Splits an IN transfer into packets, each as its line status and its data.
pub(super) fn packets(transfer: &[u8], size: Option<usize>) -> impl Iterator<Item = (u8, &[u8])> {
    let size = size.unwrap_or_else(|| {
        let is_status = |packet: &[u8]| {
            matches!(packet, [modem, line, ..] if *modem == transfer[0] || modem & 0xF == transfer[0] & 0xF && is_normal_status(*line))
        };
        if transfer.chunks(FULL_SPEED_PACKET).all(is_status) { FULL_SPEED_PACKET } else { HIGH_SPEED_PACKET }
    });
    transfer.chunks(size).filter_map(|packet| Some((*packet.get(1)?, &packet[2..])))
}

/// True if the IN transfers start with FTDI status bytes. The frame starts `01 30` and `02 41` do
/// not count.
pub(super) fn has_status_bytes<'a>(transfers: impl Iterator<Item = &'a [u8]>) -> bool {
    let mut normal_minus_other = 0;
    for transfer in transfers {
        match transfer {
            [modem, line, ..] if modem & 0xF <= 2 => {
                normal_minus_other += if is_normal_status(*line) { 1 } else { -1 }
            }
            _ => return false,
        }
    }
    normal_minus_other > 0
}

/// True for a line status without errors: the transmitter is busy (00) or empty (60).
fn is_normal_status(line_status: u8) -> bool {
    matches!(line_status, 0x00 | 0x60)
}

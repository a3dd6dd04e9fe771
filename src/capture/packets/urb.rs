//! Parses the usbmon and USBPcap headers of a USB transfer.

use super::{ByteOrder, Packet};
use crate::capture::usb::{Transfer, TransferType};

// Link types from tcpdump.org's registry.
const USBMON: u16 = 189;
const USBMON_MAPPED: u16 = 220;
const USBPCAP: u16 = 249;

const USBMON_HEADER: usize = 48;
const USBMON_MAPPED_HEADER: usize = 64;

pub(super) const LINK_TYPES: [u16; 3] = [USBMON, USBMON_MAPPED, USBPCAP];

/// Parses a transfer. Returns `None` for isochronous transfers and for other records.
pub(super) fn transfer<'a>(packet: &Packet<'a>) -> Option<Transfer<'a>> {
    match packet.link_type {
        USBMON => usbmon(packet, USBMON_HEADER),
        USBMON_MAPPED => usbmon(packet, USBMON_MAPPED_HEADER),
        _ => usbpcap(packet),
    }
}

/// Offsets are those of Linux's `struct usbmon_packet`.
fn usbmon<'a>(packet: &Packet<'a>, header_length: usize) -> Option<Transfer<'a>> {
    let (header, data) = packet.data.split_at_checked(header_length)?;
    let length = packet.order.u32(header, 32)? as usize;
    let data = &data[..data.len().min(length)];
    let has_setup = header[14] == 0;
    Some(Transfer {
        bus: packet.order.u16(header, 12)?,
        address: header[11].into(),
        endpoint: header[10],
        kind: TransferType::from_number(header[9]).filter(|_| header[8] != b'E')?,
        is_completion: header[8] == b'C',
        setup: header[40..].first_chunk().copied().filter(|_| has_setup),
        data,
        missing: length - data.len(),
        time: packet.time,
    })
}

/// Offsets are those of `USBPCAP_BUFFER_PACKET_HEADER`.
fn usbpcap<'a>(packet: &Packet<'a>) -> Option<Transfer<'a>> {
    let order = ByteOrder::LITTLE;
    let (header, body) = packet.data.split_at_checked(order.u16(packet.data, 0)?.into())?;
    let length = order.u32(header, 23)? as usize;
    let kind = TransferType::from_number(header[22])?;
    let (setup, data) = match body.split_first_chunk() {
        Some((&setup, data)) if kind == TransferType::Control && header.get(27) == Some(&0) => {
            (Some(setup), data)
        }
        _ => (None, body),
    };
    Some(Transfer {
        bus: order.u16(header, 17)?,
        address: order.u16(header, 19)?,
        endpoint: header[21],
        kind,
        is_completion: header[16] & 1 == 1,
        setup,
        data,
        missing: length.saturating_sub(body.len()),
        time: packet.time,
    })
}

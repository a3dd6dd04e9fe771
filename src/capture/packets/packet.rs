//! A captured packet, and the byte order of the file that it came from.

use pcap_file::Endianness;

use crate::capture::record::layout::RTAC_SERIAL;
use crate::wire::{Direction, Time};

/// One captured packet, from either container format.
pub(super) struct Packet<'a> {
    pub(super) link_type: u16,
    /// The interface's name, or else its number.
    pub(super) interface: &'a str,
    pub(super) order: ByteOrder,
    pub(super) time: Option<Time>,
    /// The nanoseconds from the first byte to the last, which an export may state.
    pub(super) duration: u64,
    pub(super) direction: Direction,
    /// The first comment, if any.
    pub(super) comment: &'a [u8],
    pub(super) data: &'a [u8],
    /// How many bytes the snap length cut off.
    pub(super) missing: usize,
}

/// Reads numbers in a file's byte order.
#[derive(Clone, Copy)]
pub(super) struct ByteOrder(pub(super) Endianness);

impl ByteOrder {
    pub(super) const LITTLE: Self = Self(Endianness::Little);

    pub(super) fn u16(self, bytes: &[u8], at: usize) -> Option<u16> {
        let number = u16::from_le_bytes(*bytes.get(at..)?.first_chunk()?);
        Some(if self.0 == Endianness::Big { number.swap_bytes() } else { number })
    }

    pub(super) fn u32(self, bytes: &[u8], at: usize) -> Option<u32> {
        let number = u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?);
        Some(if self.0 == Endianness::Big { number.swap_bytes() } else { number })
    }

    pub(super) fn u64(self, bytes: &[u8], at: usize) -> Option<u64> {
        let number = u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?);
        Some(if self.0 == Endianness::Big { number.swap_bytes() } else { number })
    }
}

/// True for RTAC serial and for the user link types, `DLT_USER0` to `DLT_USER15`.
pub(super) fn is_serial(link_type: u16) -> bool {
    matches!(link_type, RTAC_SERIAL | 147..=162)
}

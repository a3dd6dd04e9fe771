//! One USB transfer, independent of the capture format.

use crate::wire::Time;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::capture) enum TransferType {
    Interrupt,
    Control,
    Bulk,
}

impl TransferType {
    /// Converts the transfer type's number, which is the same in usbmon and USBPcap.
    pub(in crate::capture) fn from_number(number: u8) -> Option<Self> {
        [Self::Interrupt, Self::Control, Self::Bulk]
            .get(usize::from(number).checked_sub(1)?)
            .copied()
    }
}

/// The submission or the completion of a transfer.
pub(in crate::capture) struct Transfer<'a> {
    pub(in crate::capture) bus: u16,
    pub(in crate::capture) address: u16,
    pub(in crate::capture) endpoint: u8,
    pub(in crate::capture) kind: TransferType,
    pub(in crate::capture) is_completion: bool,
    pub(in crate::capture) setup: Option<[u8; 8]>,
    pub(in crate::capture) data: &'a [u8],
    /// How much of the data was not captured.
    pub(in crate::capture) missing: usize,
    pub(in crate::capture) time: Option<Time>,
}

pub(super) fn is_in_endpoint(endpoint: u8) -> bool {
    endpoint & 0x80 != 0
}

//! The ASCII control characters that delimit frames or control the flow.

pub(crate) const SOH: u8 = 0x01;
pub(crate) const STX: u8 = 0x02;
pub(crate) const ETX: u8 = 0x03;
pub(crate) const LF: u8 = 0x0A;
pub(crate) const CR: u8 = 0x0D;
pub(crate) const XON: u8 = 0x11;
pub(crate) const XOFF: u8 = 0x13;

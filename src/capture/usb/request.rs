//! USB control requests, and the baud rate divisors that they carry.

use crate::wire::LineSettings;

/// A divisor is rarely exact, and a UART tolerates an error of about this much.
const TOLERANCE_PERCENT: u32 = 3;

/// A control request, with the data that went with it in either direction.
pub(super) struct ControlRequest {
    /// The request type and the request.
    pub(super) code: [u8; 2],
    pub(super) value: u16,
    pub(super) index: u16,
    pub(super) length: u16,
    pub(super) data: Vec<u8>,
}

impl ControlRequest {
    pub(super) fn new([kind, request, v0, v1, i0, i1, l0, l1]: [u8; 8]) -> Self {
        let [value, index, length] = [[v0, v1], [i0, i1], [l0, l1]].map(u16::from_le_bytes);
        Self { code: [kind, request], value, index, length, data: Vec::new() }
    }

    pub(super) fn is_for_interface(&self) -> bool {
        self.code[0] & 0x1F == 1
    }
}

/// Divides a clock. Rounds the result to a standard baud rate if one is close.
pub(super) fn baud_from_divisor(clock: u32, divisor: u32) -> Option<u32> {
    let exact = clock.checked_div(divisor)?;
    let mut standard =
        LineSettings::USUAL_RATES.into_iter().chain([14_400, 28_800, 230_400, 460_800, 921_600]);
    Some(
        standard
            .find(|rate| rate.abs_diff(exact) < rate * TOLERANCE_PERCENT / 100)
            .unwrap_or(exact),
    )
}

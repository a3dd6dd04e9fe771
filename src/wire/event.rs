//! Line events: errors, disconnections, changes of settings and markers.

use super::LineSettings;

/// Something that happened on a line, other than bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum LineEvent {
    Parity,
    Framing,
    /// A parity or framing error, from a driver that does not distinguish them.
    LineError,
    Break,
    /// The receiver's buffer overflowed.
    Overrun,
    /// Bytes were on the line but are not in the capture. Holds their count, if known.
    Lost(Option<u64>),
    /// The settings in force from here on.
    Settings(LineSettings),
    Disconnected,
    Reconnected,
    /// A note left by the user.
    Marker(String),
}

impl LineEvent {
    /// Whether bytes are missing here, so that no frame or exchange continues across it.
    pub(crate) fn is_discontinuity(&self) -> bool {
        matches!(self, Self::Lost(_) | Self::Disconnected)
    }
}

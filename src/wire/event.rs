use super::LineSettings;

/// Something that happened on a line, other than bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum LineEvent {
    Parity,
    Framing,
    /// A parity or a framing error: the driver does not say which.
    LineError,
    Break,
    /// The receiver's buffer overflowed.
    Overrun,
    /// The capture lacks bytes that the line carried; how many, where that is known.
    Lost(Option<u64>),
    /// The settings in force from here on.
    Settings(LineSettings),
    Disconnected,
    Reconnected,
    /// A note left by the user.
    Marker(String),
}

impl LineEvent {
    /// Whether bytes are missing here, so that no frame and no exchange can be followed across it.
    pub(crate) fn is_discontinuity(&self) -> bool {
        matches!(self, Self::Lost(_) | Self::Disconnected)
    }
}

//! Line events: errors, disconnections, changes of settings and markers.

use std::time::Duration;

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
    /// The wall clock stepped by this many nanoseconds. Timestamps follow only a step forward.
    ClockStep(i64),
    /// No byte has arrived for this long.
    Silence(Duration),
}

impl LineEvent {
    /// Whether this is a parity or framing error, which the receiver reports for one byte.
    pub(crate) fn is_character_error(&self) -> bool {
        matches!(self, Self::Parity | Self::Framing | Self::LineError)
    }

    /// Whether bytes are missing here, so that no frame or exchange continues across it.
    pub(crate) fn is_discontinuity(&self) -> bool {
        matches!(self, Self::Lost(_) | Self::Disconnected | Self::ClockStep(1..))
    }

    /// Whether the line may not have been watched during the time before this event. That time
    /// then proves neither a timeout nor a silence.
    pub(crate) fn follows_unwatched_time(&self) -> bool {
        matches!(self, Self::Lost(None) | Self::ClockStep(1..))
    }
}

//! The kinds of event: records that hold no bytes.

use crate::wire::LineEvent;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Event {
    Parity,
    Framing,
    LineError,
    Break,
    Overrun,
    Lost,
    Settings,
    Disconnected,
    Reconnected,
    Marker,
    Unanswered,
    ClockStep,
    Silence,
}

impl Event {
    /// In the order of their discriminants.
    pub(crate) const ALL: [Self; 13] = [
        Self::Parity,
        Self::Framing,
        Self::LineError,
        Self::Break,
        Self::Overrun,
        Self::Lost,
        Self::Settings,
        Self::Disconnected,
        Self::Reconnected,
        Self::Marker,
        Self::Unanswered,
        Self::ClockStep,
        Self::Silence,
    ];

    /// The name used in JSON and in filters.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Parity => "parity",
            Self::Framing => "framing",
            Self::LineError => "line-error",
            Self::Break => "break",
            Self::Overrun => "overrun",
            Self::Lost => "lost",
            Self::Settings => "settings",
            Self::Disconnected => "disconnected",
            Self::Reconnected => "reconnected",
            Self::Marker => "marker",
            Self::Unanswered => "unanswered",
            Self::ClockStep => "clock-step",
            Self::Silence => "silence",
        }
    }

    /// Whether the event shows a problem.
    pub(crate) fn is_fault(self) -> bool {
        !matches!(
            self,
            Self::Settings | Self::Reconnected | Self::Marker | Self::ClockStep | Self::Silence
        )
    }
}

impl From<&LineEvent> for Event {
    fn from(event: &LineEvent) -> Self {
        match event {
            LineEvent::Parity => Self::Parity,
            LineEvent::Framing => Self::Framing,
            LineEvent::LineError => Self::LineError,
            LineEvent::Break => Self::Break,
            LineEvent::Overrun => Self::Overrun,
            LineEvent::Lost(_) => Self::Lost,
            LineEvent::Settings(_) => Self::Settings,
            LineEvent::Disconnected => Self::Disconnected,
            LineEvent::Reconnected => Self::Reconnected,
            LineEvent::Marker(_) => Self::Marker,
            LineEvent::ClockStep(_) => Self::ClockStep,
            LineEvent::Silence(_) => Self::Silence,
        }
    }
}

use super::LineSettings;

/// What a source can and cannot show, so that the link is not blamed for the source's habits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct SourceCapabilities {
    pub(crate) coverage: Coverage,
    /// Parity and framing errors would show as events. If not, their count is unknown, not zero.
    pub(crate) reports_line_errors: bool,
    /// The source is a text log, whose writer may have cut the CR or LF off each message.
    pub(crate) trims_line_ends: bool,
    /// The settings that the capture began with, where the source states them.
    pub(crate) settings: Option<LineSettings>,
}

impl SourceCapabilities {
    /// A source about which nothing is known.
    pub(crate) const UNKNOWN: Self = Self {
        coverage: Coverage::Unknown,
        reports_line_errors: false,
        trims_line_ends: false,
        settings: None,
    };
}

/// Whether a missing reply would mean anything.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Coverage {
    /// Only the traffic can tell.
    #[default]
    Unknown,
    /// Known to hear one side alone, as with `--host` and no `--device`.
    OneWay,
    /// Known to hear both sides: two taps, a bridge, a TCP or USB capture.
    BothWays,
}

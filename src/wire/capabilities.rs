//! What a source can and cannot show. Chunks and records carry this with them.

use super::notation::Notation;
use super::{Families, LineSettings};

/// The limits of a source. They keep an omission in the capture from being reported as a fault of
/// the link.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct SourceCapabilities {
    pub(crate) coverage: Coverage,
    /// Parity and framing errors appear as events. If not, their count is unknown, not zero.
    pub(crate) reports_line_errors: bool,
    /// The source is a text log, which may omit the CR or LF at the end of each message.
    pub(crate) trims_line_ends: bool,
    /// Lines of the file that may have held traffic could not be read, and were left out.
    pub(crate) has_unread_lines: bool,
    /// The file is text in no known format, so its characters were taken as the bytes.
    pub(crate) is_fallback_format: bool,
    /// The source is a few pasted strings, with no times or directions, rather than a capture.
    pub(crate) is_pasted_strings: bool,
    /// A pasted array has hex digits written as decimal numbers. The bytes are those that were
    /// meant, and not those that the program sends.
    pub(crate) has_hex_as_decimal: bool,
    /// The notation that pasted text came in.
    pub(crate) notation: Option<Notation>,
    /// The settings that the capture began with, where the source states them.
    pub(crate) settings: Option<LineSettings>,
    /// The families that the user has named, and the built-in ones. The decoder fills it in.
    pub(crate) families: Families,
}

impl SourceCapabilities {
    /// A source about which nothing is known.
    pub(crate) const UNKNOWN: Self = Self {
        coverage: Coverage::Unknown,
        reports_line_errors: false,
        trims_line_ends: false,
        has_unread_lines: false,
        is_fallback_format: false,
        is_pasted_strings: false,
        has_hex_as_decimal: false,
        notation: None,
        settings: None,
        families: Families::BUILT_IN,
    };
}

/// Which directions a source captures. A missing reply is a fault only if it would have been
/// captured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Coverage {
    /// Not known until traffic from the display appears.
    #[default]
    Unknown,
    /// One direction only, as with `--host` and no `--device`.
    OneWay,
    /// Both directions: two taps, a bridge, a TCP or USB capture.
    BothWays,
}

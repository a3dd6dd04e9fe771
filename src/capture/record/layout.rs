//! Encodes and decodes the parts of a recording that pcapng has no field for.
//!
//! Every later release must read these keys and comments. Add new ones, but never change one.

use std::fmt;
use std::time::Duration;

use crate::wire::{Coverage, Direction, LineEvent, SourceCapabilities, Time};

/// The version of the layout that this release writes.
pub(in crate::capture) const VERSION: u32 = 1;
/// The link type whose packets start with an RTAC header.
pub(in crate::capture) const RTAC_SERIAL: u16 = 250;
pub(in crate::capture) const RTAC_HEADER: usize = 12;
/// Where the RTAC header has its event code.
pub(in crate::capture) const EVENT_CODE_OFFSET: usize = 8;
/// The comment of an interface whose packets have no time.
pub(in crate::capture) const UNTIMED: &str = "tapline: untimed";
/// The packet option with the nanoseconds from the first byte to the last. pcapng leaves the codes
/// with the top bit set for local use.
pub(in crate::capture) const DURATION_OPTION: u16 = 0x8001;

// Event codes of the RTAC serial header.
const STATUS_CHANGE: u8 = 0;
const TX_START: u8 = 1;
const RX_START: u8 = 2;
const TX_END: u8 = 3;
const RX_END: u8 = 4;
const DATA_LOST: u8 = 5;
const FRAMING_ERROR: u8 = 7;
const PARITY_ERROR: u8 = 8;
const BREAK: u8 = 9;
const OVERFLOW: u8 = 10;

// Direction bits of pcapng's `epb_flags` option.
const INBOUND: u32 = 1;
const OUTBOUND: u32 = 2;

/// The section's comment, such as `tapline: format=1; hearing=both-ways; settings=9600 8N1`.
pub(in crate::capture) struct Header {
    pub(in crate::capture) version: u32,
    pub(in crate::capture) capabilities: SourceCapabilities,
}

impl Header {
    /// Parses the comment. Unknown keys, as from a later release, are ignored.
    pub(in crate::capture) fn parse(comment: &[u8]) -> Option<Self> {
        let mut items = str::from_utf8(comment).ok()?.strip_prefix("tapline: format=")?.split("; ");
        let version = items.next()?.parse().ok()?;
        let mut capabilities = SourceCapabilities::default();
        for item in items.filter_map(|item| item.split_once('=')) {
            match item {
                ("hearing", "one-way") => capabilities.coverage = Coverage::OneWay,
                ("hearing", "both-ways") => capabilities.coverage = Coverage::BothWays,
                ("line-errors", "reported") => capabilities.reports_line_errors = true,
                ("line-ends", "trimmed") => capabilities.trims_line_ends = true,
                ("settings", settings) => capabilities.settings = settings.parse().ok(),
                _ => {}
            }
        }
        Some(Self { version, capabilities })
    }
}

impl fmt::Display for Header {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let SourceCapabilities { coverage, reports_line_errors, trims_line_ends, settings, .. } =
            self.capabilities;
        write!(f, "tapline: format={}", self.version)?;
        match coverage {
            Coverage::Unknown => {}
            Coverage::OneWay => f.write_str("; hearing=one-way")?,
            Coverage::BothWays => f.write_str("; hearing=both-ways")?,
        }
        if reports_line_errors {
            f.write_str("; line-errors=reported")?;
        }
        if trims_line_ends {
            f.write_str("; line-ends=trimmed")?;
        }
        settings.map_or(Ok(()), |settings| write!(f, "; settings={settings}"))
    }
}

pub(super) fn rtac_header(time: Time, code: u8) -> [u8; RTAC_HEADER] {
    let since = time.since(Time::default());
    let mut header = [0; RTAC_HEADER];
    header[..4].copy_from_slice(&u32::try_from(since.as_secs()).unwrap_or(u32::MAX).to_be_bytes());
    header[4..8].copy_from_slice(&since.subsec_micros().to_be_bytes());
    header[EVENT_CODE_OFFSET] = code;
    header
}

/// The time in an RTAC header, if these bytes plausibly start with one.
pub(in crate::capture) fn parse_rtac_time(packet: &[u8]) -> Option<Time> {
    let &[a, b, c, d, e, f, g, h, ..=OVERFLOW, _, 0, 0] = packet.first_chunk()? else {
        return None;
    };
    let [seconds, micros] = [[a, b, c, d], [e, f, g, h]].map(u32::from_be_bytes).map(i64::from);
    (micros < 1_000_000).then_some(Time::from_nanos((seconds * 1_000_000 + micros) * 1000))
}

pub(super) fn direction_flags(direction: Direction) -> u32 {
    match direction {
        Direction::Host => OUTBOUND,
        Direction::Device => INBOUND,
        Direction::Unknown => 0,
    }
}

pub(in crate::capture) fn direction_from_flags(flags: u32) -> Direction {
    match flags & 3 {
        OUTBOUND => Direction::Host,
        INBOUND => Direction::Device,
        _ => Direction::Unknown,
    }
}

pub(super) fn data_code(sender: Direction) -> u8 {
    match sender {
        Direction::Host => TX_START,
        Direction::Device => RX_START,
        Direction::Unknown => STATUS_CHANGE,
    }
}

pub(in crate::capture) fn sender(code: u8) -> Direction {
    match code {
        TX_START | TX_END => Direction::Host,
        RX_START | RX_END => Direction::Device,
        _ => Direction::Unknown,
    }
}

/// An event's RTAC code, and a comment for details that the code cannot express.
pub(super) fn encode_event(event: &LineEvent) -> (u8, Option<String>) {
    let status = |comment: &str| (STATUS_CHANGE, Some(comment.to_owned()));
    match event {
        LineEvent::Parity => (PARITY_ERROR, None),
        LineEvent::Framing => (FRAMING_ERROR, None),
        LineEvent::Break => (BREAK, None),
        LineEvent::Overrun => (OVERFLOW, None),
        LineEvent::Lost(count) => (DATA_LOST, count.map(|count| format!("lost: {count}"))),
        LineEvent::LineError => status("line-error"),
        LineEvent::Disconnected => status("disconnected"),
        LineEvent::Reconnected => status("reconnected"),
        LineEvent::Settings(settings) => status(&format!("settings: {settings}")),
        LineEvent::Marker(note) => status(&format!("marker: {note}")),
        LineEvent::ClockStep(nanos) => status(&format!("clock-step: {nanos}")),
        LineEvent::Silence(length) => status(&format!("silence: {}", length.as_nanos())),
    }
}

#[inline]
pub(in crate::capture) fn decode_event(code: u8, comment: &[u8]) -> Option<LineEvent> {
    let text = || String::from_utf8_lossy(comment);
    Some(match code {
        PARITY_ERROR => LineEvent::Parity,
        FRAMING_ERROR => LineEvent::Framing,
        BREAK => LineEvent::Break,
        OVERFLOW => LineEvent::Overrun,
        DATA_LOST => LineEvent::Lost(text().strip_prefix("lost: ").and_then(|n| n.parse().ok())),
        STATUS_CHANGE if !comment.is_empty() => status_event(&text())?,
        _ => return None,
    })
}

/// Whether a comment on a packet without data belongs to its event, and is not a user's.
pub(in crate::capture) fn is_event_comment(code: u8, comment: &str) -> bool {
    code == STATUS_CHANGE || code == DATA_LOST && comment.starts_with("lost: ")
}

fn status_event(comment: &str) -> Option<LineEvent> {
    match comment.split_once(": ").unwrap_or((comment, "")) {
        ("line-error", _) => Some(LineEvent::LineError),
        ("disconnected", _) => Some(LineEvent::Disconnected),
        ("reconnected", _) => Some(LineEvent::Reconnected),
        ("settings", settings) => settings.parse().ok().map(LineEvent::Settings),
        ("clock-step", nanos) => nanos.parse().ok().map(LineEvent::ClockStep),
        ("silence", nanos) => nanos.parse().ok().map(Duration::from_nanos).map(LineEvent::Silence),
        ("marker", note) => Some(LineEvent::Marker(note.into())),
        _ => None,
    }
}

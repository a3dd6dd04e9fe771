//! The second pass: writes a record's summary, notes and fields. Each family describes its own
//! frames. This file adds the notes that all families share, and describes noise and events.

use super::{Attempt, Body, Record};
use crate::protocol::mistakes::matching_mistakes;
use crate::protocol::secret::{may_be_secret_fragment, may_hold_secret};
use crate::protocol::{CR, Check, ETX, Frame, FrameNote, Meaning, Status};
use crate::wire::LineEvent;
use crate::wire::diff::{Change, diff};
use crate::wire::text::{Escaped, Hex, Visible, hex_value, is_printable};

/// How many bytes of noise a summary shows, so that it fits on one row.
const NOISE_SHOWN: usize = 24;
/// How many differences from another attempt a note lists, so that it fits on one row.
const CHANGES_SHOWN: usize = 4;
/// Noise this short cannot hold a PIN, so it is always shown.
const MAX_HARMLESS_NOISE: usize = 3;

impl Record<'_> {
    /// Replaces `meaning` with this record's, reusing its buffers.
    pub(crate) fn explain(&self, meaning: &mut Meaning) {
        meaning.clear();
        match &self.body {
            Body::Frame(frame) => self.explain_frame(frame, meaning),
            Body::Noise { is_allowed } => explain_noise(self.bytes, *is_allowed, meaning),
            Body::Line(event) => explain_event(event, meaning),
            Body::Unanswered(request) => {
                meaning.append("no reply");
                if let Some(address) = request.address {
                    meaning
                        .append(format_args!(" from {} {address}", request.family.info().display));
                }
                if let Some(n) = self.pairing.reply_to {
                    meaning.append(format_args!(" to frame {n}"));
                }
                if let Some(command) = request.command {
                    meaning.append(format_args!(" ({command})"));
                }
            }
        }
        if self.pairing.is_sent {
            meaning.note("sent by tapline");
        }
    }

    fn explain_frame(&self, frame: &Frame, meaning: &mut Meaning) {
        let protocol = frame.family.protocol();
        protocol.explain(frame, self.bytes, meaning);
        meaning.close_fields(frame.check, self.bytes.len());
        match (frame.note, frame.check) {
            (Some(FrameNote::NoLineEnd), Some(check))
                if check.received == u16::from(CR) && !check.is_valid() =>
            {
                let expected = check.show_computed();
                meaning.note(format_args!(
                    "the checksum is missing: expected {expected} before the closing CR"
                ));
            }
            (Some(note), _) => meaning.note(describe_note(note)),
            (None, _) => {}
        }
        // A checksum mistake can match by chance. If a later retry has different bytes, the real
        // cause was damage on the line.
        let was_damaged_in_transit = |check: &Check| {
            let differs = |other: Attempt<'_>| {
                other.bytes.get(check.covered()) != self.bytes.get(check.covered())
            };
            self.attempt.filter(|other| other.n > self.n).is_some_and(differs)
        };
        if let Some(check) =
            frame.check.filter(|check| !check.is_valid() && !was_damaged_in_transit(check))
        {
            explain_checksum(frame, check, self.bytes, meaning);
        }
        if self.pairing.echo {
            meaning.note("an exact copy of the request: the line echoes what is sent");
        }
        if let Some(other) = self.attempt {
            let is_secret =
                [self.bytes, other.bytes].iter().any(|b| protocol.holds_secret(frame, b));
            meaning.note(self.difference(other, is_secret));
        }
    }

    /// Describes how the damaged one of two attempts differs from the other.
    fn difference(&self, other: Attempt<'_>, is_secret: bool) -> String {
        let (intro, intended, received) = if other.n < self.n {
            (format!("frame {} is a damaged copy of this one", other.n), self.bytes, other.bytes)
        } else {
            (format!("compared with its retry, frame {}", other.n), other.bytes, self.bytes)
        };
        let changes = diff(intended, received);
        let word = |change| describe_change(change, intended, received, is_secret);
        let mut words: Vec<_> = changes.iter().take(CHANGES_SHOWN).map(word).collect();
        if changes.len() > CHANGES_SHOWN {
            words.push(format!("and {} more", changes.len() - CHANGES_SHOWN));
        }
        format!("{intro}: {}", words.join("; "))
    }
}

fn describe_change(change: &Change, intended: &[u8], received: &[u8], is_secret: bool) -> String {
    let (at, was, is) = (
        change.intended.start,
        &intended[change.intended.clone()],
        &received[change.received.clone()],
    );
    match (was, is) {
        _ if is_secret => format!("byte {at} differs"),
        (&[was], &[is]) => {
            let bits = ["one bit", "two bits"].get((was ^ is).count_ones() as usize - 1);
            format!("byte {at}: {was:02X} became {is:02X}, {}", bits.unwrap_or(&"several bits"))
        }
        (_, []) => format!("byte {at}: {} was lost", Hex(was)),
        ([], _) => format!("byte {at}: {} was added", Hex(is)),
        _ => format!("byte {at}: {} became {}", Hex(was), Hex(is)),
    }
}

/// Adds notes on the programming mistakes that would give the received checksum.
fn explain_checksum(frame: &Frame, check: Check, bytes: &[u8], meaning: &mut Meaning) {
    let digits = bytes.get(check.place().start..).and_then(|rest| rest.get(..2));
    if check.place().len() == 1 && digits.and_then(hex_value) == Some(check.computed.into()) {
        meaning
            .note("the checksum is right, but was sent as two hex characters in place of one byte");
    } else if frame.status == Status::Bad && frame.note.is_none() {
        let is_one_bit = (check.received_u32() ^ check.computed_u32()).is_power_of_two();
        let (alternative, max_notes) =
            if is_one_bit { (", or if one bit was flipped", 1) } else { ("", 2) };
        for mistakes in matching_mistakes(frame.family, check, bytes, 1).into_iter().take(max_notes)
        {
            meaning.note(format_args!("the checksum matches if {mistakes}{alternative}"));
        }
    }
}

fn describe_note(note: FrameNote) -> &'static str {
    match note {
        FrameNote::CutShort => "cut short: it stops before its end",
        FrameNote::NoLineEnd => "the closing CR is missing; many logs leave it out",
        FrameNote::WrongLength => {
            "wrong length: bytes were lost or added, or the sender miscounted"
        }
        FrameNote::BadDelimiter => "a delimiter or header byte is missing, damaged or out of place",
        FrameNote::UnknownFormat => {
            "its content matches no known layout: a byte was lost, added or damaged"
        }
        FrameNote::TimedOut => "the sender stopped part way; the display gives up after 2 s",
        FrameNote::OtherRule => {
            "the checksum matches only the other rule, not the one set by --pioneer-rule or used by this display so far"
        }
        FrameNote::RuleChanged => {
            "three replies in a row match this rule: was the display swapped?"
        }
        FrameNote::UnprovenLayout => {
            "no checksum matches; the layout of a reply's checksum is inferred, and no reply on this link has confirmed it"
        }
        FrameNote::ConflictsWithOverride => {
            "its terminator does not match the mode set by --beka-mode"
        }
        FrameNote::IncludesUnframed => {
            "the checksum also covers the unframed bytes before this batch"
        }
        FrameNote::ExcludesUnframed => {
            "a display that received the unframed bytes before this batch would add them to the checksum, and refuse it"
        }
    }
}

fn explain_noise(bytes: &[u8], is_allowed: bool, meaning: &mut Meaning) {
    let (count, shown) = (bytes.len(), &bytes[..bytes.len().min(NOISE_SHOWN)]);
    let more = if count > shown.len() { "..." } else { "" };
    let plural = if count == 1 { "" } else { "s" };
    meaning.append(format_args!("{count} byte{plural} outside any frame"));
    let mut pieces = shown.split_inclusive(|&byte| byte == ETX);
    if !is_allowed && (may_hold_secret(bytes) || pieces.any(may_be_secret_fragment)) {
        return meaning.append(": ****");
    }
    // Noise that is at least three quarters hex digits is not shown. It may be part of a frame that
    // held a PIN.
    let is_mostly_text =
        bytes.iter().filter(|byte| byte.is_ascii_hexdigit()).count() * 4 < count * 3;
    if is_allowed
        || is_mostly_text && shown.iter().all(|&byte| is_printable(byte) || b"\r\n".contains(&byte))
    {
        meaning.append(format_args!(": \"{}\"{more}", Escaped(shown)));
    } else if count <= MAX_HARMLESS_NOISE || is_mostly_text {
        let shown = &shown[..shown.len().min(NOISE_SHOWN / 2)];
        meaning.append(format_args!(
            ": {}{}",
            Hex(shown),
            if count > shown.len() { " ..." } else { "" }
        ));
    }
    if is_allowed {
        meaning.note("the protocol allows such text between commands");
    }
}

fn explain_event(event: &LineEvent, meaning: &mut Meaning) {
    match event {
        LineEvent::Parity => meaning.append("parity error"),
        LineEvent::Framing => meaning.append("framing error"),
        LineEvent::LineError => meaning.append("parity or framing error"),
        LineEvent::Break => meaning.append("break"),
        LineEvent::Overrun => meaning.append("overrun: the receiver dropped bytes"),
        LineEvent::Lost(Some(count)) => meaning.append(format_args!("{count} bytes lost here")),
        LineEvent::Lost(None) => meaning.append("bytes lost here"),
        LineEvent::Settings(settings) => meaning.append(format_args!("line settings: {settings}")),
        LineEvent::Disconnected => meaning.append("disconnected"),
        LineEvent::Reconnected => meaning.append("reconnected"),
        LineEvent::Marker(note) => meaning.append(format_args!("marker: {}", Visible(note))),
        LineEvent::ClockStep(nanos) => {
            let seconds = nanos.unsigned_abs() as f64 / 1e9;
            let way = if *nanos > 0 { "forward" } else { "back, which timestamps do not follow" };
            meaning.append(format_args!("the computer's clock stepped {seconds:.3} s {way}"));
        }
        LineEvent::Silence(length) => {
            meaning.append(format_args!("no traffic for {} s", length.as_secs_f64()));
        }
    }
}

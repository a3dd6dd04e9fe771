//! The second pass: a record in plain words. Families word their own frames; this adds what they
//! have in common, and words the records that are no frames.

use super::{Attempt, Body, Record};
use crate::protocol::secret::may_hold_secret;
use crate::protocol::slip::slips;
use crate::protocol::{CR, Check, Frame, FrameNote, Meaning, Status};
use crate::wire::LineEvent;
use crate::wire::diff::{Change, diff};
use crate::wire::text::{Escaped, Hex, Visible, hex_value, is_printable};

/// How much of a run of noise its summary shows.
const NOISE_SHOWN: usize = 24;
/// How many differences from another attempt are spelt out.
const CHANGES_SHOWN: usize = 4;

impl Record<'_> {
    /// Replaces `meaning` with this record's, reusing its buffers.
    pub(crate) fn explain(&self, meaning: &mut Meaning) {
        meaning.clear();
        match &self.body {
            Body::Frame(frame) => self.explain_frame(frame, meaning),
            Body::Noise { excused } => explain_noise(self.bytes, *excused, meaning),
            Body::Line(event) => explain_event(event, meaning),
            Body::Unanswered(request) => {
                meaning.say("no reply");
                if let Some(address) = request.address {
                    meaning.say(format_args!(" from {} {address}", request.family.info().display));
                }
                if let Some(n) = self.pairing.reply_to {
                    meaning.say(format_args!(" to frame {n}"));
                }
                if let Some(command) = request.command {
                    meaning.say(format_args!(" ({command})"));
                }
            }
        }
    }

    fn explain_frame(&self, frame: &Frame, meaning: &mut Meaning) {
        let protocol = frame.family.protocol();
        protocol.explain(frame, self.bytes, meaning);
        meaning.close_fields(frame.check, self.bytes.len());
        match (frame.remark, frame.check) {
            (Some(FrameNote::NoLineEnd), Some(check))
                if check.received == u16::from(CR) && !check.holds() =>
            {
                let due = check.rule.show(check.computed);
                meaning.note(format_args!(
                    "the check is missing: {due} was due before the closing CR"
                ));
            }
            (Some(remark), _) => meaning.note(remark_words(remark)),
            (None, _) => {}
        }
        // A slip can fit by chance. A repeat that got through shows what really happened.
        let is_accident = |check: &Check| {
            let differs = |other: Attempt<'_>| {
                other.bytes.get(check.covered()) != self.bytes.get(check.covered())
            };
            self.attempt.filter(|other| other.n > self.n).is_some_and(differs)
        };
        if let Some(check) = frame.check.filter(|check| !check.holds() && !is_accident(check)) {
            explain_check(frame, check, self.bytes, meaning);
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

    /// How the damaged one of two attempts differs from the other.
    fn difference(&self, other: Attempt<'_>, is_secret: bool) -> String {
        let (lead, meant, received) = if other.n < self.n {
            (format!("frame {} was this, damaged", other.n), self.bytes, other.bytes)
        } else {
            (format!("against its repeat, frame {}", other.n), other.bytes, self.bytes)
        };
        let changes = diff(meant, received);
        let word = |change| change_words(change, meant, received, is_secret);
        let mut words: Vec<_> = changes.iter().take(CHANGES_SHOWN).map(word).collect();
        if changes.len() > CHANGES_SHOWN {
            words.push(format!("and {} more", changes.len() - CHANGES_SHOWN));
        }
        format!("{lead}: {}", words.join("; "))
    }
}

fn change_words(change: &Change, meant: &[u8], received: &[u8], is_secret: bool) -> String {
    let (at, was, is) =
        (change.meant.start, &meant[change.meant.clone()], &received[change.received.clone()]);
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

/// Says which slip would give the check received.
fn explain_check(frame: &Frame, check: Check, bytes: &[u8], meaning: &mut Meaning) {
    let digits = bytes.get(check.place().start..).and_then(|rest| rest.get(..2));
    if check.rule.wire_len() == 1 && digits.and_then(hex_value) == Some(check.computed.into()) {
        meaning.note("the check is right, but was sent as two hex characters in place of one byte");
    } else if frame.status == Status::Bad && frame.remark.is_none() {
        let is_one_bit = (check.received ^ check.computed).is_power_of_two();
        let (hedge, most) = if is_one_bit { (", or if one bit was flipped", 1) } else { ("", 2) };
        for slip in slips(frame.family, check, bytes, 1).into_iter().take(most) {
            meaning.note(format_args!("the check matches if {slip}{hedge}"));
        }
    }
}

fn remark_words(remark: FrameNote) -> &'static str {
    match remark {
        FrameNote::CutShort => "cut short: it stops before its end",
        FrameNote::NoLineEnd => "the closing CR is missing; many logs leave it out",
        FrameNote::WrongLength => {
            "wrong length: bytes were lost or added, or the sender miscounted"
        }
        FrameNote::BadDelimiter => "a delimiter or header byte is missing, damaged or out of place",
        FrameNote::BadShape => "its content fits no known form: a byte was lost, added or damaged",
        FrameNote::TimedOut => "the sender stopped part way; the display gives up after 2 s",
        FrameNote::OtherRule => {
            "it fits only the other rule, not the one that was pinned or that this display has shown"
        }
        FrameNote::RuleChanged => "three replies in a row fit this rule: was the display swapped?",
        FrameNote::UnprovenLayout => {
            "no check fits; the layout of a reply's check is inferred, and this link has not shown it"
        }
        FrameNote::AgainstPin => "its terminator is not of the mode that --beka-mode pins",
        FrameNote::CountsStrays => "the check also covers the stray bytes before this batch",
        FrameNote::IgnoresStrays => {
            "a display that heard the stray bytes before this batch would count them, and refuse it"
        }
    }
}

fn explain_noise(bytes: &[u8], excused: bool, meaning: &mut Meaning) {
    let (count, shown) = (bytes.len(), &bytes[..bytes.len().min(NOISE_SHOWN)]);
    let more = if count > shown.len() { "..." } else { "" };
    let plural = if count == 1 { "" } else { "s" };
    meaning.say(format_args!("{count} byte{plural} outside any frame"));
    if !excused && may_hold_secret(bytes) {
        return;
    }
    // Digits may be what is left of a frame that held a PIN, and are no use to a reader anyway.
    let is_wordy = bytes.iter().filter(|byte| byte.is_ascii_hexdigit()).count() * 4 < count * 3;
    if excused
        || is_wordy && shown.iter().all(|&byte| is_printable(byte) || b"\r\n".contains(&byte))
    {
        meaning.say(format_args!(": \"{}\"{more}", Escaped(shown)));
    } else if count <= 3 || is_wordy {
        let shown = &shown[..shown.len().min(NOISE_SHOWN / 2)];
        meaning.say(format_args!(
            ": {}{}",
            Hex(shown),
            if count > shown.len() { " ..." } else { "" }
        ));
    }
    if excused {
        meaning.note("the protocol allows such text between commands");
    }
}

fn explain_event(event: &LineEvent, meaning: &mut Meaning) {
    match event {
        LineEvent::Parity => meaning.say("parity error"),
        LineEvent::Framing => meaning.say("framing error"),
        LineEvent::LineError => meaning.say("parity or framing error"),
        LineEvent::Break => meaning.say("break"),
        LineEvent::Overrun => meaning.say("overrun: the receiver dropped bytes"),
        LineEvent::Lost(Some(count)) => meaning.say(format_args!("{count} bytes lost here")),
        LineEvent::Lost(None) => meaning.say("bytes lost here"),
        LineEvent::Settings(settings) => meaning.say(format_args!("line settings: {settings}")),
        LineEvent::Disconnected => meaning.say("disconnected"),
        LineEvent::Reconnected => meaning.say("reconnected"),
        LineEvent::Marker(note) => meaning.say(format_args!("marker: {}", Visible(note))),
    }
}

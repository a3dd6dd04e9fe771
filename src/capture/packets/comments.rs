//! Turns the packet comments that people write in Wireshark into markers.

use std::time::Duration;

use super::Packet;
use crate::capture::Output;
use crate::capture::record::layout::{self, RTAC_HEADER, RTAC_SERIAL};
use crate::wire::{Chunk, Direction, LineEvent, Time};

/// Bounds the memory for comments that come before any serial data.
const MAX_WAITING: usize = 256;

/// A comment as a marker, at the time of its packet's last byte.
pub(super) struct Comment {
    time: Option<Time>,
    marker: LineEvent,
}

impl Comment {
    /// The comments of a packet, without the one that tapline itself may have written.
    pub(super) fn all<'a>(
        packet: &'a Packet<'_>,
        texts: impl Iterator<Item = &'a [u8]>,
    ) -> impl Iterator<Item = Self> {
        let time = packet.time.map(|time| time + Duration::from_nanos(packet.duration));
        texts.enumerate().filter_map(move |(index, text)| {
            let text = String::from_utf8_lossy(text);
            let own_lines = if index == 0 { own_lines(packet, &text) } else { 0 };
            let lines = text.trim_end_matches('\0').lines().skip(own_lines).map(str::trim);
            let note = lines.filter(|line| !line.is_empty()).collect::<Vec<_>>().join(" ");
            (!note.is_empty()).then_some(Self { time, marker: LineEvent::Marker(note) })
        })
    }

    pub(super) fn on<'a>(&'a self, link: &'a str) -> Chunk<'a> {
        Chunk::event(Direction::Unknown, self.time, &self.marker).on(link)
    }
}

/// How many lines of a packet's first comment tapline wrote: for an event, or for an exported record.
fn own_lines(packet: &Packet<'_>, text: &str) -> usize {
    match (packet.link_type, packet.data.len()) {
        (RTAC_SERIAL, RTAC_HEADER) => {
            let code = packet.data[layout::EVENT_CODE_OFFSET];
            if layout::is_event_comment(code, text) { usize::MAX } else { 0 }
        }
        (RTAC_SERIAL, _) => is_meaning(text).into(),
        _ => 0,
    }
}

/// Whether the text starts like `NEC ok, received 77, computed 77: `.
fn is_meaning(text: &str) -> bool {
    text.split_once(": ").is_some_and(|(head, summary)| {
        head.contains(", received ") && head.contains(", computed ")
            || [" unchecked", " malformed", " event"].iter().any(|status| head.ends_with(status))
            || head == "noise" && summary.contains(" outside any frame")
    })
}

/// Comments on network and USB packets. They go on the link that last had data, once there is one.
#[derive(Default)]
pub(super) struct WaitingComments(Vec<Comment>);

impl WaitingComments {
    pub(super) fn push(&mut self, comment: Comment, out: &mut Output) {
        if self.0.len() == MAX_WAITING {
            return out.warn_once("some packet comments before the first data are not shown");
        }
        self.0.push(comment);
        self.release(out);
    }

    #[inline]
    pub(super) fn release(&mut self, out: &mut Output) {
        if !self.0.is_empty()
            && let Some(link) = out.latest_link().map(str::to_owned)
        {
            self.0.drain(..).for_each(|comment| out.push(comment.on(&link)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::capture::Recorder;
    use crate::capture::testing::{QUERY, read};
    use crate::wire::{Content, SourceCapabilities};

    #[test]
    fn a_users_comment_follows_its_packet_and_taplines_own_is_left_out() {
        for (comment, note) in [
            ("looks bad: the lift\r\nstarts", Some("looks bad: the lift starts")),
            ("Pioneer unchecked: GAA\nwhy?", Some("why?")),
            ("NEC ok, received 77, computed 77: get power", None),
        ] {
            let mut recorder = Recorder::new(Vec::new(), SourceCapabilities::UNKNOWN).unwrap();
            let chunk = Chunk::new(Direction::Host, None, QUERY);
            recorder.write_record(chunk, comment, Duration::ZERO).unwrap();
            let got = read(recorder.get_mut());
            let marker = note.map(|note| LineEvent::Marker(note.into()));
            assert_eq!(got.chunks.get(1).map(|it| it.content), marker.as_ref().map(Content::Event));
        }
    }
}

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
            let mut lines = text.trim_end_matches('\0').lines().map(str::trim).peekable();
            lines.next_if(|first| index == 0 && is_own(packet, first));
            let note = lines.filter(|line| !line.is_empty()).collect::<Vec<_>>().join(" ");
            (!note.is_empty()).then(|| Self { time, marker: LineEvent::Marker(note) })
        })
    }

    pub(super) fn on<'a>(&'a self, link: &'a str) -> Chunk<'a> {
        Chunk::event(Direction::Unknown, self.time, &self.marker).on(link)
    }
}

/// Whether this is the first comment of an event in a recording, or of a record in an export.
fn is_own(packet: &Packet<'_>, text: &str) -> bool {
    if packet.link_type != RTAC_SERIAL {
        return false;
    }
    if packet.data.len() == RTAC_HEADER {
        return layout::is_event_comment(packet.data[layout::EVENT_CODE_OFFSET], text);
    }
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

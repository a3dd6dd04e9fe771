//! Writes up what one link has carried as records, each tied to those before it.

use std::mem;
use std::time::Duration;

use super::pairing::{Heard, Missed, RequestTracker};
use super::{Body, Output, Pairing, Record, Settings};
use crate::protocol::framer::FrameMatch;
use crate::protocol::{Frame, Status};
use crate::wire::{Direction, LineEvent, Time};

/// Bytes of one wire, with the stamps of the reads that held the first and the last of them.
#[derive(Clone, Copy)]
pub(super) struct Run<'a> {
    pub(super) wire: Direction,
    pub(super) time: Option<Time>,
    pub(super) end: Option<Time>,
    pub(super) bytes: &'a [u8],
}

pub(super) struct RecordBuilder {
    pub(super) link: String,
    pub(super) pairing: RequestTracker,
    /// The stamp of the last byte that is in a record.
    last_byte: Option<Time>,
}

impl RecordBuilder {
    pub(super) fn new(link: &str, settings: &Settings) -> Self {
        Self {
            link: link.to_owned(),
            pairing: RequestTracker::new(settings.capabilities.coverage),
            last_byte: None,
        }
    }

    pub(super) fn frame(&mut self, found: &mut FrameMatch, run: Run<'_>, out: &mut Output<'_>) {
        let Run { wire, time, end, bytes } = run;
        let (status, gap) = (found.frame.status, self.gap_before(&run));
        // What the log has cut off was on the line, so the exchange went as if it were here.
        if out.capabilities.trims_line_ends && found.frame.lacks_only_line_end() {
            found.frame.status = Status::Ok;
        }
        let mut heard = Heard { found, wire, time, end, gap, bytes };
        self.pairing.expire(time);
        let pairing = self.pairing.tie(&mut heard);
        self.missed(out);
        let (link, attempt) = (&*self.link, self.pairing.attempt());
        let body = Body::Frame(Frame { status, ..heard.found.frame });
        let n = out.report(&mut Record {
            n: 0,
            link,
            wire,
            time,
            gap,
            bytes,
            body,
            pairing,
            attempt,
            capabilities: out.capabilities,
        });
        self.pairing.remember(n, &heard, &pairing);
    }

    pub(super) fn noise(&mut self, run: Run<'_>, excused: bool, out: &mut Output<'_>) {
        let (Run { wire, time, bytes, .. }, gap) = (run, self.gap_before(&run));
        self.pairing.expire(time);
        if !excused {
            self.pairing.hear_noise(wire, bytes.len());
        }
        self.missed(out);
        let record = out.empty_record(&self.link, wire, time, Body::Noise { excused });
        out.report(&mut Record { bytes, gap, ..record });
    }

    pub(super) fn event(
        &mut self,
        event: &LineEvent,
        wire: Direction,
        time: Option<Time>,
        out: &mut Output<'_>,
    ) {
        self.pairing.expire(time);
        self.missed(out);
        if event.is_discontinuity() {
            self.pairing.forgive();
        }
        let mut record = out.empty_record(&self.link, wire, time, Body::Line(event));
        out.report(&mut record);
    }

    /// Reports the requests that have been given up.
    #[inline]
    pub(super) fn missed(&mut self, out: &mut Output<'_>) {
        while let Some(Missed { n, frame, time }) = self.pairing.next_missed() {
            let (wire, pairing) =
                (frame.sender.opposite(), Pairing { reply_to: Some(n), ..Pairing::default() });
            let record = out.empty_record(&self.link, wire, time, Body::Unanswered(frame));
            out.report(&mut Record { pairing, ..record });
        }
    }

    /// The silence before a run, whose end is then the link's last byte.
    fn gap_before(&mut self, run: &Run<'_>) -> Option<Duration> {
        let before = mem::replace(&mut self.last_byte, run.end);
        Some(run.time?.since(before?))
    }
}

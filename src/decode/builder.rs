//! Builds one link's records from its frames, noise and line events, and adds their pairing.

use std::mem;
use std::time::Duration;

use super::buffer::TimedBytes;
use super::pairing::{IncomingFrame, RequestTracker, UnansweredRequest};
use super::sink::RecordSink;
use super::{Body, DecoderSettings, Pairing, Record};
use crate::protocol::Status;
use crate::protocol::framer::FrameMatch;
use crate::wire::{Direction, LineEvent, Time};

pub(super) struct RecordBuilder {
    pub(super) link: String,
    pub(super) tracker: RequestTracker,
    /// The timestamp of the last byte that has been reported.
    last_byte: Option<Time>,
    /// The timestamp of the latest bytes that tapline itself sent.
    sent_at: Option<Time>,
    reports_timeouts: bool,
}

impl RecordBuilder {
    pub(super) fn new(link: &str, settings: &DecoderSettings) -> Self {
        Self {
            link: link.to_owned(),
            tracker: RequestTracker::new(settings.capabilities.coverage),
            last_byte: None,
            sent_at: None,
            reports_timeouts: !settings.has_own_timeouts,
        }
    }

    #[inline(always)]
    pub(super) fn report_frame(
        &mut self,
        found: &mut FrameMatch,
        timed: TimedBytes<'_>,
        out: &mut RecordSink<'_>,
    ) {
        let TimedBytes { wire, time, end, bytes } = timed;
        let (status, gap) = (found.frame.status, self.gap_before(&timed));
        // The line end was sent and only the log omits it, so pair the frame as a valid one. The
        // record keeps the original status.
        if out.capabilities.trims_line_ends && found.frame.lacks_only_line_end() {
            found.frame.status = Status::Ok;
        }
        let mut incoming = IncomingFrame { found, wire, time, end, gap, bytes };
        self.tracker.expire(time);
        let mut pairing = self.tracker.pair(&mut incoming);
        pairing.is_sent = self.is_sent(wire, time);
        self.report_unanswered(out);
        let (link, attempt) = (&*self.link, self.tracker.attempt());
        let mut frame = incoming.found.frame;
        frame.status = status;
        let body = Body::Frame(frame);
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
        self.tracker.remember(n, &incoming, &pairing);
    }

    pub(super) fn report_noise(
        &mut self,
        timed: TimedBytes<'_>,
        is_allowed: bool,
        out: &mut RecordSink<'_>,
    ) {
        let (TimedBytes { wire, time, bytes, .. }, gap) = (timed, self.gap_before(&timed));
        self.tracker.expire(time);
        if !is_allowed {
            self.tracker.note_noise(wire, bytes.len());
        }
        self.report_unanswered(out);
        let record = out.empty_record(&self.link, wire, time, Body::Noise { is_allowed });
        let pairing = Pairing { is_sent: self.is_sent(wire, time), ..Pairing::default() };
        out.report(&mut Record { bytes, gap, pairing, ..record });
    }

    pub(super) fn report_event(
        &mut self,
        event: &LineEvent,
        wire: Direction,
        time: Option<Time>,
        out: &mut RecordSink<'_>,
    ) {
        if event.is_sent_mark() {
            self.sent_at = time;
            return;
        }
        if event.follows_unwatched_time() {
            self.tracker.cancel_timeouts();
        }
        self.tracker.expire(time);
        self.report_unanswered(out);
        if event.is_discontinuity() {
            self.tracker.cancel_timeouts();
        }
        let mut record = out.empty_record(&self.link, wire, time, Body::Line(event));
        out.report(&mut record);
    }

    /// Reports an `unanswered` event for each request that has timed out.
    #[inline]
    pub(super) fn report_unanswered(&mut self, out: &mut RecordSink<'_>) {
        while let Some(request) = self.tracker.next_unanswered() {
            if self.reports_timeouts {
                self.report_timeout(&request, out);
            }
        }
    }

    #[cold]
    pub(super) fn report_timeout(&self, request: &UnansweredRequest, out: &mut RecordSink<'_>) {
        let UnansweredRequest { n, frame, time } = *request;
        let (wire, pairing) =
            (frame.sender.opposite(), Pairing { reply_to: Some(n), ..Pairing::default() });
        let record = out.empty_record(&self.link, wire, time, Body::Unanswered(frame));
        out.report(&mut Record { pairing, ..record });
    }

    fn is_sent(&self, wire: Direction, time: Option<Time>) -> bool {
        self.sent_at.is_some() && self.sent_at == time && wire == Direction::Host
    }

    /// Returns the silence before `timed`, and moves `last_byte` to its end.
    fn gap_before(&mut self, timed: &TimedBytes<'_>) -> Option<Duration> {
        let before = mem::replace(&mut self.last_byte, timed.end);
        Some(timed.time?.since(before?))
    }
}

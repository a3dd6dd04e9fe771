//! One end of a live link: sends, receives, and decodes both directions.

use std::io;
use std::mem;
use std::time::Duration;

use super::sent::{SentRecord, SentRecords, Wait};
use crate::decode::{Decoder, DecoderSettings, OwnedRecord, Record};
use crate::protocol::Families;
use crate::wire::{Chunk, Chunks, Direction, LineEvent, LineSettings, Time};

/// Limits each read, so that a stop request or a progress update is handled promptly.
const MAX_READ_WAIT: Duration = Duration::from_millis(100);
/// A pause this long ends a reply whose end no framer finds. It is more than one character at 300
/// baud, plus a USB adapter's 16 ms read interval.
pub(super) const REPLY_GAP: Duration = Duration::from_millis(60);
/// A reply that has started in time may end this much after its timeout. NEC's longest frame takes
/// half as long at 9600 baud.
const MAX_OVERTIME: Duration = Duration::from_millis(500);

/// The connection to the peer, and the clock: a real port, or a simulator on a virtual clock.
pub(crate) trait Transport {
    fn now(&self) -> Time;

    /// Writes `bytes`, and returns the time at which the last one will have been transmitted.
    fn write(&mut self, bytes: &[u8]) -> io::Result<Time>;

    /// Waits up to `timeout` for one read, and adds it to `received` with the direction `peer`.
    fn read(&mut self, timeout: Duration, peer: Direction, received: &mut Chunks);

    /// Changes the line settings, if the transport has any.
    fn configure(&mut self, _settings: LineSettings) -> io::Result<()> {
        Ok(())
    }
}

/// Displays and records a session, and can stop it.
pub(crate) trait Watcher {
    fn traffic(&mut self, chunks: &Chunks);
    fn record(&mut self, record: &Record<'_>);
    /// Prints a finding, such as a reply that differs.
    fn report(&mut self, finding: &str);
    fn warn(&mut self, warning: &str);
    /// Updates the progress line.
    fn progress(&mut self, text: String);
    /// Called before each wait, so that output can be flushed.
    fn idle(&mut self);
    fn is_stopped(&self) -> bool;
}

/// What one call of [`Session::listen`] received from the peer.
#[derive(Default)]
pub(crate) struct Received {
    pub(crate) chunks: Chunks,
    /// The records that were completed, except line events and adapter echoes.
    pub(crate) records: Vec<OwnedRecord>,
}

pub(crate) struct Session<'a> {
    transport: &'a mut dyn Transport,
    pub(crate) watcher: &'a mut dyn Watcher,
    /// Whether this end is the controller or the display.
    side: Direction,
    pub(super) families: Families,
    decoder: Decoder,
    /// The time to which the decoder was last advanced.
    decoder_time: Time,
    records: Records,
    /// How many bytes have been sent.
    sent_len: u64,
    /// When the peer's latest bytes came.
    last_received: Time,
    last_send_failed: bool,
}

impl<'a> Session<'a> {
    pub(crate) fn new(
        transport: &'a mut dyn Transport,
        watcher: &'a mut dyn Watcher,
        side: Direction,
        settings: DecoderSettings,
    ) -> Self {
        let (decoder, decoder_time) = (Decoder::with(settings), transport.now());
        Self {
            transport,
            watcher,
            side,
            families: settings.families,
            decoder,
            decoder_time,
            records: Records::default(),
            sent_len: 0,
            last_received: decoder_time,
            last_send_failed: false,
        }
    }

    pub(crate) fn now(&self) -> Time {
        self.transport.now()
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.watcher.is_stopped()
    }

    /// Sends `bytes`, and returns the time at which the last one will have been transmitted, or
    /// `None` if the write failed. A failure does not end the session, because a crashed display
    /// may come back.
    pub(crate) fn send(&mut self, bytes: &[u8]) -> Option<Time> {
        let time = self.now();
        let written = self.transport.write(bytes);
        let previous_send_failed = mem::replace(&mut self.last_send_failed, written.is_err());
        match &written {
            Ok(_) if bytes.is_empty() => {}
            Ok(_) => {
                let mut sent = Chunks::default();
                sent.push(Chunk::new(self.side, Some(time), bytes));
                self.sent_len += bytes.len() as u64;
                self.process(&sent);
            }
            Err(_) if previous_send_failed => {}
            Err(error) => self.watcher.warn(&format!("cannot send ({error}); continuing")),
        }
        written.ok()
    }

    /// Changes the line settings, and records the change.
    pub(crate) fn configure(&mut self, settings: LineSettings) -> io::Result<()> {
        self.transport.configure(settings)?;
        let mut change = Chunks::default();
        change.push(Chunk::event(self.side, Some(self.now()), &LineEvent::Settings(settings)));
        self.process(&change);
        Ok(())
    }

    /// Waits for one read until `until`. It may return earlier with nothing.
    pub(crate) fn listen(&mut self, until: Time) -> Received {
        let mut chunks = Chunks::default();
        self.watcher.idle();
        // Ignore a deadline that the decoder has already passed, or the caller would busy-loop.
        let deadline = self.decoder.deadline().filter(|&deadline| deadline > self.decoder_time);
        let until = deadline.map_or(until, |deadline| deadline.min(until));
        let timeout =
            if self.records.received.is_empty() { until.since(self.now()) } else { Duration::ZERO };
        self.transport.read(timeout.min(MAX_READ_WAIT), self.side.opposite(), &mut chunks);
        self.process(&chunks);
        self.decoder_time = self.now();
        if !chunks.is_empty() {
            self.last_received = self.decoder_time;
        }
        self.decoder
            .advance(self.decoder_time, record_sink(self.watcher, &mut self.records, self.side));
        Received { chunks, records: mem::take(&mut self.records.received) }
    }

    /// Listens until `until` or a stop request, and passes everything received to `each`.
    pub(crate) fn wait(&mut self, until: Time, mut each: impl FnMut(Received)) {
        while self.now() < until && !self.is_stopped() {
            each(self.listen(until));
        }
    }

    /// The peer's bytes that the decoder has not emitted yet.
    pub(crate) fn pending_bytes(&self) -> &[u8] {
        self.decoder
            .pending()
            .find(|pending| pending.wire != self.side)
            .map_or(&[], |pending| pending.bytes)
    }

    /// Flushes the decoder, and returns the peer's remaining records.
    pub(crate) fn finish(&mut self) -> Vec<OwnedRecord> {
        self.decoder.finish(record_sink(self.watcher, &mut self.records, self.side));
        self.watcher.idle();
        mem::take(&mut self.records.received)
    }

    fn process(&mut self, chunks: &Chunks) {
        if !chunks.is_empty() {
            self.watcher.traffic(chunks);
        }
        for chunk in chunks.iter() {
            self.decoder.feed(chunk, record_sink(self.watcher, &mut self.records, self.side));
        }
    }
}

/// Timeouts, for a command that has its own. With these, its rows show the requests as unanswered
/// that its totals count.
impl Session<'_> {
    /// Call it before the first request. Only [`end_wait`](Self::end_wait) then reports a timeout.
    pub(super) fn take_over_timeouts(&mut self) {
        self.decoder.leave_timeouts_to_caller();
    }

    /// The offset of the next byte to be sent.
    pub(super) fn sent_len(&self) -> u64 {
        self.sent_len
    }

    /// The request that the decoder has paired with `reply`, or else the last one before it.
    pub(super) fn request_of(&self, reply: &OwnedRecord) -> Option<&SentRecord> {
        self.records.sent.answered_by(reply)
    }

    /// When the wait ends. A reply that has started in time is read up to the next pause.
    pub(super) fn deadline(&self, wait: &Wait) -> Time {
        let latest = if self.has_undecoded_bytes(wait) { MAX_OVERTIME } else { Duration::ZERO };
        (self.last_received + REPLY_GAP).clamp(wait.deadline, wait.deadline + latest)
    }

    /// Whether the wait is over, and `listen` has returned all that came during it.
    pub(super) fn has_timed_out(&mut self, wait: &Wait) -> bool {
        if self.now() < self.deadline(wait) {
            return false;
        }
        if self.has_undecoded_bytes(wait) {
            self.decoder.flush(&mut record_sink(self.watcher, &mut self.records, self.side));
        }
        self.records.received.is_empty()
    }

    /// Stops waiting for a reply. `is_unanswered` adds that event, if the request is a frame.
    pub(super) fn end_wait(&mut self, wait: &Wait, mut is_unanswered: bool) {
        let now = self.now();
        for SentRecord { n, frame, .. } in self.records.sent.of(wait) {
            let unanswered = frame.filter(|_| mem::take(&mut is_unanswered)).zip(Some(now));
            self.decoder.end_wait(*n, unanswered, &mut |record| self.watcher.record(record));
        }
    }

    /// Whether the decoder still holds the request, or bytes that came during the wait.
    fn has_undecoded_bytes(&self, wait: &Wait) -> bool {
        self.records.sent.decoded_len() < wait.request.end
            || self
                .decoder
                .pending()
                .any(|it| it.wire != self.side && it.time <= Some(wait.deadline))
    }
}

#[derive(Default)]
struct Records {
    sent: SentRecords,
    /// Those that have not been returned to the caller yet.
    received: Vec<OwnedRecord>,
}

fn record_sink(
    watcher: &mut dyn Watcher,
    records: &mut Records,
    side: Direction,
) -> impl FnMut(&Record<'_>) {
    move |record| {
        watcher.record(record);
        match record {
            Record { bytes: [], .. } => {}
            _ if record.wire == side => records.sent.push(record),
            _ if record.pairing.echo => {}
            _ => records.received.push(record.into()),
        }
    }
}

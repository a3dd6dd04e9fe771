//! One end of a live conversation, decoded as it goes.

use std::io;
use std::mem;
use std::time::Duration;

use crate::decode::{Decoder, Pairing, Record, Settings};
use crate::protocol::Frame;
use crate::wire::{Chunk, Chunks, Direction, Time};

/// The longest that a stop, or progress, has to wait.
const TICK: Duration = Duration::from_millis(100);

/// The way to the peer, and the clock: a port, or a simulator on a virtual clock.
pub(crate) trait Line {
    fn now(&self) -> Time;

    /// Says when the last byte will have left.
    fn write(&mut self, bytes: &[u8]) -> io::Result<Time>;

    /// Waits up to `timeout` for one read, which is labelled `peer`.
    fn read(&mut self, timeout: Duration, peer: Direction, heard: &mut Chunks);
}

/// Whoever shows and records a session, and may end it.
pub(crate) trait Watcher {
    fn traffic(&mut self, chunks: &Chunks);
    fn record(&mut self, record: &Record<'_>);
    /// A finding, in words.
    fn report(&mut self, finding: &str);
    fn warn(&mut self, warning: &str);
    /// Says how far the work has come.
    fn progress(&mut self, text: String);
    /// Called before each wait: the moment to flush.
    fn idle(&mut self);
    fn is_stopped(&self) -> bool;
}

/// A record that owns its bytes.
#[derive(Clone, Debug)]
pub(crate) struct Seen {
    pub(crate) n: u64,
    pub(crate) direction: Direction,
    pub(crate) time: Option<Time>,
    pub(crate) bytes: Vec<u8>,
    pub(crate) frame: Option<Frame>,
    pub(crate) pairing: Pairing,
}

impl From<&Record<'_>> for Seen {
    fn from(record: &Record<'_>) -> Self {
        Self {
            n: record.n,
            direction: record.direction(),
            time: record.time,
            bytes: record.bytes.to_vec(),
            frame: record.frame().copied(),
            pairing: record.pairing,
        }
    }
}

impl Seen {
    pub(crate) fn is_valid(&self) -> bool {
        self.frame.is_some_and(|frame| frame.status.is_valid())
    }
}

/// What has come from the peer.
#[derive(Default)]
pub(crate) struct Heard {
    pub(crate) chunks: Chunks,
    /// The records that are now certain, without events and an adapter's echoes.
    pub(crate) records: Vec<Seen>,
}

pub(crate) struct Session<'a> {
    line: &'a mut dyn Line,
    pub(crate) watcher: &'a mut dyn Watcher,
    /// The part that we play.
    side: Direction,
    decoder: Decoder,
    /// The time that the decoder was last told.
    told: Time,
    records: Vec<Seen>,
    is_cut_off: bool,
}

impl<'a> Session<'a> {
    pub(crate) fn new(
        line: &'a mut dyn Line,
        watcher: &'a mut dyn Watcher,
        side: Direction,
        settings: Settings,
    ) -> Self {
        let (decoder, told) = (Decoder::with(settings), line.now());
        Self { line, watcher, side, decoder, told, records: Vec::new(), is_cut_off: false }
    }

    pub(crate) fn now(&self) -> Time {
        self.line.now()
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.watcher.is_stopped()
    }

    /// Says when the last byte will have left, or `None` if the peer is not there to take it.
    /// That does not end the session: a display that has crashed may come back.
    pub(crate) fn send(&mut self, bytes: &[u8]) -> Option<Time> {
        let time = self.now();
        let written = self.line.write(bytes);
        let was_cut_off = mem::replace(&mut self.is_cut_off, written.is_err());
        match &written {
            Ok(_) if bytes.is_empty() => {}
            Ok(_) => {
                let mut sent = Chunks::default();
                sent.push(Chunk::new(self.side, Some(time), bytes));
                self.take(&sent);
            }
            Err(_) if was_cut_off => {}
            Err(error) => self.watcher.warn(&format!("cannot send ({error}); trying on")),
        }
        written.ok()
    }

    /// Waits for one read, or a short while, but not beyond `until`.
    pub(crate) fn listen(&mut self, until: Time) -> Heard {
        let mut chunks = Chunks::default();
        self.watcher.idle();
        // Waking for a deadline that the decoder has already passed would only spin.
        let deadline = self.decoder.deadline().filter(|&deadline| deadline > self.told);
        let until = deadline.map_or(until, |deadline| deadline.min(until));
        let timeout =
            if self.records.is_empty() { until.since(self.now()) } else { Duration::ZERO };
        self.line.read(timeout.min(TICK), self.side.opposite(), &mut chunks);
        self.take(&chunks);
        self.told = self.now();
        self.decoder.advance(self.told, sink(self.watcher, &mut self.records, self.side));
        Heard { chunks, records: mem::take(&mut self.records) }
    }

    /// Listens until `until` or a stop, and hands `each` all that comes.
    pub(crate) fn wait(&mut self, until: Time, mut each: impl FnMut(Heard)) {
        while self.now() < until && !self.is_stopped() {
            each(self.listen(until));
        }
    }

    /// The peer's bytes that are in no record yet.
    pub(crate) fn undecided(&self) -> &[u8] {
        self.decoder.pending().find(|held| held.wire != self.side).map_or(&[], |held| held.bytes)
    }

    /// Ends the decoding, and gives the peer's records that were still held.
    pub(crate) fn finish(&mut self) -> Vec<Seen> {
        self.decoder.finish(sink(self.watcher, &mut self.records, self.side));
        self.watcher.idle();
        mem::take(&mut self.records)
    }

    fn take(&mut self, chunks: &Chunks) {
        if !chunks.is_empty() {
            self.watcher.traffic(chunks);
        }
        for chunk in chunks.iter() {
            self.decoder.feed(chunk, sink(self.watcher, &mut self.records, self.side));
        }
    }
}

fn sink(
    watcher: &mut dyn Watcher,
    records: &mut Vec<Seen>,
    side: Direction,
) -> impl FnMut(&Record<'_>) {
    move |record| {
        watcher.record(record);
        if record.wire != side && !record.bytes.is_empty() && !record.pairing.echo {
            records.push(record.into());
        }
    }
}

//! The decoding end of the pipeline: chunks from the queue, records to the consumer.

use std::mem;
use std::time::{Duration, Instant};

use super::hub::Hub;
use super::stop::Stop;
use super::swapped::Swapped;
use super::{Consumer, Pace, Status};
use crate::cli::{Failure, Result};
use crate::decode::{Decoder, Record, Settings};
use crate::filter::Filter;
use crate::port::now;
use crate::report::Export;
use crate::sync::lock;
use crate::wire::{Chunks, Time};

/// The longest wait between two calls of [`Consumer::caught_up`].
const IDLE: Duration = Duration::from_millis(100);
/// A silent pipe may only be a slow network. So its silence counts at once for no more than it
/// takes to release the last frame from the decoder's merge window...
const PIPE_TRUST: Duration = Duration::from_millis(40);
/// ...and beyond that only after this long.
const PIPE_DOUBT: Duration = Duration::from_secs(2);

/// Everything that happens to a record.
pub(super) struct View<'a, C> {
    pub(super) hub: &'a Hub,
    pub(super) consumer: &'a mut C,
    pub(super) filter: Option<Filter>,
    pub(super) hidden: u64,
    pub(super) export: Option<Export>,
    pub(super) stop: Stop,
    /// Gone once it has warned.
    pub(super) swapped: Option<Swapped>,
    pub(super) failure: Option<Failure>,
}

impl<C: Consumer> View<'_, C> {
    pub(super) fn run(mut self, settings: Settings) -> Result<()> {
        let hub = self.hub;
        let mut decoder = Decoder::with(settings);
        let mut batch = Chunks::default();
        let mut clock = Clock::default();
        let mut is_open = true;
        while is_open && !self.is_done() {
            hub.view.wait(clock.reply_timeout(hub, decoder.deadline()));
            // Read before the queue is, so that no chunk from before this time can follow.
            let time = clock.read(hub);
            is_open = hub.view.take(&mut batch);
            clock.note(&batch);
            for chunk in batch.iter() {
                decoder.feed(chunk, |record| self.accept(record));
            }
            if let Some(time) = time.filter(|_| batch.is_empty() || hub.pace == Pace::Line) {
                decoder.advance(time, |record| self.accept(record));
            }
            self.catch_up(&decoder);
        }
        decoder.finish(|record| self.accept(record));
        if let Some(swapped) = self.swapped.take_if(|swapped| swapped.is_likely()) {
            hub.say(swapped.warning());
        }
        self.stop.finish(hub);
        self.catch_up(&decoder);
        let exported = self.export.map_or(Ok(()), Export::finish);
        self.failure.map_or(Ok(exported?), Err)
    }

    fn is_done(&self) -> bool {
        self.failure.is_some() || self.stop.is_reached()
    }

    #[inline]
    fn accept(&mut self, record: &Record<'_>) {
        if self.failure.is_some() || !self.stop.admits(record) {
            return;
        }
        let is_selected = self.filter.as_ref().is_none_or(|filter| filter.matches(record));
        if !is_selected {
            self.hidden += 1;
            self.consumer.filtered_out(record);
        } else if let Err(failure) = self.deliver(record) {
            self.failure = Some(failure);
        }
        self.stop.observe(record, is_selected, self.hub);
        if let Some(swapped) = self.swapped.take_if(|swapped| swapped.observe(record)) {
            self.hub.say(swapped.warning());
        }
    }

    fn deliver(&mut self, record: &Record<'_>) -> Result<()> {
        if let Some(export) = &mut self.export {
            export.write(record)?;
        }
        self.consumer.record(record)
    }

    fn catch_up(&mut self, decoder: &Decoder) {
        let status = Status { hidden: self.hidden, ..*lock(&self.hub.status) };
        let pending: Vec<_> = decoder.pending().collect();
        let exported = self.export.as_mut().map_or(Ok(()), Export::flush).map_err(Failure::from);
        if let Err(failure) = exported.and(self.consumer.caught_up(&status, &pending)) {
            self.failure.get_or_insert(failure);
        }
        let messages = mem::take(&mut *lock(&self.hub.messages));
        messages.into_iter().for_each(|message| self.consumer.message(message));
    }
}

/// Tells how long the source has been silent, on the source's own clock.
#[derive(Default)]
struct Clock {
    /// The last stamp, and when it got here.
    last: Option<(Time, Instant)>,
}

impl Clock {
    fn note(&mut self, batch: &Chunks) {
        let last = batch.len().checked_sub(1).and_then(|last| batch.get(last)?.time);
        self.last = last.map(|time| (time, Instant::now())).or(self.last);
    }

    fn read(&self, hub: &Hub) -> Option<Time> {
        match hub.pace {
            Pace::File => None,
            Pace::Line => Some(now()),
            Pace::Pipe => self.last.map(|(time, arrived)| {
                let silence = arrived.elapsed();
                time + silence.min(PIPE_TRUST).max(silence.saturating_sub(PIPE_DOUBT))
            }),
        }
    }

    /// How long to wait for chunks, given when the decoder next has something to settle.
    fn reply_timeout(&self, hub: &Hub, deadline: Option<Time>) -> Duration {
        let least = Duration::from_millis(if hub.pace == Pace::Line { 1 } else { 10 });
        let left = deadline.zip(self.read(hub)).map(|(deadline, time)| deadline.since(time));
        left.map_or(IDLE, |left| left.clamp(least, IDLE))
    }
}

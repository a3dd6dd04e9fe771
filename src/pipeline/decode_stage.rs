//! The decoding loop: takes chunks from the queue, and passes records to the outputs and the sink.

use std::sync::Arc;

use super::failure::{Failure, Result};
use super::outputs::Outputs;
use super::shared::SourceKind;
use super::sink::{RecordSink, RunStatus};
use super::source_clock::SourceClock;
use super::swapped::SwapDetector;
use crate::decode::{Decoder, DecoderSettings, Record};
use crate::filter::Filter;
use crate::sync::lock;
use crate::wire::Chunks;

pub(super) struct DecodeStage<'a, S> {
    outputs: Outputs,
    sink: &'a mut S,
    filter: Option<Filter>,
    hidden: u64,
    /// `None` once it has warned.
    swap_detector: Option<SwapDetector>,
    failure: Option<Failure>,
}

impl<'a, S: RecordSink> DecodeStage<'a, S> {
    pub(super) fn new(
        outputs: Outputs,
        filter: Option<Filter>,
        has_named_wires: bool,
        sink: &'a mut S,
    ) -> Self {
        let swap_detector = Some(SwapDetector::new(has_named_wires));
        Self { outputs, sink, filter, hidden: 0, swap_detector, failure: None }
    }

    /// Runs until the queue is closed, a stop condition is met or an output fails.
    pub(super) fn run(mut self, settings: DecoderSettings) -> Result<()> {
        let shared = Arc::clone(&self.outputs.shared);
        let mut decoder = Decoder::with(settings);
        let mut batch = Chunks::default();
        let mut clock = SourceClock::new(shared.kind);
        let mut is_open = true;
        while is_open && self.failure.is_none() && !self.outputs.stop.is_reached() {
            shared.decode_queue.wait(clock.wait_time(decoder.deadline()));
            // The clock is read before the queue, so that no later batch has an earlier timestamp.
            let now = clock.now();
            is_open = shared.decode_queue.take(&mut batch);
            clock.observe(&batch);
            for chunk in batch.iter() {
                decoder.feed(chunk, |record| self.accept(record));
            }
            if let Some(now) = now.filter(|_| batch.is_empty() || shared.kind == SourceKind::Port) {
                decoder.advance(now, |record| self.accept(record));
            }
            self.flush(&decoder);
        }
        decoder.finish(|record| self.accept(record));
        if let Some(detector) = self.swap_detector.take_if(|detector| detector.is_likely()) {
            shared.notify(detector.warning());
        }
        self.outputs.stop.warn_if_unused(&shared);
        self.flush(&decoder);
        let exported = self.outputs.close_export();
        self.failure.map_or(exported, Err)
    }

    #[inline]
    fn accept(&mut self, record: &Record<'_>) {
        if self.failure.is_some() || !self.outputs.stop.admits(record) {
            return;
        }
        if let Err(failure) = self.deliver(record) {
            self.failure = Some(failure);
        }
        if let Some(detector) = self.swap_detector.take_if(|detector| detector.observe(record)) {
            self.outputs.shared.notify(detector.warning());
        }
    }

    #[inline]
    fn deliver(&mut self, record: &Record<'_>) -> Result<()> {
        let is_selected = self.filter.as_ref().is_none_or(|filter| filter.matches(record));
        self.outputs.record(record, is_selected)?;
        if is_selected {
            return self.sink.record(record);
        }
        self.hidden += 1;
        self.sink.filtered_out(record);
        Ok(())
    }

    fn flush(&mut self, decoder: &Decoder) {
        let progress = *lock(&self.outputs.shared.progress);
        let status = RunStatus { progress, hidden: self.hidden };
        let pending: Vec<_> = decoder.pending().collect();
        if let Err(failure) = self.outputs.flush_export().and(self.sink.flush(&status, &pending)) {
            self.failure.get_or_insert(failure);
        }
        self.outputs.shared.take_notices().into_iter().for_each(|notice| self.sink.notice(notice));
    }
}

//! The decoding loop: takes chunks from the queue, and passes records to the outputs and the sink.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::failure::{Failure, Result};
use super::outputs::Outputs;
use super::shared::SourceKind;
use super::sink::{RecordSink, RunStatus};
use super::source::Source;
use super::source_clock::SourceClock;
use super::swapped::SwapDetector;
use crate::decode::{Decoder, DecoderSettings, Record};
use crate::filter::Filter;
use crate::sync::lock;
use crate::wire::Chunks;

pub(super) struct DecodeStage<'a, S> {
    outputs: Outputs,
    /// `None` once it has failed in a bridge.
    sink: Option<&'a mut S>,
    is_bridge: bool,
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
        source: &Source,
        sink: &'a mut S,
    ) -> Self {
        let swap_detector = Some(SwapDetector::new(source.has_named_wires));
        let (sink, is_bridge) = (Some(sink), source.is_bridge);
        Self { outputs, sink, is_bridge, filter, hidden: 0, swap_detector, failure: None }
    }

    /// Runs until the queue is closed, a stop condition is met or, except in a bridge, an output
    /// fails.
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
        if self.outputs.stop.is_reached() {
            // Otherwise a bridge would outlive a failure to close the export.
            shared.stop();
        }
        let exported = self.outputs.close_export();
        self.failure.map_or(exported, Err)
    }

    #[inline]
    fn accept(&mut self, record: &Record<'_>) {
        if self.failure.is_some() || !self.outputs.stop.admits(record) {
            return;
        }
        self.deliver(record);
        if let Some(detector) = self.swap_detector.take_if(|detector| detector.observe(record)) {
            self.outputs.shared.notify(detector.warning());
        }
    }

    #[inline]
    fn deliver(&mut self, record: &Record<'_>) {
        let is_selected = self.filter.as_ref().is_none_or(|filter| filter.matches(record));
        if let Err(failure) = self.outputs.record(record, is_selected) {
            self.on_export_failure(failure);
        }
        let Some(sink) = &mut self.sink else { return };
        if !is_selected {
            self.hidden += 1;
            sink.filtered_out(record);
        } else if let Err(failure) = sink.record(record) {
            self.on_sink_failure(failure);
        }
    }

    fn flush(&mut self, decoder: &Decoder) {
        let progress = *lock(&self.outputs.shared.progress);
        let status = RunStatus { progress, hidden: self.hidden };
        let pending: Vec<_> = decoder.pending().collect();
        if let Err(failure) = self.outputs.flush_export() {
            self.on_export_failure(failure);
        }
        if self.outputs.shared.has_lost_ui.load(Ordering::Relaxed) {
            self.sink = None;
        }
        if let Some(Err(failure)) = self.sink.as_mut().map(|sink| sink.flush(&status, &pending)) {
            self.on_sink_failure(failure);
        }
        for notice in self.outputs.shared.take_notices() {
            match &mut self.sink {
                Some(sink) => sink.notice(notice),
                None => notice.print(),
            }
        }
    }

    #[cold]
    fn on_export_failure(&mut self, failure: Failure) {
        if self.is_bridge {
            self.outputs.abandon_export();
            self.outputs.shared.bridge_outlives("export", failure);
        } else {
            self.failure.get_or_insert(failure);
        }
    }

    /// A bridge goes on decoding, because its export and its stop conditions need the records.
    #[cold]
    fn on_sink_failure(&mut self, failure: Failure) {
        if self.is_bridge {
            self.sink = None;
            self.outputs.shared.bridge_outlives("output", failure);
        } else {
            self.failure.get_or_insert(failure);
        }
    }
}

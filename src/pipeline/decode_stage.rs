//! The decoding loop: takes chunks from the queue, and passes records to the outputs and the sink.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::cut::{Cut, CutConfig};
use super::failure::{Failure, Result};
use super::outputs::Outputs;
use super::shared::SourceKind;
use super::sink::{RecordSink, RunStatus};
use super::source::Source;
use super::source_clock::SourceClock;
use super::suggestion::FamilySuggester;
use super::swapped::SwapDetector;
use crate::decode::{Decoder, DecoderSettings, Record, Redactor};
use crate::filter::Filter;
use crate::sync::lock;
use crate::wire::Chunks;

pub(super) struct DecodeStage<'a, O, S> {
    outputs: Outputs,
    /// Gets the same records as the sink.
    observe: O,
    /// `None` once it has failed in a bridge.
    sink: Option<&'a mut S>,
    is_bridge: bool,
    cut: Option<Box<Cut>>,
    filter: Option<Filter>,
    /// For the sink. The export has its own.
    redactor: Option<Redactor>,
    hidden: u64,
    /// `None` once it has warned.
    swap_detector: Option<SwapDetector>,
    suggester: FamilySuggester,
    failure: Option<Failure>,
}

impl<'a, O: FnMut(&Record<'_>), S: RecordSink> DecodeStage<'a, O, S> {
    pub(super) fn new(
        outputs: Outputs,
        cut: CutConfig,
        filter: Option<Filter>,
        source: &Source,
        observe: O,
        sink: &'a mut S,
    ) -> Self {
        let swap_detector = Some(SwapDetector::new(source.has_named_wires));
        let (sink, is_bridge) = (Some(sink), source.is_bridge);
        let (cut, redactor) =
            (Cut::new(cut).map(Box::new), outputs.redacts.then(Redactor::default));
        Self {
            outputs,
            observe,
            sink,
            is_bridge,
            cut,
            filter,
            redactor,
            hidden: 0,
            swap_detector,
            suggester: FamilySuggester::default(),
            failure: None,
        }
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
            let new_family = lock(&shared.new_family).take();
            if let Some(family) = new_family {
                decoder.change_families([family].into_iter().collect(), |it| self.accept(it));
            }
            batch.for_each_in_order(|chunk| decoder.feed(chunk, |record| self.accept(record)));
            if let Some(now) = now.filter(|_| batch.is_empty() || shared.kind == SourceKind::Port) {
                decoder.advance(now, |record| self.accept(record));
            }
            self.flush(&decoder);
            self.suggest_family(false);
            if self.cut.as_mut().zip(now).is_some_and(|(cut, now)| cut.has_ended(now)) {
                shared.stop();
            }
        }
        decoder.finish(|record| self.accept(record));
        if let Some(detector) = self.swap_detector.take_if(|detector| detector.is_likely()) {
            shared.notify(detector.warning());
        }
        self.outputs.stop.warn_if_unused(&shared);
        let cut = self.cut.as_ref().map_or(Ok(()), |cut| cut.finish(&shared));
        self.flush(&decoder);
        self.suggest_family(true);
        if self.outputs.stop.is_reached() {
            // Otherwise a bridge would outlive a failure to close the export.
            shared.stop();
        }
        let exported = self.outputs.close_export();
        self.failure.map_or(exported.and(cut), Err)
    }

    #[inline]
    fn accept(&mut self, record: &Record<'_>) {
        if self.cut.as_mut().is_some_and(|cut| !cut.is_in_range(record)) {
            return self.outputs.alert(record);
        }
        if self.failure.is_some() || !self.outputs.stop.admits(record) {
            return;
        }
        match self.cut {
            Some(_) => self.deliver_cut(record),
            None => self.deliver(record),
        }
        self.outputs.observe(record);
        self.suggester.observe(record);
        if let Some(detector) = self.swap_detector.take_if(|detector| detector.observe(record)) {
            self.outputs.shared.notify(detector.warning());
        }
    }

    #[inline(never)]
    fn deliver_cut(&mut self, record: &Record<'_>) {
        let Some(mut cut) = self.cut.take() else { return };
        let shared = Arc::clone(&self.outputs.shared);
        cut.select(record, &shared, |kept| {
            if self.failure.is_none() && !self.outputs.stop.is_reached() {
                self.deliver(kept);
            }
        });
        self.cut = Some(cut);
    }

    #[inline(always)]
    fn deliver(&mut self, record: &Record<'_>) {
        let is_selected = self.filter.as_ref().is_none_or(|filter| filter.matches(record));
        if let Err(failure) = self.outputs.record(record, is_selected) {
            self.on_export_failure(failure);
        }
        let Some(sink) = &mut self.sink else { return };
        let redacted = self.redactor.as_mut().and_then(|redactor| redactor.redact(record));
        let record = redacted.as_ref().unwrap_or(record);
        if !is_selected {
            self.hidden += 1;
            return sink.filtered_out(record);
        }
        (self.observe)(record);
        if let Err(failure) = sink.record(record) {
            self.on_sink_failure(failure);
        }
    }

    fn suggest_family(&mut self, has_ended: bool) {
        if let Some((sink, family)) = self.sink.as_mut().zip(self.suggester.poll(has_ended)) {
            sink.suggest(family);
        }
    }

    fn flush(&mut self, decoder: &Decoder) {
        let progress = *lock(&self.outputs.shared.progress);
        let hidden = self.hidden + self.cut.as_ref().map_or(0, |cut| cut.hidden());
        let status = RunStatus { progress, hidden };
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
            self.outputs.shared.fail_bridge_part("export", failure);
        } else {
            self.failure.get_or_insert(failure);
        }
    }

    /// A bridge goes on decoding, because its export and its stop conditions need the records.
    #[cold]
    fn on_sink_failure(&mut self, failure: Failure) {
        if self.is_bridge {
            self.sink = None;
            self.outputs.shared.fail_bridge_part("output", failure);
        } else {
            self.failure.get_or_insert(failure);
        }
    }
}

//! Opens a pipeline, starts its threads, and waits for them to end. The *reader* reads the source,
//! the *recorder* saves the raw traffic, and the *decoder* passes records to a *sink*, such as the
//! printer or the UI.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread;
use std::time::Duration;

use super::config::PipelineConfig;
use super::cut::CutConfig;
use super::decode_stage::DecodeStage;
use super::failure::Result;
use super::handle::PipelineHandle;
use super::outputs::Outputs;
use super::sender::ChunkSender;
use super::shared::{Shared, SourceKind};
use super::shutdown::Watchdog;
use super::sink::RecordSink;
use super::source::{LineControl, Source, SourceConfig};
use super::threaded_sink::ThreadedSink;
use super::threads::{ScopedWorker, Worker, catch_panic};
use crate::decode::{DecoderSettings, Record};
use crate::filter::Filter;
use crate::wire::{Chunks, Notice, SourceCapabilities};

/// An open source with its recording and its export, ready to run.
pub(crate) struct Pipeline {
    source: Source,
    sender: ChunkSender,
    decoding: DecoderSettings,
    cut: CutConfig,
    filter: Option<Filter>,
    outputs: Outputs,
}

impl Pipeline {
    pub(crate) fn open(source: &SourceConfig, mut config: PipelineConfig) -> Result<Self> {
        config.output.validate(&source.paths())?;
        let opened = source.open()?;
        if opened.kind == SourceKind::File {
            config.cut.find_dates(source)?;
        }
        Self::new(opened, config)
    }

    /// For a source that is already open. The caller has validated `config.output`.
    pub(crate) fn new(source: Source, config: PipelineConfig) -> Result<Self> {
        let PipelineConfig { decoding, cut, filter, output, stop } = config;
        let outputs = Outputs::create(&output, stop, source.kind, source.capabilities)?;
        let sender = ChunkSender::new(Arc::clone(&outputs.shared));
        let decoding = DecoderSettings { capabilities: source.capabilities, ..decoding };
        Ok(Self { source, sender, decoding, cut, filter, outputs })
    }

    /// The name of the source's files or ports.
    pub(crate) fn title(&self) -> &str {
        &self.source.title
    }

    pub(crate) fn kind(&self) -> SourceKind {
        self.source.kind
    }

    /// What the source can show, as known when it was opened. Records carry later changes.
    pub(crate) fn capabilities(&self) -> SourceCapabilities {
        self.source.capabilities
    }

    pub(crate) fn handle(&self) -> PipelineHandle {
        let (shared, sender) = (Arc::clone(&self.outputs.shared), self.sender.clone());
        PipelineHandle { shared, sender }
    }

    /// Lets a UI send frames and change the rate. `None` unless the source is a port.
    pub(crate) fn line_control(&self) -> Option<Arc<LineControl>> {
        self.source.control.clone().inspect(|control| control.enable(self.decoding))
    }

    /// Keeps the latest live traffic in memory while there is no recording, for
    /// [`PipelineHandle::start_recording`]. A failed recording then no longer ends the run.
    pub(crate) fn keep_backlog(&self) {
        if self.kind().is_live() {
            self.outputs.shared.recording.keep_backlog(self.capabilities());
        }
    }

    /// Runs until the source ends, a stop condition is met or a signal comes. When it returns, the
    /// recording and the export are closed.
    ///
    /// For a file, `sink` runs on its own thread. It then gets neither the records that the filter
    /// hides nor the bytes that are not in a record yet.
    pub(crate) fn run(self, sink: &mut (impl RecordSink + Send)) -> Result<()> {
        self.run_with(|_| {}, sink)
    }

    /// As [`run`](Self::run). `observe` gets the sink's records too, but on the decoder's thread.
    pub(crate) fn run_with(
        self,
        observe: impl FnMut(&Record<'_>),
        sink: &mut (impl RecordSink + Send),
    ) -> Result<()> {
        if self.kind().is_live() {
            let _watchdog = Watchdog::start(&self.outputs.shared, || {});
            self.run_stages(observe, sink)
        } else {
            // The sink gets its own thread because it takes over 40% of the processor time
            // (measured with perf, for `decode` and `doctor` on the capture of `benches/peer.py`).
            ThreadedSink::run(sink, |threaded| self.run_stages(observe, threaded))
        }
    }

    /// Runs on another thread while `ui` runs on this one, and stops when `ui` returns. A bridge
    /// goes on if `ui` fails or panics.
    ///
    /// `on_end` gets the result as soon as the run ends, which may be long before `ui` returns.
    /// If `ui` does not return after a signal, `before_exit` runs and the process is ended.
    pub(crate) fn run_behind_ui<S: RecordSink + Send>(
        self,
        sink: &mut S,
        on_end: impl FnOnce(&mut S, &Result<()>) + Send,
        ui: impl FnOnce() -> Result<()>,
        before_exit: fn(),
    ) -> Result<()> {
        let shared = Arc::clone(&self.outputs.shared);
        let _watchdog = Watchdog::start(&shared, before_exit);
        let is_bridge = self.source.is_bridge;
        thread::scope(|scope| {
            let decoder = ScopedWorker::spawn("decoder", scope, || {
                let result = self.run_stages(|_| {}, sink);
                on_end(sink, &result);
                result
            })?;
            match catch_panic("UI", ui) {
                Err(failure) if is_bridge && !shared.is_stopping() => {
                    shared.has_lost_ui.store(true, Ordering::Relaxed);
                    shared.fail_bridge_part("UI", failure);
                    decoder.join()
                }
                ui_result => {
                    shared.stop();
                    decoder.join().and(ui_result)
                }
            }
        })
    }

    /// Starts the reader and the recorder, and decodes on this thread.
    fn run_stages(
        self,
        observe: impl FnMut(&Record<'_>),
        sink: &mut impl RecordSink,
    ) -> Result<()> {
        let Self { source, sender, decoding, cut, filter, outputs } = self;
        let shared = Arc::clone(&outputs.shared);
        let is_bridge = source.is_bridge;
        let recorder = outputs.start_recorder(is_bridge);
        let stage = DecodeStage::new(outputs, cut, filter, &source, observe, &mut *sink);
        // A file gets a reader thread too, because reading takes 19% of the processor time and
        // decoding 71% (measured with perf, for `decode -f bad` on the capture of
        // `benches/peer.py`).
        let read = move |_: &Shared| (source.read)(&sender);
        let mut reader = Worker::spawn("reader", &shared, read, Shared::close_queues);
        // Wait for a port's reader to end, so that it closes its port and removes a
        // pseudo-terminal's symlink. Do not wait for any other reader: it may be blocked in a read.
        if shared.kind != SourceKind::Port {
            reader.detach();
        }

        let decode_result = catch_panic("decoder", || stage.run(decoding));
        if let Err(failure) = &decode_result
            && is_bridge
            && !shared.is_stopping()
        {
            shared.fail_bridge_part("decoder", failure.clone());
            wait_without_decoding(&shared);
        }
        shared.stop();
        drop((reader, recorder));
        shared.take_notices().into_iter().for_each(|notice| sink.notice(notice));
        shared.result().and(decode_result)
    }
}

/// Prints notices until the readers have ended. It keeps a bridge open after its decoder's panic.
fn wait_without_decoding(shared: &Shared) {
    let mut discarded = Chunks::default();
    while shared.decode_queue.take(&mut discarded) {
        shared.take_notices().iter().for_each(Notice::print);
        shared.decode_queue.wait(Duration::MAX);
    }
}

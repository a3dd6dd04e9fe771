//! The one path from a source to whoever wants its records.
//!
//! ```text
//! source's threads ─┬─ queue ─ recording thread ─ file
//!                   └─ queue ─ decoder ─ filter ─ stop conditions ─ export, consumer
//! ```
//!
//! Each queue has its own bound, so a stage that stalls holds up no other. A file or a pipe waits
//! for room; a line cannot, so the stage that is behind gets a `Lost` event. For a file, a `courier`
//! can move the consumer to a thread of its own.

mod backlog;
mod courier;
mod hub;
mod queue;
mod stop;
mod swapped;
mod tape;
#[cfg(test)]
mod tests;
mod view;

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{mem, process, thread};

use hub::Hub;
pub(crate) use hub::{ChunkSender, PipelineHandle, Status};
use stop::Stop;
use swapped::Swapped;
use view::View;

use super::args::{ViewArgs, WatchArgs};
use super::source::Source;
use super::{Failure, Notice, Result};
use crate::decode::{Pending, Record};
use crate::port::signals;
use crate::report::Export;
use crate::sync::lock;

/// How often the watchdog looks at the clock and at signals.
const WATCH: Duration = Duration::from_millis(100);
/// How long a signal waits for a blocked stdout, once the recording is closed...
const GRACE: Duration = Duration::from_secs(2);
/// ...and for a recording that goes into a blocked pipe.
const LAST_GRACE: Duration = Duration::from_secs(20);

/// How a source's chunks arrive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pace {
    /// As fast as they are taken.
    File,
    /// When another program sends them, with that program's stamps.
    Pipe,
    /// As they happen, stamped by [`port::now`](crate::port::now).
    Line,
}

impl Pace {
    /// Whether the traffic is gone unless it is recorded.
    pub(crate) fn is_live(self) -> bool {
        matches!(self, Self::Pipe | Self::Line)
    }

    fn has_own_stamps(self) -> bool {
        self != Self::Line
    }
}

/// Whoever wants the records. [`Pipeline::run`] calls it on the caller's thread.
pub(crate) trait Consumer {
    /// Takes a record that passed `--filter`.
    fn record(&mut self, record: &Record<'_>) -> Result<()>;

    /// Takes a record that did not.
    fn filtered_out(&mut self, _record: &Record<'_>) {}

    /// Called after each batch, ten times a second in a silence, and at the end: the moment to
    /// flush, to show progress or to look at the bytes that are `pending`.
    fn caught_up(&mut self, status: &Status, pending: &[Pending<'_>]) -> Result<()>;

    fn message(&mut self, message: Notice) {
        message.print();
    }
}

/// An open source with its recording and its export, ready to run on any thread.
pub(crate) struct Pipeline {
    source: Source,
    args: ViewArgs,
    export: Option<Export>,
    hub: Arc<Hub>,
}

impl Pipeline {
    /// Opens what the command line names.
    pub(crate) fn open(args: WatchArgs) -> Result<Self> {
        args.view.check_outputs(&args.source.inputs())?;
        Self::new(Source::open(&args.source, &args.line)?, args.view)
    }

    /// For a source of the caller's own making.
    pub(crate) fn new(source: Source, args: ViewArgs) -> Result<Self> {
        let hub = Hub::new(source.pace, source.capabilities);
        let export = args.create_export(source.capabilities)?;
        if let Some(recording) = args.write.create(source.capabilities)? {
            hub.tape.load(recording);
        }
        Ok(Self { source, args, export, hub: Arc::new(hub) })
    }

    /// Adds each record's fields to the export, as `-v` does to rows.
    pub(crate) fn exporting_fields(self, has_fields: bool) -> Self {
        Self { export: self.export.map(|export| export.verbose(has_fields)), ..self }
    }

    /// What to call the source: a file's name, or the ports'.
    pub(crate) fn title(&self) -> &str {
        &self.source.title
    }

    pub(crate) fn pace(&self) -> Pace {
        self.source.pace
    }

    pub(crate) fn status(&self) -> Status {
        *lock(&self.hub.status)
    }

    pub(crate) fn remote(&self) -> PipelineHandle {
        PipelineHandle(Arc::clone(&self.hub))
    }

    /// Keeps the latest live traffic in memory while nothing records it, for [`PipelineHandle::record`].
    /// A recording that fails then no longer ends the run.
    pub(crate) fn keep_traffic(&self) {
        if self.pace().is_live() {
            self.hub.tape.keep_traffic();
        }
    }

    /// Runs until the source ends, a stop condition holds, a signal comes or [`PipelineHandle::stop`] is
    /// called. By then the recording and the export are closed.
    pub(crate) fn run(self, consumer: &mut impl Consumer) -> Result<()> {
        let Self { source, args, export, hub } = self;
        let settings = args.decoding.settings(source.capabilities);
        let view = View {
            hub: &hub,
            stop: Stop::new(args.stop, &hub),
            swapped: Some(Swapped::new(source.names_wires)),
            consumer: &mut *consumer,
            filter: args.filter,
            hidden: 0,
            export,
            failure: None,
        };
        let (forwards, inlet) = (source.forwards, ChunkSender(Arc::clone(&hub)));
        let feeder = thread::spawn(move || feed(source, &inlet));
        let (running, has_ended) = mpsc::channel();
        let viewed = thread::scope(|scope| {
            let hub = &*hub;
            scope.spawn(move || watch(hub, &has_ended));
            let recorder = scope.spawn(move || tape::run(hub, forwards));
            let _running = running;
            let viewed = {
                let _stop = Defer(|| hub.stop());
                view.run(settings)
            };
            // Ports are let go of in good order: a pty takes its link with it.
            if hub.pace == Pace::Line {
                drop(feeder.join());
            }
            drop(recorder.join());
            viewed
        });
        mem::take(&mut *lock(&hub.messages)).into_iter().for_each(|said| consumer.message(said));
        let failure = lock(&hub.failure).take();
        failure.map_or(viewed, Err)
    }
}

fn feed(source: Source, inlet: &ChunkSender) {
    let _close = Defer(|| {
        if thread::panicking() {
            inlet.0.fail(Failure::new("reading stopped early, because of a bug in tapline"));
        }
        inlet.0.close();
    });
    if let Err(failure) = (source.feed)(inlet) {
        inlet.0.fail(failure);
    }
}

/// Ends the run on time or on a signal, even while the source or the consumer is stuck.
fn watch(hub: &Hub, has_ended: &Receiver<()>) {
    let mut signalled = None;
    while has_ended.recv_timeout(WATCH) == Err(RecvTimeoutError::Timeout) {
        if hub.is_stopping() {
            hub.stop();
        }
        if signals::caught() {
            let waited = signalled.get_or_insert_with(Instant::now).elapsed();
            if waited > GRACE && hub.tape.is_closed() {
                process::exit(if lock(&hub.failure).is_some() { 2 } else { 0 });
            } else if waited > LAST_GRACE {
                process::exit(2);
            }
        }
    }
}

/// Runs its closure when dropped, so that a panic in one thread leaves no other waiting.
struct Defer<F: FnMut()>(F);

impl<F: FnMut()> Drop for Defer<F> {
    fn drop(&mut self) {
        self.0();
    }
}

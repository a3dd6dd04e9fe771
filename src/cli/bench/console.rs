//! The terminal, and the files, as the watcher of a session.

use std::io::{self, IsTerminal, Stdout, Write};
use std::time::{Duration, Instant};

use crate::cli::args::RowArgs;
use crate::cli::progress::Progress;
use crate::cli::{Failure, Notice, Outcome, Result};
use crate::decode::Record;
use crate::drive::session::Watcher;
use crate::pipeline::{OutputConfig, StopConfig, TransmitOutputs};
use crate::port::Port;
use crate::report::Rows;
use crate::wire::{Chunks, SourceCapabilities};

/// How often a log is told of the progress that a terminal shows all the time.
const LOG_EVERY: Duration = Duration::from_secs(10);

/// Shows a session as rows and findings, records it, and knows when it should end.
pub(crate) struct Console {
    rows: Option<Rows<Stdout>>,
    /// Whether stdout is for a program, so that findings go to stderr.
    is_data: bool,
    has_new_rows: bool,
    outputs: TransmitOutputs,
    progress: Progress,
    next_log: Option<Instant>,
}

impl Console {
    pub(crate) fn new(
        rows: RowArgs,
        output: &OutputConfig,
        stop: StopConfig,
        capabilities: SourceCapabilities,
    ) -> Result<Self> {
        Ok(Self {
            rows: (!output.records_to_stdout()).then(|| rows.rows()),
            is_data: rows.is_data() || output.records_to_stdout(),
            has_new_rows: true,
            outputs: TransmitOutputs::create(output, stop, capabilities)?,
            progress: Progress::new(),
            next_log: (!io::stderr().is_terminal()).then(|| Instant::now() + LOG_EVERY),
        })
    }

    pub(crate) fn stop_after(&self, duration: Option<Duration>) {
        duration.into_iter().for_each(|duration| self.outputs.stop_after(duration));
    }

    /// Waits for someone to connect to a port that tapline has made.
    pub(crate) fn await_peer(&self, port: &Port) {
        if !port.has_peer() {
            Notice::Note(format!("waiting for the other end on {}", port.address())).print();
        }
        while !self.is_stopped() && !port.wait_for_peer(Duration::from_millis(100)) {}
    }

    /// Closes the outputs, and gives the outcome of a run that went well or not.
    pub(crate) fn finish(mut self, is_clean: bool) -> Result<Outcome> {
        self.idle();
        self.progress.clear();
        self.outputs.finish()?;
        Ok(if is_clean { Outcome::Done } else { Outcome::Fault })
    }
}

impl Watcher for Console {
    fn traffic(&mut self, chunks: &Chunks) {
        self.outputs.traffic(chunks);
    }

    fn record(&mut self, record: &Record<'_>) {
        self.has_new_rows = true;
        let shown = self.rows.as_mut().map_or(Ok(()), |rows| rows.write(record));
        self.outputs.stop_on_failure(shown.map_err(Failure::output));
        self.outputs.record(record);
    }

    fn report(&mut self, finding: &str) {
        self.idle();
        self.progress.clear();
        if self.is_data {
            Notice::Note(finding.into()).print();
        } else {
            let written = writeln!(io::stdout(), "{finding}");
            self.outputs.stop_on_failure(written.map_err(Failure::output));
        }
    }

    fn warn(&mut self, warning: &str) {
        self.idle();
        self.progress.clear();
        Notice::Warning(warning.into()).print();
    }

    fn progress(&mut self, text: String) {
        self.progress.show(&text);
        if self.next_log.take_if(|next| *next <= Instant::now()).is_some() {
            self.next_log = Some(Instant::now() + LOG_EVERY);
            Notice::Note(text).print();
        }
    }

    fn idle(&mut self) {
        if std::mem::take(&mut self.has_new_rows) {
            let flushed = self.progress.beneath(|| self.rows.as_mut().map_or(Ok(()), Rows::flush));
            self.outputs.stop_on_failure(flushed.map_err(Failure::output));
            self.outputs
                .take_notices()
                .iter()
                .for_each(|notice| self.progress.beneath(|| notice.print()));
        }
    }

    fn is_stopped(&self) -> bool {
        self.outputs.is_stopping()
    }
}

//! Prints a transmitting command's rows, findings and progress.

use std::cell::Cell;
use std::io::{self, IsTerminal, Stdout, Write};
use std::rc::Rc;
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

/// How often progress is printed as a note when stderr is not a terminal: a few lines a minute.
const LOG_INTERVAL: Duration = Duration::from_secs(10);
/// How soon a wait for a peer notices that the run is stopping.
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// Prints a session, and passes it on to the pipeline's recording, export and stop conditions.
pub(crate) struct Console {
    rows: Option<Rows<Stdout>>,
    /// Stdout carries JSON, CSV or pcapng, so findings go to stderr.
    is_data: bool,
    has_new_rows: bool,
    /// The fuzz case that is running, if rows show it.
    case_number: Option<Rc<Cell<Option<u64>>>>,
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
            case_number: None,
            outputs: TransmitOutputs::create(output, stop, capabilities)?,
            progress: Progress::new(),
            next_log: (!io::stderr().is_terminal()).then(|| Instant::now() + LOG_INTERVAL),
        })
    }

    /// Prints only findings. The traffic is still recorded.
    pub(crate) fn without_rows(self) -> Self {
        Self { rows: None, ..self }
    }

    /// Makes each row show the number that is then in the returned cell.
    pub(crate) fn number_cases(&mut self) -> Rc<Cell<Option<u64>>> {
        self.rows.iter_mut().for_each(Rows::add_case_column);
        self.case_number.insert(Rc::default()).clone()
    }

    pub(crate) fn stop_after(&self, duration: Option<Duration>) {
        duration.into_iter().for_each(|duration| self.outputs.stop_after(duration));
    }

    /// Waits until a peer connects to a `listen://` or `pty:` port, or the run is stopped.
    pub(crate) fn wait_for_peer(&self, port: &Port) {
        if !port.has_peer() {
            Notice::Note(format!("waiting for the other end on {}", port.address())).print();
        }
        while !self.is_stopped() && !port.wait_for_peer(POLL_INTERVAL) {}
    }

    /// Closes the outputs. `is_clean` means that the run found no fault.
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
        let write = |rows: &mut Rows<Stdout>| match &self.case_number {
            Some(number) => rows.write_in_case(record, number.get()),
            None => rows.write(record),
        };
        let shown = self.rows.as_mut().map_or(Ok(()), |it| self.progress.print_above(|| write(it)));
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
            self.next_log = Some(Instant::now() + LOG_INTERVAL);
            Notice::Note(text).print();
        }
    }

    fn idle(&mut self) {
        if std::mem::take(&mut self.has_new_rows) {
            let flushed =
                self.progress.print_above(|| self.rows.as_mut().map_or(Ok(()), Rows::flush));
            self.outputs.stop_on_failure(flushed.map_err(Failure::output));
            self.outputs
                .take_notices()
                .iter()
                .for_each(|notice| self.progress.print_above(|| notice.print()));
        }
    }

    fn is_stopped(&self) -> bool {
        self.outputs.is_stopping()
    }
}

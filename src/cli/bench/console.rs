//! The terminal, and the files, as the watcher of a session.

use std::io::{self, IsTerminal, Stdout, Write};
use std::time::{Duration, Instant};

use crate::cli::args::{RowArgs, WriteArgs};
use crate::cli::progress::Progress;
use crate::cli::writer::Writer;
use crate::cli::{Failure, Notice, Outcome, Result};
use crate::decode::Record;
use crate::drive::session::Watcher;
use crate::filter::Filter;
use crate::port::{Port, signals};
use crate::report::{Export, Rows};
use crate::wire::{Chunks, SourceCapabilities};

/// How often a log is told of the progress that a terminal shows all the time.
const LOG_EVERY: Duration = Duration::from_secs(10);

/// Shows a session as rows and findings, records it, and knows when it should end.
pub(crate) struct Console {
    rows: Option<Rows<Stdout>>,
    /// Whether stdout is for a program, so that findings go to stderr.
    is_data: bool,
    has_new_rows: bool,
    recording: Option<Writer>,
    pub(crate) export: Option<Export>,
    /// What ends the run, and how long after it has matched.
    pub(crate) trigger: Option<(Filter, Duration)>,
    progress: Progress,
    next_log: Option<Instant>,
    deadline: Option<Instant>,
    failure: Option<Failure>,
}

impl Console {
    pub(crate) fn new(
        rows: RowArgs,
        write: &WriteArgs,
        capabilities: SourceCapabilities,
    ) -> Result<Self> {
        Ok(Self {
            rows: (!write.takes_stdout()).then(|| rows.rows()),
            is_data: rows.is_data() || write.takes_stdout(),
            has_new_rows: true,
            recording: write.create(capabilities)?,
            export: None,
            trigger: None,
            progress: Progress::new(),
            next_log: (!io::stderr().is_terminal()).then(|| Instant::now() + LOG_EVERY),
            deadline: None,
            failure: None,
        })
    }

    pub(crate) fn stop_after(&mut self, span: Option<Duration>) {
        let deadline = span.and_then(|span| Instant::now().checked_add(span));
        self.deadline = self.deadline.into_iter().chain(deadline).min();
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
        self.recording.map_or(Ok(()), Writer::finish)?;
        self.export.map_or(Ok(()), Export::finish)?;
        self.failure.map_or(Ok(if is_clean { Outcome::Done } else { Outcome::Fault }), Err)
    }

    fn check(&mut self, result: Result<()>) {
        self.failure = self.failure.take().or(result.err());
    }
}

impl Watcher for Console {
    fn traffic(&mut self, chunks: &Chunks) {
        let written = self.recording.as_mut().map_or(Ok(()), |recording| recording.write(chunks));
        self.check(written);
    }

    fn record(&mut self, record: &Record<'_>) {
        self.has_new_rows = true;
        let shown = self.rows.as_mut().map_or(Ok(()), |rows| rows.write(record));
        self.check(shown.map_err(Failure::output));
        let exported = self.export.as_mut().map_or(Ok(()), |export| export.write(record));
        self.check(exported.map_err(Failure::from));
        let fired = self.trigger.take_if(|(trigger, _)| trigger.matches(record));
        self.stop_after(fired.map(|(_, after)| after));
    }

    fn report(&mut self, finding: &str) {
        self.idle();
        self.progress.clear();
        if self.is_data {
            Notice::Note(finding.into()).print();
        } else {
            let written = writeln!(io::stdout(), "{finding}");
            self.check(written.map_err(Failure::output));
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
            self.check(flushed.map_err(Failure::output));
        }
    }

    fn is_stopped(&self) -> bool {
        self.failure.is_some()
            || signals::caught()
            || self.deadline.is_some_and(|deadline| deadline <= Instant::now())
    }
}

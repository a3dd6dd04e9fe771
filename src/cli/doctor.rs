//! `tapline doctor`: says what is wrong with the link.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use clap::Args;
use crossterm::terminal;

use super::args::WatchArgs;
use super::output::{print, print_charts};
use super::progress::Progress;
use super::{Failure, Notice, Outcome, Result};
use crate::decode::{BufferedBytes, Record};
use crate::doctor::Doctor;
use crate::pipeline::{OutputConfig, Pipeline, RecordSink, RunStatus, SourceKind};
use crate::port;
use crate::report::cell::grouped;
use crate::report::{Report, wants_colour};
use crate::stats::Statistics;

const EXAMPLES: &str = "\
Examples:
  tapline doctor demo
  tapline doctor site.pcapng --html report.html --title Lobby
  tapline doctor site.pcapng --json
  tapline doctor --host COM3 --device COM4 --duration 10m -w site.pcapng";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct DoctorArgs {
    #[command(flatten)]
    watch: WatchArgs,

    /// Print the findings and the statistics as one JSON object
    #[arg(long, help_heading = "Output")]
    json: bool,

    /// Also write the diagnosis as one self-contained HTML page
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    html: Option<PathBuf>,

    /// The title of the HTML page
    #[arg(long, value_name = "TEXT", requires = "html", help_heading = "Output")]
    #[arg(hide_short_help = true)]
    title: Option<String>,

    /// Your own remark, shown under the page's headline
    #[arg(long, value_name = "TEXT", requires = "html", help_heading = "Output")]
    #[arg(hide_short_help = true)]
    note: Option<String>,
}

impl DoctorArgs {
    pub(super) fn run(self) -> Result<Outcome> {
        let (source, config) = self.watch.configs();
        let (has_stdout, force) = (!config.output.records_to_stdout(), config.output.force);
        self.validate_html_path(&source.paths(), &config.output)?;
        let around = config.cut.around.as_ref().map(|it| format!("around {}", it.filter.text()));
        let option = if around.is_some() { "--around" } else { "--filter" };
        let filter = around.or(config.filter.as_ref().map(|filter| filter.text().to_owned()));
        let pipeline = Pipeline::open(&source, config)?;
        let source = pipeline.title().to_owned();
        let is_port = pipeline.kind() == SourceKind::Port;
        if is_port {
            Notice::Note("listening; Ctrl-C ends the run and prints the diagnosis".into()).print();
        }
        let mut sink = DoctorSink::new();
        // Counting is a fifth of the doctor's work, and the decoder's thread has time to spare.
        let mut statistics = Statistics::default();
        let ended = pipeline.run_with(|record| statistics.observe(record), &mut sink);
        sink.doctor.statistics = statistics;
        sink.progress.clear();
        // A source that fails after hours still gets its diagnosis.
        if sink.records == 0 {
            ended.clone()?;
        }
        if is_port {
            sink.doctor.listened_until(port::now());
        }
        let mut diagnosis = sink.doctor.diagnose();
        if sink.hidden > 0 {
            diagnosis.add_filter(&filter.unwrap_or_default(), sink.hidden);
            let hidden = grouped(sink.hidden);
            let warning = format!("{option} hid {hidden} records, which the diagnosis leaves out");
            Notice::Warning(warning).print();
        }

        let (title, note) = (self.title.as_deref(), self.note.as_deref());
        let report = Report { title, note, ..Report::new(&source, &diagnosis) };
        let saved = self.html.map_or(Ok(()), |page| report.save_page(&page, force));
        match (has_stdout, self.json) {
            (true, true) => print(&report.json())?,
            (true, false) => {
                let text = report.text(width(), wants_colour(&io::stdout()));
                print_charts(&text)?;
            }
            (false, _) => Notice::Note(diagnosis.verdict().into()).print(),
        }
        saved?;
        ended?;
        Ok(if diagnosis.findings().is_empty() { Outcome::Done } else { Outcome::Fault })
    }

    /// Runs first, so that a bad path is not found only after an hour of listening.
    fn validate_html_path(&self, inputs: &[&Path], output: &OutputConfig) -> Result<()> {
        let Some(page) = &self.html else { return Ok(()) };
        if page.as_os_str() == "-" || output.export.as_ref() == Some(page) {
            return Err(Failure::new("--html needs a file of its own, such as report.html"));
        }
        output.validate_with(inputs, Some(page))
    }
}

/// The report is wrapped to the terminal, within the widths that stay readable.
fn width() -> usize {
    const DEFAULT: usize = 80;
    const MIN: u16 = 40;
    const MAX: u16 = 100;
    let size = terminal::size().ok().filter(|size| size.0 > 0 && io::stdout().is_terminal());
    size.map_or(DEFAULT, |(columns, _)| columns.clamp(MIN, MAX).into())
}

struct DoctorSink {
    doctor: Doctor,
    progress: Progress,
    records: u64,
    errors: u64,
    hidden: u64,
}

impl DoctorSink {
    fn new() -> Self {
        Self { doctor: Doctor::new(), progress: Progress::new(), records: 0, errors: 0, hidden: 0 }
    }
}

impl RecordSink for DoctorSink {
    #[inline]
    fn record(&mut self, record: &Record<'_>) -> Result<()> {
        self.records += 1;
        self.errors += u64::from(record.is_error());
        self.doctor.examine(record);
        Ok(())
    }

    fn flush(&mut self, status: &RunStatus, _: &[BufferedBytes<'_>]) -> Result<()> {
        self.hidden = status.hidden;
        let Self { records, errors, .. } = *self;
        match status.progress {
            None => self.progress.show(format_args!("records: {records}, errors: {errors}")),
            fraction => self.progress.show_bar("examining", fraction),
        }
        Ok(())
    }

    fn notice(&mut self, notice: Notice) {
        self.progress.clear();
        notice.print();
    }
}

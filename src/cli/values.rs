//! `tapline values`: follows the values that displays are sent or report.

use std::io::{self, Write};

use clap::Args;

use super::args::WatchArgs;
use super::output::{print, print_charts};
use super::progress::Progress;
use super::{Failure, Notice, Outcome, Result};
use crate::decode::{BufferedBytes, Record};
use crate::pipeline::{Pipeline, RecordSink, RunStatus, SourceKind};
use crate::port;
use crate::report::values::{self, SPARKLINE_WIDTH};
use crate::report::{TimeFormatter, ValueCsv};
use crate::stats::{MAX_SERIES, Value, ValueLog};

const EXAMPLES: &str = "\
Examples:
  tapline values demo
  tapline values site.pcapng --changes
  tapline values site.pcapng --csv -f beka > levels.csv";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct ValuesArgs {
    #[command(flatten)]
    watch: WatchArgs,

    /// Print CSV: a column for each value, and a row for each frame with any
    #[arg(long, help_heading = "Output")]
    csv: bool,

    /// Print each value only when it is first seen and when it changes
    #[arg(long, help_heading = "Output")]
    changes: bool,
}

impl ValuesArgs {
    pub(super) fn run(self) -> Result<Outcome> {
        let (source, config) = self.watch.configs();
        if config.output.records_to_stdout() {
            return Err(Failure::new("the values go to stdout; give --write a file name"));
        }
        let output = match self {
            Self { csv: true, .. } => {
                Output::Csv(Box::new(ValueCsv::new().map_err(spool_failure)?))
            }
            Self { changes: true, .. } => Output::Changes(String::new(), TimeFormatter::local()),
            _ => Output::Table,
        };
        let pipeline = Pipeline::open(&source, config)?;
        let is_port = pipeline.kind() == SourceKind::Port;
        if is_port {
            Notice::Note("listening; Ctrl-C ends the run and prints the values".into()).print();
        }
        let (log, progress) = (ValueLog::charted(4 * SPARKLINE_WIDTH), Progress::new());
        let mut sink =
            ValueSink { log, output, only_changes: self.changes, cells: Vec::new(), progress };
        let ended = pipeline.run(&mut sink);
        sink.progress.clear();
        let ValueSink { mut log, output, .. } = sink;
        if is_port {
            log.axis.end.time = log.axis.end.time.max(Some(port::now()));
        }
        // A source that fails after hours still gets its values printed.
        if log.series.is_empty() {
            ended.clone()?;
            Notice::Note(
                "no valid frame carries a value; `tapline doctor` says what the source holds"
                    .into(),
            )
            .print();
        }
        match output {
            Output::Csv(csv) => csv.finish(&log, io::stdout().lock()).map_err(Failure::output)?,
            Output::Table if !log.series.is_empty() => print_charts(&values::table(&log))?,
            Output::Table => {}
            Output::Changes(lines, _) => print(&lines)?,
        }
        if log.is_incomplete {
            let warning = format!(
                "some values were left out (the limit is {MAX_SERIES}); choose fewer with --filter or --link"
            );
            Notice::Warning(warning).print();
        }
        ended.map(|()| Outcome::Done)
    }
}

fn spool_failure(error: io::Error) -> Failure {
    let folder = std::env::temp_dir();
    Failure::new(format!(
        "cannot keep the rows in a temporary file in {}: {error}",
        folder.display()
    ))
}

enum Output {
    Table,
    Csv(Box<ValueCsv>),
    /// The lines that are not printed yet.
    Changes(String, TimeFormatter),
}

struct ValueSink {
    log: ValueLog,
    output: Output,
    only_changes: bool,
    /// The current record's values, each with the index of its series.
    cells: Vec<(usize, Value)>,
    progress: Progress,
}

impl RecordSink for ValueSink {
    fn record(&mut self, record: &Record<'_>) -> Result<()> {
        let Self { log, output, only_changes, cells, .. } = self;
        let has_rows = !matches!(output, Output::Table);
        log.observe(record, |reading| {
            if has_rows && (reading.is_new || !*only_changes) {
                cells.push((reading.series, reading.value.clone()));
            }
        });
        match output {
            Output::Table => {}
            Output::Csv(csv) => csv.add(record, cells).map_err(spool_failure)?,
            Output::Changes(lines, clock) => {
                for (series, value) in cells.drain(..) {
                    values::write_change(lines, clock, log, record, &log.series[series], &value);
                }
            }
        }
        Ok(())
    }

    fn flush(&mut self, status: &RunStatus, _: &[BufferedBytes<'_>]) -> Result<()> {
        if let Output::Changes(lines, _) = &mut self.output
            && !lines.is_empty()
        {
            self.progress.clear();
            io::stdout().write_all(lines.as_bytes()).map_err(Failure::output)?;
            lines.clear();
        }
        self.progress.show_bar("reading", status.progress);
        Ok(())
    }

    fn notice(&mut self, notice: Notice) {
        self.progress.clear();
        notice.print();
    }
}

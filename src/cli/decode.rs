//! `tapline decode`: prints one row for each record.

use std::io::{self, IsTerminal, Stdout};

use clap::Args;

use super::args::{RowArgs, WatchArgs};
use super::progress::Progress;
use super::{Failure, Notice, Outcome, Result};
use crate::decode::{BufferedBytes, Record};
use crate::pipeline::{Pipeline, RecordSink, RunStatus};
use crate::report::Rows;

const EXAMPLES: &str = "\
Examples:
  tapline decode demo -f errors
  tapline decode --text '02 47 41 41 31 30 30 31 32 38 46 35 03' -v
  tapline decode site.pcapng --json -f 'nec and latency > 200ms'
  tapline decode --host /dev/ttyUSB0 --device /dev/ttyUSB1 -w site.pcapng --ring 100MB,10
  tapline decode COM3 --baud auto -w fault.pcapng --stop-on bad --after 10s
  tapline decode --bridge --host listen://7142 --device tcp://192.168.0.10:7142";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Decode {
    #[command(flatten)]
    pub(super) watch: WatchArgs,
    #[command(flatten)]
    pub(super) rows: RowArgs,
}

impl Decode {
    pub(super) fn run(self) -> Result<Outcome> {
        let (source, mut config) = self.watch.configs();
        config.output.export_fields = self.rows.verbose;
        let has_rows = !config.output.records_to_stdout();
        let pipeline = Pipeline::open(&source, config)?;
        let rows = has_rows.then(|| self.rows.rows());
        let rows_on_terminal = io::stdout().is_terminal();
        pipeline.run(&mut RowPrinter { rows, progress: Progress::new(), rows_on_terminal })?;
        Ok(Outcome::Done)
    }
}

struct RowPrinter {
    rows: Option<Rows<Stdout>>,
    progress: Progress,
    /// The rows go to a terminal, so the progress line must be cleared before each one.
    rows_on_terminal: bool,
}

impl RecordSink for RowPrinter {
    #[inline]
    fn record(&mut self, record: &Record<'_>) -> Result<()> {
        if self.rows_on_terminal {
            self.progress.clear();
        }
        self.rows.as_mut().map_or(Ok(()), |rows| rows.write(record)).map_err(Failure::output)
    }

    fn flush(&mut self, status: &RunStatus, _: &[BufferedBytes<'_>]) -> Result<()> {
        self.rows.as_mut().map_or(Ok(()), Rows::flush).map_err(Failure::output)?;
        self.progress.show_bar("decoding", status.progress);
        Ok(())
    }

    fn notice(&mut self, notice: Notice) {
        self.progress.clear();
        notice.print();
    }
}

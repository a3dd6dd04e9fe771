//! The options for the format of the rows, and for the recording.

use std::io::{self, Stdout};
use std::path::PathBuf;

use clap::Args;

use crate::capture::Ring;
use crate::pipeline::OutputConfig;
use crate::report::{Rows, Style, wants_colour};

#[derive(Args, Clone, Copy, Default)]
#[command(next_help_heading = "Output")]
pub(crate) struct RowArgs {
    /// Print one JSON object for each record
    #[arg(long, conflicts_with = "csv")]
    json: bool,

    /// Print CSV
    #[arg(long)]
    csv: bool,

    /// Add each record's fields
    #[arg(short, long)]
    pub(crate) verbose: bool,
}

impl RowArgs {
    /// Whether the rows are JSON or CSV, so that nothing else may go to stdout.
    pub(crate) fn is_data(self) -> bool {
        self.json || self.csv
    }

    /// Rows on stdout. They are buffered: flush them when they should be seen.
    pub(crate) fn rows(self) -> Rows<Stdout> {
        let style = match self {
            Self { json: true, .. } => Style::Json,
            Self { csv: true, .. } => Style::Csv,
            _ => Style::Text,
        };
        Rows::new(io::stdout(), style).verbose(self.verbose).coloured(wants_colour(&io::stdout()))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct WriteArgs {
    /// Record everything read, unfiltered, as pcapng
    ///
    /// `-` is stdout, instead of the rows.
    #[arg(short, long, value_name = "FILE")]
    write: Option<PathBuf>,

    /// Record into numbered files, and keep the newest COUNT of SIZE each, such as 100MB,10
    #[arg(long, value_name = "SIZE,COUNT", requires = "write", hide_short_help = true)]
    ring: Option<Ring>,

    /// Continue the ring if it exists, as after a restart
    #[arg(long, requires = "ring", hide_short_help = true)]
    append: bool,

    /// Overwrite files that exist
    #[arg(long, hide_short_help = true)]
    force: bool,
}

impl WriteArgs {
    pub(crate) fn config(&self) -> OutputConfig {
        let Self { ring, append, force, .. } = *self;
        OutputConfig {
            recording: self.write.clone(),
            ring,
            append,
            force,
            ..OutputConfig::default()
        }
    }
}

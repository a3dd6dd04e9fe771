//! Where rows and recordings go.

use std::io::{self, Stdout};
use std::path::{self, Path, PathBuf};

use clap::Args;

use crate::capture::{Ring, ring_files};
use crate::cli::writer::Writer;
use crate::cli::{Failure, Result};
use crate::report::{Rows, Style, wants_colour};
use crate::wire::SourceCapabilities;

#[derive(Args, Clone, Copy, Default)]
#[command(next_help_heading = "Output")]
pub(crate) struct RowArgs {
    /// Print one JSON object a record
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
    /// Whether the rows are for a program.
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

#[derive(Args, Default)]
#[command(next_help_heading = "Output")]
pub(crate) struct WriteArgs {
    /// Record everything read, unfiltered, as pcapng; `-` is stdout, in place of the rows
    #[arg(short, long, value_name = "FILE")]
    pub(crate) write: Option<PathBuf>,

    /// Record into numbered files, and keep the newest COUNT of SIZE each, such as 100MB,10
    #[arg(long, value_name = "SIZE,COUNT", requires = "write")]
    ring: Option<Ring>,

    /// Overwrite files that exist
    #[arg(long)]
    pub(crate) force: bool,
}

impl WriteArgs {
    /// Whether the recording leaves no room for rows.
    pub(crate) fn takes_stdout(&self) -> bool {
        self.write.as_deref() == Some(Path::new("-"))
    }

    /// Refuses to write over an input even with `--force`, or twice to one file. `other` is the
    /// command's other output, if it has one.
    pub(crate) fn check(&self, inputs: &[&Path], other: Option<&Path>) -> Result<()> {
        let recording = self.write.as_deref().filter(|_| !self.takes_stdout());
        if recording.zip(other).is_some_and(|(one, other)| is_same_file(one, other)) {
            return Err(Failure::new("both outputs are the same file; give them different names"));
        }
        let ring = recording.filter(|_| self.ring.is_some()).map(ring_files).unwrap_or_default();
        for output in recording.into_iter().chain(other).chain(ring.iter().map(PathBuf::as_path)) {
            let problem = if inputs.iter().any(|input| is_same_file(input, output)) {
                "is being read; write to another file"
            } else if output.is_file() && !self.force {
                "exists; choose another name, or add --force to overwrite it"
            } else if output.parent().is_some_and(|folder| !Path::new(".").join(folder).exists()) {
                "is in a folder that does not exist; create that first"
            } else {
                continue;
            };
            return Err(Failure::new(format!("{} {problem}", output.display())));
        }
        Ok(())
    }

    /// Starts the recording, if one was asked for.
    pub(crate) fn create(&self, capabilities: SourceCapabilities) -> Result<Option<Writer>> {
        let Some(path) = &self.write else { return Ok(None) };
        Ok(Some(match (self.takes_stdout(), self.ring) {
            (true, Some(_)) => {
                return Err(Failure::new("--ring needs a file: --write site.pcapng"));
            }
            (true, None) => Writer::stdout(capabilities)?,
            (false, ring) => Writer::file(path, capabilities, ring, self.force)?,
        }))
    }
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    #[cfg(unix)]
    if let (Ok(one), Ok(other)) = (one.metadata(), other.metadata()) {
        use std::os::unix::fs::MetadataExt;
        return (one.dev(), one.ino()) == (other.dev(), other.ino());
    }
    let real = |file: &Path| file.canonicalize().or_else(|_| path::absolute(file)).ok();
    real(one) == real(other)
}

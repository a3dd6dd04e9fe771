//! `tapline diff`: says what has changed between two captures.

use std::path::{Path, PathBuf};

use clap::Args;

use super::args::{CutArgs, DecodingArgs, ReadArgs};
use super::output::print;
use super::progress::Progress;
use super::{Failure, Notice, Outcome, Result};
use crate::decode::{BufferedBytes, Record};
use crate::filter::Filter;
use crate::pipeline::{LineConfig, Pipeline, PipelineConfig, RecordSink, RunStatus, SourceConfig};
use crate::port::Address;
use crate::report::diff;
use crate::stats::{Profile, compare};
use crate::wire::Direction;

const EXAMPLES: &str = "\
Examples:
  tapline diff last-week.pcapng today.pcapng
  tapline diff good.log bad.pcapng --json -f nec";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct DiffArgs {
    /// The earlier capture, in any format
    before: PathBuf,

    /// The later capture
    after: PathBuf,

    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    decoding: DecodingArgs,

    /// Compare only the records that match, such as 'nec and addr == 3'
    #[arg(short, long, value_name = "EXPR", help_heading = "Decoding")]
    filter: Option<Filter>,

    #[command(flatten)]
    cut: CutArgs,

    /// Print the differences as one JSON object
    #[arg(long, help_heading = "Output")]
    json: bool,
}

impl DiffArgs {
    pub(super) fn run(self) -> Result<Outcome> {
        if self.before == Path::new("-") && self.after == self.before {
            return Err(Failure::new("only one of the two captures can come from stdin"));
        }
        // Both are opened first, so that a misspelt name is not found only after a long read.
        let (before, after) = (self.open(&self.before)?, self.open(&self.after)?);
        let ((before_name, before), (after_name, after)) = (profile(before)?, profile(after)?);
        if before.valid_frames() + after.valid_frames() == 0 {
            return Err(Failure::new(
                "neither capture has a valid frame to compare; `tapline doctor` says what they hold",
            ));
        }
        let comparison = compare([&before, &after]);
        print(&match self.json {
            true => diff::json(&comparison),
            false => diff::text(&comparison, [(&before_name, &before), (&after_name, &after)]),
        })?;
        Ok(if comparison.differences.is_empty() { Outcome::Done } else { Outcome::Fault })
    }

    fn open(&self, path: &Path) -> Result<Pipeline> {
        if path.to_str().is_some_and(Address::is_port_name) {
            let port = path.display();
            return Err(Failure::new(format!(
                "{port} is a port; record it first: tapline decode {port} --duration 10m -w today.pcapng"
            )));
        }
        let source = SourceConfig {
            wires: vec![(Direction::Unknown, path.into())],
            text: None,
            is_bridge: false,
            capture: self.read.options(self.decoding.known_families()),
            line: LineConfig::default(),
        };
        let (decoding, filter) = (self.decoding.settings(), self.filter.clone());
        let cut = self.cut.config();
        Pipeline::open(
            &source,
            PipelineConfig { decoding, cut, filter, ..PipelineConfig::default() },
        )
    }
}

/// Reads a capture, and returns its name and its profile.
fn profile(pipeline: Pipeline) -> Result<(String, Profile)> {
    let name = pipeline.title().to_owned();
    let mut sink = ProfileSink { profile: Profile::default(), progress: Progress::new() };
    pipeline.run(&mut sink)?;
    Ok((name, sink.profile))
}

struct ProfileSink {
    profile: Profile,
    progress: Progress,
}

impl RecordSink for ProfileSink {
    fn record(&mut self, record: &Record<'_>) -> Result<()> {
        self.profile.observe(record);
        Ok(())
    }

    fn flush(&mut self, status: &RunStatus, _: &[BufferedBytes<'_>]) -> Result<()> {
        self.progress.show_bar("reading", status.progress);
        Ok(())
    }

    fn notice(&mut self, notice: Notice) {
        self.progress.clear();
        notice.print();
    }
}

//! Groups of options that commands share. Each is defined once, and flattened into its commands.

mod decoding;
mod line;
mod output;
mod source;
mod stop;

use std::path::{Path, PathBuf};

use clap::Args;
pub(crate) use decoding::{DecodingArgs, OverrideArgs, parse_family};
pub(crate) use line::{Baud, LineArgs};
pub(crate) use output::{RowArgs, WriteArgs};
pub(crate) use source::{ReadArgs, SourceArgs};
pub(crate) use stop::{StopArgs, parse_duration};

use super::Result;
use crate::filter::Filter;
use crate::report::Export;
use crate::wire::SourceCapabilities;

/// All that the UI, `decode` and `doctor` have in common.
#[derive(Args, Default)]
pub(crate) struct WatchArgs {
    #[command(flatten)]
    pub(crate) source: SourceArgs,
    #[command(flatten)]
    pub(crate) line: LineArgs,
    #[command(flatten)]
    pub(crate) view: ViewArgs,
}

/// What is done with a source's traffic.
#[derive(Args, Default)]
pub(crate) struct ViewArgs {
    #[command(flatten)]
    pub(crate) decoding: DecodingArgs,

    /// Keep only the records that match, such as 'bad or latency > 200ms'
    #[arg(short, long, value_name = "EXPR", help_heading = "Decoding")]
    pub(crate) filter: Option<Filter>,

    #[command(flatten)]
    pub(crate) write: WriteArgs,

    /// Save the filtered records, by extension: .pcapng, .csv, .jsonl, .txt or .bin
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub(crate) export: Option<PathBuf>,

    #[command(flatten)]
    pub(crate) stop: StopArgs,
}

impl ViewArgs {
    /// Refuses early, before a port is opened or a file is made.
    pub(super) fn check_outputs(&self, inputs: &[&Path]) -> Result<()> {
        self.write.check(inputs, self.export.as_deref())
    }

    pub(super) fn create_export(&self, capabilities: SourceCapabilities) -> Result<Option<Export>> {
        let create = |path: &PathBuf| Export::create(path, capabilities, self.write.force);
        Ok(self.export.as_ref().map(create).transpose()?)
    }
}

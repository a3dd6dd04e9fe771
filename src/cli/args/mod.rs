//! Groups of options that commands share. Each is defined once, and converts to a plain config struct.

mod cut;
mod decoding;
pub(super) mod family;
mod line;
mod output;
mod source;
mod stop;
mod trigger;

use std::path::PathBuf;

use clap::Args;
pub(crate) use cut::CutArgs;
pub(crate) use decoding::{DecodingArgs, OverrideArgs};
pub(crate) use family::parse_family;
pub(crate) use line::LineArgs;
pub(crate) use output::{RowArgs, WriteArgs};
pub(crate) use source::{ReadArgs, SourceArgs};
pub(crate) use stop::{StopArgs, parse_duration};

use self::trigger::TriggerArgs;
use crate::decode::DecoderSettings;
use crate::filter::Filter;
use crate::pipeline::{OutputConfig, PipelineConfig, SourceConfig};

/// The options that the UI, `decode`, `doctor` and `replay` have in common.
#[derive(Args)]
pub(crate) struct WatchArgs {
    #[command(flatten)]
    pub(crate) source: SourceArgs,
    #[command(flatten)]
    line: LineArgs,
    #[command(flatten)]
    decoding: DecodingArgs,

    /// Keep only the records that match, such as 'bad or latency > 200ms'
    #[arg(short, long, value_name = "EXPR", help_heading = "Decoding")]
    filter: Option<Filter>,

    #[command(flatten)]
    cut: CutArgs,
    #[command(flatten)]
    write: WriteArgs,

    /// Save the filtered records: .pcapng, .csv, .jsonl, .txt or .bin
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    export: Option<PathBuf>,

    /// Replace PINs and passwords in the bytes of the export and the rows
    #[arg(long, help_heading = "Output", hide_short_help = true)]
    redact: bool,

    #[command(flatten)]
    stop: StopArgs,
    #[command(flatten)]
    trigger: TriggerArgs,
}

impl WatchArgs {
    pub(crate) fn configs(&self) -> (SourceConfig, PipelineConfig) {
        let pipeline = PipelineConfig {
            decoding: DecoderSettings { silence: self.trigger.silence, ..self.decoding.settings() },
            cut: self.cut.config(),
            filter: self.filter.clone(),
            output: OutputConfig {
                export: self.export.clone(),
                redact: self.redact,
                trigger: self.trigger.config(),
                ..self.write.config()
            },
            stop: self.stop.config(),
        };
        (self.source.config(self.line.config(self.decoding.known_families())), pipeline)
    }
}

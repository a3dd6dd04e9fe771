//! The options that tell someone about a record while the run goes on.

use std::time::Duration;

use clap::Args;

use super::stop::parse_duration;
use crate::filter::Filter;
use crate::pipeline::TriggerConfig;

#[derive(Args)]
#[command(next_help_heading = "Alerts")]
pub(super) struct TriggerArgs {
    /// When a record matches, spare its file of the ring, and start --run
    #[arg(long, value_name = "EXPR", hide_short_help = true)]
    on: Option<Filter>,

    /// A shell command to run when --on matches; it gets the record as JSON on stdin
    #[arg(long, value_name = "COMMAND", requires = "on", hide_short_help = true)]
    run: Option<String>,

    /// Start --run at most once in this time
    #[arg(long, value_name = "TIME", value_parser = parse_duration, default_value = "1m")]
    #[arg(requires = "run", hide_short_help = true)]
    holdoff: Duration,

    /// Add a `silence` event when no byte arrives for this long; a capture needs timestamps
    #[arg(long, value_name = "TIME", value_parser = parse_silence, hide_short_help = true)]
    pub(super) silence: Option<Duration>,
}

impl TriggerArgs {
    pub(super) fn config(&self) -> Option<TriggerConfig> {
        let (command, holdoff) = (self.run.clone(), self.holdoff);
        self.on.clone().map(|filter| TriggerConfig { filter, command, holdoff })
    }
}

fn parse_silence(text: &str) -> Result<Duration, &'static str> {
    Some(parse_duration(text)?).filter(|time| !time.is_zero()).ok_or("expected a time above zero")
}

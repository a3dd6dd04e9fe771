//! The options that cut a part out of a source.

use clap::Args;

use super::parse_duration;
use crate::filter::{Filter, TimeRange, TimeSpec};
use crate::pipeline::{AroundConfig, CutConfig};
use crate::protocol::Families;

#[derive(Args)]
#[command(next_help_heading = "Cutting")]
pub(crate) struct CutArgs {
    /// Start at this local time, such as 23:59 or 2026-12-23T02:11
    #[arg(long, value_name = "WHEN")]
    since: Option<TimeSpec>,

    /// End before this local time
    #[arg(long, value_name = "WHEN")]
    until: Option<TimeSpec>,

    /// Keep this much time before and after each match, such as bad,2m
    #[arg(long, value_name = "EXPR,TIME", hide_short_help = true)]
    #[arg(value_parser = |text: &str| parse_around(text, Families::BUILT_IN))]
    around: Option<AroundConfig>,
}

impl CutArgs {
    pub(crate) fn config(&self) -> CutConfig {
        let range = TimeRange { since: self.since.clone(), until: self.until.clone() };
        CutConfig { range, around: self.around.clone() }
    }
}

pub(super) fn parse_around(text: &str, families: Families) -> Result<AroundConfig, String> {
    let (filter, margin) =
        text.rsplit_once(',').ok_or("expected a filter, a comma and a time, such as bad,2m")?;
    let margin = parse_duration(margin.trim())?;
    Ok(AroundConfig {
        filter: Filter::parse_among(filter, families).map_err(|error| error.to_string())?,
        margin,
    })
}

//! What the decoder is told.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::decode::Settings;
use crate::protocol::overrides::{BekaKeys, BekaMode, FloatOrder, PioneerRule};
use crate::protocol::{Families, Family, Overrides};
use crate::wire::SourceCapabilities;

#[derive(Args, Default)]
#[command(next_help_heading = "Decoding")]
pub(crate) struct DecodingArgs {
    /// Look only for these families, separated by commas
    #[arg(long, value_name = "FAMILY", value_delimiter = ',', ignore_case = true)]
    #[arg(value_parser = parse_family())]
    family: Vec<Family>,

    #[command(flatten)]
    overrides: OverrideArgs,
}

impl DecodingArgs {
    pub(crate) fn settings(&self, capabilities: SourceCapabilities) -> Settings {
        let families = match &self.family[..] {
            [] => Families::default(),
            chosen => chosen.iter().copied().collect(),
        };
        Settings { families, overrides: self.overrides.overrides(), capabilities }
    }
}

pub(crate) fn parse_family() -> impl TypedValueParser<Value = Family> {
    PossibleValuesParser::new(Family::all().map(Family::name))
        .try_map(|name| Family::named(&name).ok_or("no such family"))
}

/// What is otherwise learnt from the traffic.
#[derive(Args, Clone, Copy, Default)]
#[command(next_help_heading = "Decoding")]
pub(crate) struct OverrideArgs {
    /// The rule of a Pioneer display's checksums
    #[arg(long, value_name = "RULE")]
    pioneer_rule: Option<PioneerRule>,

    /// A BEKA display's operational mode
    #[arg(long, value_name = "MODE")]
    beka_mode: Option<BekaMode>,

    /// A BEKA display's key mode
    #[arg(long, value_name = "MODE")]
    beka_keys: Option<BekaKeys>,

    /// The byte order of the floats in a BEKA download
    #[arg(long, value_name = "ORDER")]
    beka_float: Option<FloatOrder>,
}

impl OverrideArgs {
    pub(crate) fn overrides(self) -> Overrides {
        let Self { pioneer_rule, beka_mode, beka_keys, beka_float } = self;
        Overrides { pioneer_rule, beka_mode, beka_keys, beka_float }
    }
}

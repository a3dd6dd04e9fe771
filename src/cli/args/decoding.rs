//! What the decoder is told.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::decode::Settings;
use crate::protocol::pins::{BekaKeys, BekaMode, FloatOrder, PioneerRule};
use crate::protocol::{Families, Family, Pins};
use crate::wire::Fidelity;

#[derive(Args, Default)]
#[command(next_help_heading = "Decoding")]
pub(crate) struct DecodingArgs {
    /// Look only for these families, separated by commas
    #[arg(long, value_name = "FAMILY", value_delimiter = ',', ignore_case = true)]
    #[arg(value_parser = parse_family())]
    family: Vec<Family>,

    #[command(flatten)]
    pins: PinArgs,
}

impl DecodingArgs {
    pub(crate) fn settings(&self, fidelity: Fidelity) -> Settings {
        let families = match &self.family[..] {
            [] => Families::default(),
            chosen => chosen.iter().copied().collect(),
        };
        Settings { families, pins: self.pins.pins(), fidelity }
    }
}

pub(crate) fn parse_family() -> impl TypedValueParser<Value = Family> {
    PossibleValuesParser::new(Family::all().map(Family::name))
        .try_map(|name| Family::named(&name).ok_or("no such family"))
}

/// What is otherwise learnt from the traffic.
#[derive(Args, Clone, Copy, Default)]
#[command(next_help_heading = "Decoding")]
pub(crate) struct PinArgs {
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

impl PinArgs {
    pub(crate) fn pins(self) -> Pins {
        let Self { pioneer_rule, beka_mode, beka_keys, beka_float } = self;
        Pins { pioneer_rule, beka_mode, beka_keys, beka_float }
    }
}

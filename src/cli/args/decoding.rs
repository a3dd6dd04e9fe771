//! The options that choose the families and override what the decoder detects.

use clap::builder::PossibleValue;
use clap::{Args, ValueEnum};

use super::family::parse_family;
use crate::decode::DecoderSettings;
use crate::protocol::overrides::{BekaKeys, BekaMode, FloatOrder, PioneerRule};
use crate::protocol::{Families, Family, Overrides};

#[derive(Args)]
#[command(next_help_heading = "Decoding")]
pub(crate) struct DecodingArgs {
    /// Look only for these families, separated by commas
    ///
    /// Each is a name from `tapline families`, or a description file.
    #[arg(long, value_name = "FAMILY", value_delimiter = ',')]
    #[arg(value_parser = parse_family(), hide_possible_values = true)]
    family: Vec<Family>,

    #[command(flatten)]
    overrides: OverrideArgs,
}

impl DecodingArgs {
    /// The families that are named, and the built-in ones.
    pub(crate) fn known_families(&self) -> Families {
        Families::built_in_and(self.family.iter().copied())
    }

    pub(crate) fn settings(&self) -> DecoderSettings {
        let families = match &self.family[..] {
            [] => Families::BUILT_IN,
            chosen => chosen.iter().copied().collect(),
        };
        DecoderSettings {
            families,
            overrides: self.overrides.overrides(),
            ..DecoderSettings::default()
        }
    }
}

/// Settings that are otherwise detected from the traffic.
#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Decoding")]
pub(crate) struct OverrideArgs {
    /// The rule of a Pioneer display's checksums
    #[arg(long, value_name = "RULE", hide_short_help = true)]
    pioneer_rule: Option<PioneerRule>,

    /// A BEKA display's operational mode
    #[arg(long, value_name = "MODE", hide_short_help = true)]
    beka_mode: Option<BekaMode>,

    /// A BEKA display's key mode
    #[arg(long, value_name = "MODE", hide_short_help = true)]
    beka_keys: Option<BekaKeys>,

    /// The byte order of the floats in a BEKA download
    #[arg(long, value_name = "ORDER", hide_short_help = true)]
    beka_float: Option<FloatOrder>,
}

impl OverrideArgs {
    pub(crate) fn overrides(self) -> Overrides {
        let Self { pioneer_rule, beka_mode, beka_keys, beka_float } = self;
        Overrides { pioneer_rule, beka_mode, beka_keys, beka_float }
    }
}

impl ValueEnum for PioneerRule {
    fn value_variants<'a>() -> &'a [Self] {
        &Self::ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(match self {
            Self::Plain => PossibleValue::new("plain").help("The low byte of the sum"),
            Self::Complement => {
                PossibleValue::new("complement").help("100 (hex) minus the low byte of the sum")
            }
        })
    }
}

impl ValueEnum for BekaMode {
    fn value_variants<'a>() -> &'a [Self] {
        &Self::ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(match self {
            Self::Silent => {
                PossibleValue::new("0").help("Commands run at once and are not answered")
            }
            Self::Immediate => {
                PossibleValue::new("1").help("Commands run at once, and each is answered")
            }
            Self::Batch => PossibleValue::new("2").help("Batches end in `<CI>`"),
            Self::Sum => PossibleValue::new("3").help("Batches end in `<CCn>`, a sum"),
            Self::Crc => PossibleValue::new("4").help("Batches end in `<CRnn>`, a CRC"),
        })
    }
}

impl ValueEnum for BekaKeys {
    fn value_variants<'a>() -> &'a [Self] {
        &Self::ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(match self {
            Self::Digit => PossibleValue::new("0").help("One digit: the key pressed last"),
            Self::Bits => PossibleValue::new("1").help("One byte with a bit for each key"),
            Self::Six => PossibleValue::new("2").help("Six characters, one for each key"),
        })
    }
}

impl ValueEnum for FloatOrder {
    fn value_variants<'a>() -> &'a [Self] {
        &Self::ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(match self {
            Self::Big => PossibleValue::new("big").alias("be").help("Most significant byte first"),
            Self::Little => {
                PossibleValue::new("little").alias("le").help("Least significant byte first")
            }
        })
    }
}

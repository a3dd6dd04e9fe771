//! What the user may state about a link, so that it need not be learnt from the traffic.

use clap::ValueEnum;

use super::Rule;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Overrides {
    pub(crate) pioneer_rule: Option<PioneerRule>,
    pub(crate) beka_mode: Option<BekaMode>,
    pub(crate) beka_keys: Option<BekaKeys>,
    pub(crate) beka_float: Option<FloatOrder>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum PioneerRule {
    /// The low byte of the sum
    Plain,
    /// 100 (hex) less the low byte of the sum
    Complement,
}

impl From<PioneerRule> for Rule {
    fn from(rule: PioneerRule) -> Self {
        match rule {
            PioneerRule::Plain => Self::Plain,
            PioneerRule::Complement => Self::Complement,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum BekaMode {
    /// Commands run at once and are not answered
    #[value(name = "0")]
    Silent,
    /// Commands run at once, and each is answered
    #[value(name = "1")]
    Immediate,
    /// Batches end in `<CI>`
    #[value(name = "2")]
    Batch,
    /// Batches end in `<CCn>`, a sum
    #[value(name = "3")]
    Sum,
    /// Batches end in `<CRnn>`, a CRC
    #[value(name = "4")]
    Crc,
}

impl BekaMode {
    pub(crate) fn is_batched(self) -> bool {
        !matches!(self, Self::Silent | Self::Immediate)
    }

    pub(crate) fn rule(self) -> Option<Rule> {
        match self {
            Self::Sum => Some(Rule::Sum),
            Self::Crc => Some(Rule::Crc16),
            Self::Silent | Self::Immediate | Self::Batch => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum BekaKeys {
    /// One digit: the key pressed last
    #[value(name = "0")]
    Digit,
    /// One byte with a bit for each key
    #[value(name = "1")]
    Bits,
    /// Six characters, one for each key
    #[value(name = "2")]
    Six,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum FloatOrder {
    /// Most significant byte first
    #[value(alias = "be")]
    Big,
    /// Least significant byte first
    #[value(alias = "le")]
    Little,
}

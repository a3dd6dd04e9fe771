//! Link settings that the user can give, so that they need not be learnt from the traffic.

use super::Rule;

/// A setting that is `None` is learnt from the traffic.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Overrides {
    pub(crate) pioneer_rule: Option<PioneerRule>,
    pub(crate) beka_mode: Option<BekaMode>,
    pub(crate) beka_keys: Option<BekaKeys>,
    pub(crate) beka_float: Option<FloatOrder>,
}

/// The checksum rule of a Pioneer display.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PioneerRule {
    /// The low byte of the sum
    Plain,
    /// 100 (hex) less the low byte of the sum
    Complement,
}

impl PioneerRule {
    pub(crate) const ALL: [Self; 2] = [Self::Plain, Self::Complement];
}

impl From<PioneerRule> for Rule {
    fn from(rule: PioneerRule) -> Self {
        match rule {
            PioneerRule::Plain => Self::Plain,
            PioneerRule::Complement => Self::Complement,
        }
    }
}

/// A BEKA display's operational mode, 0 to 4 in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BekaMode {
    /// Commands run at once and are not answered
    Silent,
    /// Commands run at once, and each is answered
    Immediate,
    /// Batches end in `<CI>`
    Batch,
    /// Batches end in `<CCn>`, a sum
    Sum,
    /// Batches end in `<CRnn>`, a CRC
    Crc,
}

impl BekaMode {
    pub(crate) const ALL: [Self; 5] =
        [Self::Silent, Self::Immediate, Self::Batch, Self::Sum, Self::Crc];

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

/// How a BEKA display reports its keys in a reply: key mode 0 to 2 in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BekaKeys {
    /// One digit: the key pressed last
    Digit,
    /// One byte with a bit for each key
    Bits,
    /// Six characters, one for each key
    Six,
}

impl BekaKeys {
    pub(crate) const ALL: [Self; 3] = [Self::Digit, Self::Bits, Self::Six];
}

/// The byte order of the floats in a BEKA `<CD>` block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FloatOrder {
    /// Most significant byte first
    Big,
    /// Least significant byte first
    Little,
}

impl FloatOrder {
    pub(crate) const ALL: [Self; 2] = [Self::Big, Self::Little];
}

//! The descriptions that come with tapline. None takes part in automatic detection, because some
//! find thousands of false frames in the bytes of other protocols.

use std::sync::OnceLock;

use super::description::Description;
use super::load::TooManyFamilies;
use crate::protocol::Family;

pub(crate) struct Shipped {
    pub(crate) name: &'static str,
    /// Its TOML, with comments.
    pub(crate) text: &'static str,
    parsed: OnceLock<Description>,
    family: OnceLock<Result<Family, TooManyFamilies>>,
}

macro_rules! shipped {
    ($($name:literal)*) => {
        [$(Shipped {
            name: $name,
            text: include_str!(concat!("shipped/", $name, ".toml")),
            parsed: OnceLock::new(),
            family: OnceLock::new(),
        }),*]
    };
}

static SHIPPED: [Shipped; 13] = shipped! {
    "samsung-mdc" "lg" "philips-sicp" "sony-bravia" "nec-projector" "panasonic" "sharp" "pjlink"
    "visca" "pelco-d" "modbus-rtu" "modbus-ascii" "nmea"
};

impl Shipped {
    pub(crate) fn all() -> &'static [Self] {
        &SHIPPED
    }

    pub(crate) fn named(name: &str) -> Option<&'static Self> {
        SHIPPED.iter().find(|shipped| shipped.name.eq_ignore_ascii_case(name))
    }

    pub(crate) fn description(&self) -> Description {
        self.parsed().clone()
    }

    pub(super) fn parsed(&self) -> &Description {
        let parse = || Description::parse(self.text).expect("a test parses every description");
        self.parsed.get_or_init(parse)
    }

    /// `lg, for LG displays and televisions`
    pub(crate) fn label(&self) -> String {
        let about = self.parsed().about.as_deref().unwrap_or_default();
        format!("{}, for {about}", self.name)
    }

    /// Its family, which is loaded on first use.
    pub(crate) fn family(&self) -> Result<Family, TooManyFamilies> {
        *self.family.get_or_init(|| self.description().load())
    }
}

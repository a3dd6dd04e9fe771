//! The descriptions that come with tapline. None takes part in automatic detection, because some
//! find thousands of false frames in the bytes of other protocols.

use std::sync::OnceLock;

use super::description::Description;
use super::toml::DescriptionError;
use crate::protocol::Family;
use crate::wire::text::Visible;

pub(crate) struct Shipped {
    pub(crate) name: &'static str,
    /// Its TOML, with comments.
    pub(crate) text: &'static str,
    parsed: OnceLock<Description>,
}

macro_rules! shipped {
    ($($name:literal)*) => {
        [$(Shipped {
            name: $name,
            text: include_str!(concat!("shipped/", $name, ".toml")),
            parsed: OnceLock::new(),
        }),*]
    };
}

static SHIPPED: [Shipped; 13] = shipped! {
    "samsung-mdc" "lg" "philips-sicp" "sony-bravia" "nec-projector" "panasonic" "sharp" "pjlink"
    "visca" "pelco-d" "modbus-rtu" "modbus-ascii" "nmea"
};

impl Family {
    /// Loads one of the descriptions that `tapline families` lists, such as `modbus-rtu`.
    pub fn shipped(name: &str) -> Result<Self, DescriptionError> {
        let unknown = || {
            let (name, names) = (Visible(name), Vec::from_iter(SHIPPED.iter().map(|it| it.name)));
            let message =
                format!("no shipped description is named `{name}`; they are {}", names.join(", "));
            DescriptionError::without_line(message)
        };
        Shipped::named(name).ok_or_else(unknown)?.family()
    }
}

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
    pub(crate) fn family(&self) -> Result<Family, DescriptionError> {
        self.description().load()
    }
}

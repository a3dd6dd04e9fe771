//! The settings of a serial line.

use std::num::NonZeroU32;
use std::str::FromStr;

use clap::Args;

use crate::cli::{Failure, Result};
use crate::wire::{CharFormat, LineSettings};

#[derive(Args, Clone, Copy, Default)]
#[command(next_help_heading = "Line")]
pub(crate) struct LineArgs {
    /// Bits a second; `auto` finds the rate of a tapped line by listening [default: 9600]
    #[arg(short, long, value_name = "N|auto")]
    pub(crate) baud: Option<Baud>,

    /// Data bits, parity and stop bits [default: 8N1]
    #[arg(id = "line", long, value_name = "8N1")]
    pub(crate) format: Option<CharFormat>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Baud {
    Auto,
    Fixed(u32),
}

impl FromStr for Baud {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.parse::<NonZeroU32>() {
            Ok(rate) => Ok(Self::Fixed(rate.get())),
            Err(_) if text.eq_ignore_ascii_case("auto") => Ok(Self::Auto),
            Err(_) => Err("expected a rate such as 9600, or `auto`"),
        }
    }
}

impl LineArgs {
    /// What the options say; where they are silent, `recorded`, or else 9600 8N1.
    pub(crate) fn settings(self, recorded: Option<LineSettings>) -> Result<LineSettings> {
        let fallback = recorded.unwrap_or_default();
        let baud = match self.baud {
            Some(Baud::Fixed(baud)) => baud,
            None => fallback.baud,
            Some(Baud::Auto) => {
                return Err(Failure::new(
                    "--baud auto works only while listening to a serial port; find the rate with \
                     `tapline decode PORT --baud auto`, then give it as a number",
                ));
            }
        };
        Ok(LineSettings { baud, format: self.format.unwrap_or(fallback.format) })
    }

    /// The same, but nothing unless an option was given.
    pub(crate) fn stated(self, recorded: Option<LineSettings>) -> Result<Option<LineSettings>> {
        (self.baud.is_some() || self.format.is_some()).then(|| self.settings(recorded)).transpose()
    }
}

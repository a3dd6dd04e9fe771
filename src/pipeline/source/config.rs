//! What to read, and at which line settings.

use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use crate::capture::Options;
use crate::pipeline::failure::{Failure, Result};
use crate::port::PortOptions;
use crate::protocol::Families;
use crate::wire::{CharFormat, Direction, LineSettings};

#[derive(Clone)]
pub(crate) struct SourceConfig {
    /// Each file or port, with who sends on it. The host's comes before the device's.
    pub(crate) wires: Vec<(Direction, PathBuf)>,
    /// Pasted bytes, instead of `wires`.
    pub(crate) text: Option<String>,
    /// Forward between the two `wires`.
    pub(crate) is_bridge: bool,
    /// How to read a capture. The direction comes from `wires`.
    pub(crate) capture: Options,
    pub(crate) line: LineConfig,
}

impl SourceConfig {
    pub(crate) fn paths(&self) -> Vec<&Path> {
        self.wires.iter().map(|(_, path)| path.as_path()).collect()
    }

    pub(crate) fn is_given(&self) -> bool {
        self.text.is_some() || !self.wires.is_empty()
    }

    /// Whether a capture comes from stdin or a FIFO, so that it can be read only once.
    pub(crate) fn is_pipe(&self) -> bool {
        self.wires.iter().any(|(_, path)| match path.to_str() {
            Some("-") => true,
            Some("demo") => false,
            _ => path.metadata().is_ok_and(|found| !found.is_file()),
        })
    }
}

/// The line settings that the user gave.
#[derive(Clone, Copy, Default)]
pub(crate) struct LineConfig {
    pub(crate) baud: Option<Baud>,
    pub(crate) format: Option<CharFormat>,
    pub(crate) options: PortOptions,
    /// They give the usual settings, and the frames that `--baud auto` looks for.
    pub(crate) families: Families,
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

impl LineConfig {
    /// The full settings. What the user did not give comes from `recorded`, or else is the usual.
    pub(crate) fn settings(self, recorded: Option<LineSettings>) -> Result<LineSettings> {
        let fallback = recorded.unwrap_or_else(|| self.families.usual_line());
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

    /// As [`settings`](Self::settings), but `None` if the user gave nothing.
    pub(super) fn given(self, recorded: Option<LineSettings>) -> Result<Option<LineSettings>> {
        (self.baud.is_some() || self.format.is_some()).then(|| self.settings(recorded)).transpose()
    }
}

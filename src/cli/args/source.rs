//! What to read.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueHint};

use crate::capture::{Format, Options};
use crate::decode::score;
use crate::wire::Direction;

#[derive(Args, Default)]
#[command(next_help_heading = "Source")]
pub(crate) struct SourceArgs {
    /// A file, a port, `-` for stdin, or `demo`
    ///
    /// A port is /dev/ttyUSB0 or COM3, tcp://HOST:PORT (connect), listen://[ADDRESS:]PORT (wait
    /// for a connection, on loopback unless an address is given) or pty:LINK (make a
    /// pseudo-terminal and a symlink to it). Several files are read as one capture.
    #[arg(value_name = "SOURCE", conflicts_with_all = ["host", "device", "text", "bridge"])]
    pub(crate) sources: Vec<PathBuf>,

    /// The wire from the controller, instead of SOURCE
    #[arg(long, value_name = "SOURCE")]
    pub(crate) host: Option<PathBuf>,

    /// The wire from the display, instead of SOURCE
    #[arg(long, value_name = "SOURCE")]
    pub(crate) device: Option<PathBuf>,

    /// Sit in the line: forward between --host and --device
    #[arg(long, requires_all = ["host", "device"])]
    pub(crate) bridge: bool,

    /// Pasted bytes in any notation, instead of SOURCE
    #[arg(short, long, value_name = "STRING", value_hint = ValueHint::Other)]
    #[arg(conflicts_with_all = ["host", "device"])]
    pub(crate) text: Option<String>,

    #[command(flatten)]
    pub(crate) read: ReadArgs,
}

impl SourceArgs {
    /// Each file or port that was named, with who sends on it. The host's comes first.
    pub(crate) fn wires(&self) -> Vec<(Direction, &Path)> {
        let sides = [
            (Direction::Unknown, &self.sources[..]),
            (Direction::Host, self.host.as_slice()),
            (Direction::Device, self.device.as_slice()),
        ];
        let named = sides.map(|(side, names)| names.iter().map(move |name| (side, name.as_path())));
        named.into_iter().flatten().collect()
    }

    pub(crate) fn inputs(&self) -> Vec<&Path> {
        self.wires().into_iter().map(|(_, name)| name).collect()
    }

    pub(crate) fn is_given(&self) -> bool {
        self.text.is_some() || !self.wires().is_empty()
    }
}

/// How to read a capture.
#[derive(Args, Default)]
#[command(next_help_heading = "Source")]
pub(crate) struct ReadArgs {
    /// Override detection of the file format, notation or USB chip; `raw` is plain bytes
    #[arg(long, value_name = "NAME", ignore_case = true, hide_possible_values = true)]
    #[arg(value_parser = PossibleValuesParser::new(Format::names()).try_map(|name| name.parse::<Format>()))]
    format: Option<Format>,

    /// Drop a private header of N bytes from each packet
    #[arg(long, value_name = "N")]
    skip: Option<usize>,

    /// Read one link of a capture that holds several
    #[arg(long, value_name = "NAME")]
    link: Option<String>,
}

impl ReadArgs {
    pub(crate) fn is_given(&self) -> bool {
        self.format.is_some() || self.skip.is_some() || self.link.is_some()
    }

    pub(crate) fn options(&self, direction: Direction) -> Options {
        let skip = self.skip.unwrap_or(0);
        Options { format: self.format, skip, link: self.link.clone(), direction, score }
    }
}

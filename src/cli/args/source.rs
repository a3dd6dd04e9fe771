//! The options that name a source, and say how to read a capture.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueHint};

use crate::capture::{Format, Options};
use crate::pipeline::{LineConfig, SourceConfig};
use crate::protocol::Families;
use crate::wire::Direction;

#[derive(Args)]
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
    host: Option<PathBuf>,

    /// The wire from the display, instead of SOURCE
    #[arg(long, value_name = "SOURCE")]
    device: Option<PathBuf>,

    /// Forward the traffic between --host and --device
    #[arg(long, requires_all = ["host", "device"], hide_short_help = true)]
    bridge: bool,

    /// Pasted bytes in any notation, instead of SOURCE
    #[arg(short, long, value_name = "STRING", value_hint = ValueHint::Other)]
    #[arg(conflicts_with_all = ["host", "device"])]
    text: Option<String>,

    #[command(flatten)]
    read: ReadArgs,
}

impl SourceArgs {
    pub(crate) fn config(&self, line: LineConfig) -> SourceConfig {
        let sides = [
            (Direction::Unknown, &self.sources[..]),
            (Direction::Host, self.host.as_slice()),
            (Direction::Device, self.device.as_slice()),
        ];
        let named = sides.map(|(side, names)| names.iter().map(move |name| (side, name.clone())));
        let wires = named.into_iter().flatten().collect();
        let (text, capture) = (self.text.clone(), self.read.options(line.families));
        SourceConfig { wires, text, is_bridge: self.bridge, capture, line }
    }
}

/// How to read a capture.
#[derive(Args)]
#[command(next_help_heading = "Source")]
pub(crate) struct ReadArgs {
    /// Override detection of the file format, notation or USB chip; `raw` is plain bytes
    #[arg(long, value_name = "NAME", ignore_case = true, hide_possible_values = true)]
    #[arg(value_parser = PossibleValuesParser::new(Format::names()).try_map(|name| name.parse::<Format>()), hide_short_help = true)]
    format: Option<Format>,

    /// Drop a private header of N bytes from each packet
    #[arg(long, value_name = "N", hide_short_help = true)]
    skip: Option<usize>,

    /// Read one link of a capture that holds several
    #[arg(long, value_name = "NAME", hide_short_help = true)]
    link: Option<String>,
}

impl ReadArgs {
    pub(crate) fn options(&self, families: Families) -> Options {
        let skip = self.skip.unwrap_or(0);
        Options {
            format: self.format,
            skip,
            link: self.link.clone(),
            ..Options::for_families(families)
        }
    }
}

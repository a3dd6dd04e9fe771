//! From a SOURCE on the command line to something that feeds the pipeline.

mod bridge;
mod saved;
mod search;
mod tap;

use std::path::Path;

pub(crate) use saved::{open_capture, open_saved};

use super::args::{LineArgs, SourceArgs};
use super::pipeline::{ChunkSender, Pace};
use super::{Failure, Result};
use crate::port::Address;
use crate::wire::{Direction, SourceCapabilities};

/// Runs on a thread of its own until the source ends or [`ChunkSender::is_stopping`].
type Feed = Box<dyn FnOnce(&ChunkSender) -> Result<()> + Send>;

/// An open source.
pub(crate) struct Source {
    pub(super) title: String,
    pub(super) pace: Pace,
    pub(super) capabilities: SourceCapabilities,
    /// The user said which wire is which, and may have been wrong.
    pub(super) names_wires: bool,
    /// The link runs through this process.
    pub(super) forwards: bool,
    pub(super) feed: Feed,
}

impl Source {
    pub(crate) fn new(
        title: String,
        pace: Pace,
        capabilities: SourceCapabilities,
        feed: impl FnOnce(&ChunkSender) -> Result<()> + Send + 'static,
    ) -> Self {
        Self {
            title,
            pace,
            capabilities,
            names_wires: false,
            forwards: false,
            feed: Box::new(feed),
        }
    }

    pub(super) fn open(args: &SourceArgs, line: &LineArgs) -> Result<Self> {
        let wires = args.wires();
        let ports: Vec<_> = wires.iter().filter_map(|&(side, name)| port(side, name)).collect();
        let source = if ports.is_empty() && !args.bridge {
            saved::open(args, line)?
        } else if ports.len() < wires.len() {
            return Err(Failure::new(if args.bridge {
                "--bridge joins two ports, and a file is no port; see `tapline ports`"
            } else {
                "a port and a file cannot be read together; give two ports, or two files"
            }));
        } else if args.sources.len() > 1 {
            return Err(Failure::new("say which port is which: --host PORT --device PORT"));
        } else if args.read.is_given() {
            return Err(Failure::new(
                "--format, --skip and --link are for captures; a port is read as plain bytes",
            ));
        } else {
            tap::open(&ports.into_iter().collect::<Result<Vec<_>>>()?, line, args.bridge)?
        };
        Ok(Self { names_wires: args.host.is_some() || args.device.is_some(), ..source })
    }
}

/// The port that `name` stands for, unless it is a file.
fn port(side: Direction, name: &Path) -> Option<Result<(Direction, Address)>> {
    let name = name.to_str().filter(|name| Address::is_meant_by(name))?;
    let address = name.parse().map_err(|error| Failure::new(format!("{name}: {error}")));
    Some(address.map(|address| (side, address)))
}

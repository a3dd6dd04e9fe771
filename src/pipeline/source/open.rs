//! Decides whether the names are files or ports, and refuses combinations that cannot work.

use std::path::Path;

use super::config::SourceConfig;
use super::opened::Source;
use super::{capture, tap};
use crate::pipeline::failure::{Failure, Result};
use crate::port::Address;
use crate::wire::Direction;

impl SourceConfig {
    pub(crate) fn open(&self) -> Result<Source> {
        let ports: Vec<_> =
            self.wires.iter().filter_map(|(side, name)| port(*side, name)).collect();
        let has_named_wires = self.wires.iter().any(|(side, _)| *side != Direction::Unknown);
        let options = &self.capture;
        let source = if ports.is_empty() && !self.is_bridge {
            capture::open(self)?
        } else if ports.len() < self.wires.len() {
            return Err(Failure::new(if self.is_bridge {
                "--bridge needs two ports, not a file; see `tapline ports`"
            } else {
                "a port and a file cannot be read together; give two ports, or two files"
            }));
        } else if ports.len() > 1 && !has_named_wires {
            return Err(Failure::new("say which port is which: --host PORT --device PORT"));
        } else if options.format.is_some() || options.skip > 0 || options.link.is_some() {
            return Err(Failure::new(
                "--format, --skip and --link are for captures; a port is read as plain bytes",
            ));
        } else {
            tap::open(&ports.into_iter().collect::<Result<Vec<_>>>()?, self.line, self.is_bridge)?
        };
        Ok(Source { has_named_wires, ..source })
    }
}

/// Parses `name` as a port. `None` if it is a file.
fn port(side: Direction, name: &Path) -> Option<Result<(Direction, Address)>> {
    let name = name.to_str().filter(|name| Address::is_port_name(name))?;
    let address = name.parse().map_err(|error| Failure::new(format!("{name}: {error}")));
    Some(address.map(|address| (side, address)))
}

//! What the commands that transmit share: options, a port as their line, and a console.

mod console;

use std::io;
use std::time::Duration;

use clap::Args;

use super::Result;
use super::args::{LineArgs, OverrideArgs, RowArgs, WriteArgs};
use crate::drive::session::Transport;
use crate::pipeline::StopConfig;
use crate::port::{self, Address, Port, Role, signals};
use crate::wire::{Chunks, Coverage, Direction, LineSettings, SourceCapabilities, Time};
pub(super) use console::Console;

#[derive(Args)]
pub(super) struct BenchArgs {
    #[command(flatten)]
    line: LineArgs,
    #[command(flatten)]
    pub(super) overrides: OverrideArgs,
    #[command(flatten)]
    pub(super) rows: RowArgs,
    #[command(flatten)]
    pub(super) write: WriteArgs,
}

impl BenchArgs {
    pub(super) fn line_settings(&self) -> Result<LineSettings> {
        self.line.config().settings(None)
    }

    pub(super) fn console(&self, capabilities: SourceCapabilities) -> Result<Console> {
        Console::new(self.rows, &self.write.config(), StopConfig::default(), capabilities)
    }
}

impl Transport for Port {
    fn now(&self) -> Time {
        port::now()
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<Time> {
        let start = port::now();
        Port::write(self, bytes)?;
        let count = if self.address().is_serial() { bytes.len() as u32 } else { 0 };
        Ok(start + self.settings().char_time() * count)
    }

    fn read(&mut self, timeout: Duration, peer: Direction, heard: &mut Chunks) {
        Port::read(self, timeout, peer, heard);
    }
}

/// Opens a port to talk on, and says what it can show.
pub(super) fn open(
    address: &Address,
    settings: LineSettings,
) -> Result<(Port, SourceCapabilities)> {
    // From here on a signal must not leave a pty's link behind.
    signals::catch();
    let port = Port::open(address, settings, Role::Talk)?;
    let capabilities = SourceCapabilities {
        coverage: Coverage::BothWays,
        reports_line_errors: port.reports_line_errors(),
        trims_line_ends: false,
        settings: Some(settings),
    };
    Ok((port, capabilities))
}

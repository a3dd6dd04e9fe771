//! Shared by the commands that transmit: their options, opening the port, and the console.

mod console;

use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use clap::{Arg, Args};

use super::Result;
use super::args::{LineArgs, OverrideArgs, RowArgs, WriteArgs};
use crate::drive::session::Transport;
use crate::pipeline::StopConfig;
use crate::port::{self, Address, Port, PortOptions, Role, signals};
use crate::protocol::Families;
use crate::wire::{Chunks, Coverage, Direction, LineSettings, SourceCapabilities, Time};
pub(super) use console::Console;

#[derive(Args)]
pub(super) struct TransmitArgs {
    #[command(flatten)]
    pub(super) line: LineArgs,
    #[command(flatten)]
    pub(super) overrides: OverrideArgs,
    #[command(flatten)]
    pub(super) rows: RowArgs,
    #[command(flatten)]
    pub(super) write: WriteArgs,
}

impl TransmitArgs {
    pub(super) fn line_settings(&self, families: Families) -> Result<LineSettings> {
        self.line.config(families).settings(None)
    }

    pub(super) fn port_options(&self) -> PortOptions {
        self.line.config(Families::BUILT_IN).options
    }

    pub(super) fn console(&self, capabilities: SourceCapabilities) -> Result<Console> {
        Console::new(self.rows, &self.write.config(), StopConfig::default(), capabilities)
    }
}

/// Leaves each option but these out of `-h`, so that it fits on a screen. `--help` has them all.
pub(super) fn short_help_with(ids: &[&str]) -> impl Fn(Arg) -> Arg {
    |arg| {
        let is_shown = ids.contains(&arg.get_id().as_str());
        arg.hide_short_help(!is_shown)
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

    fn read(&mut self, timeout: Duration, peer: Direction, received: &mut Chunks) {
        Port::read(self, timeout, peer, received);
    }

    fn configure(&mut self, settings: LineSettings) -> io::Result<()> {
        Port::configure(self, settings)
    }
}

/// Opens a port for transmitting, and returns what it can show.
pub(super) fn open(
    address: &Address,
    settings: LineSettings,
    options: PortOptions,
) -> Result<(Port, SourceCapabilities)> {
    // Signals are caught before a pty's symlink is made, so that the symlink is always removed.
    signals::catch();
    let port = Port::open(address, settings, Role::Transmit, options)?;
    port.warnings().for_each(|warning| warning.print());
    let capabilities = SourceCapabilities {
        coverage: Coverage::BothWays,
        reports_line_errors: port.reports_line_errors(),
        settings: Some(port.actual_settings()),
        ..SourceCapabilities::UNKNOWN
    };
    Ok((port, capabilities))
}

/// Asks a question on stderr, and returns whether the answer on stdin is yes.
pub(super) fn ask(question: &str) -> bool {
    let _ = write!(io::stderr(), "{question} [y/N] ");
    let mut answer = String::new();
    let _ = io::stdin().read_line(&mut answer);
    if !io::stdin().is_terminal() {
        let _ = writeln!(io::stderr());
    }
    matches!(answer.trim().to_ascii_lowercase().as_str(), "y" | "yes")
}

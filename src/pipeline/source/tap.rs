//! Ports as a source: one thread reads each port and, in a bridge, forwards what it reads.

use std::thread;
use std::time::Duration;

use super::baud_search;
use super::bridge::Forwarder;
use super::config::{Baud, LineConfig};
use super::opened::Source;
use crate::pipeline::failure::{Failure, Result};
use crate::pipeline::sender::ChunkSender;
use crate::pipeline::shared::SourceKind;
use crate::pipeline::threads::ScopedWorker;
use crate::port::{Address, Port, Role, signals};
use crate::wire::{
    CharFormat, Chunks, Coverage, Direction, LineSettings, Notice, SourceCapabilities,
};

/// How long one read waits, and so how soon a reader notices that the run is stopping.
const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// Enough reads to empty the system's buffers at the end. The limit ends a run on a busy line.
const MAX_FINAL_READS: usize = 64;

struct Tap {
    wires: Vec<(Direction, Port)>,
    mode: TapMode,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum TapMode {
    Listen,
    /// Find the rate first, and the format too unless it is given.
    Search(Option<CharFormat>),
    /// Forward between the two wires.
    Bridge,
}

pub(super) fn open(
    wires: &[(Direction, Address)],
    line: LineConfig,
    is_bridge: bool,
) -> Result<Source> {
    let has_rate = |address: &Address| !matches!(address, Address::Tcp(_) | Address::Listen(_));
    let (mode, settings) = match line.baud {
        Some(Baud::Auto) if !is_bridge && wires.iter().all(|(_, address)| has_rate(address)) => {
            (TapMode::Search(line.format), LineSettings::default())
        }
        _ => (if is_bridge { TapMode::Bridge } else { TapMode::Listen }, line.settings(None)?),
    };
    if matches!(wires, [(_, host), (_, device)] if host == device && host.is_serial()) {
        return Err(Failure::new("--host and --device are the same port; give it once, as SOURCE"));
    }
    // Both ports are checked before either is changed.
    for (_, address) in wires {
        Port::other_holder(address, line.options)?;
    }
    // Signals are caught before a pty's symlink is made, so that the symlink is always removed.
    signals::catch();
    let role = if is_bridge { Role::Transmit } else { Role::Listen };
    let wires = wires
        .iter()
        .map(|(side, address)| Ok((*side, Port::open(address, settings, role, line.options)?)));
    let tap = Tap { wires: wires.collect::<Result<_>>()?, mode };
    let source = Source::new(tap.title(), SourceKind::Port, tap.capabilities(), move |sender| {
        tap.run(sender)
    });
    Ok(Source { is_bridge, ..source })
}

impl Tap {
    fn title(&self) -> String {
        let names: Vec<_> = self.wires.iter().map(|(_, port)| port.address().to_string()).collect();
        names.join(if self.mode == TapMode::Bridge { " <-> " } else { " + " })
    }

    fn capabilities(&self) -> SourceCapabilities {
        let serial = || self.wires.iter().map(|(_, port)| port).filter(|p| p.address().is_serial());
        let is_searching = matches!(self.mode, TapMode::Search(_));
        SourceCapabilities {
            coverage: match self.wires[..] {
                [(Direction::Unknown, _)] => Coverage::Unknown,
                [_] => Coverage::OneWay,
                _ => Coverage::BothWays,
            },
            reports_line_errors: serial().count() > 0 && serial().all(Port::reports_line_errors),
            settings: serial().next().filter(|_| !is_searching).map(Port::actual_settings),
            ..SourceCapabilities::UNKNOWN
        }
    }

    fn run(&self, sender: &ChunkSender) -> Result<()> {
        let action = if self.mode == TapMode::Bridge { "bridging" } else { "watching" };
        let rate = self.capabilities().settings.map(|settings| format!(" at {settings}"));
        sender.notify(Notice::Note(format!(
            "{action} {}{}",
            self.title(),
            rate.unwrap_or_default()
        )));
        let warnings = self.wires.iter().flat_map(|(_, port)| port.warnings());
        warnings.for_each(|warning| sender.notify(warning));
        if let TapMode::Search(format) = self.mode {
            baud_search::run(&self.wires, format, self.capabilities(), sender)?;
        }
        thread::scope(|scope| match &self.wires[..] {
            [(_, host), (_, device)] => {
                let is_bridge = self.mode == TapMode::Bridge;
                let forward =
                    |from, to| is_bridge.then(|| Forwarder::new(from, to, self.capabilities()));
                let (to_host, to_device) = (forward(device, host), forward(host, device));
                let second = ScopedWorker::spawn("reader-device", scope, || {
                    read(device, Direction::Device, to_host, sender);
                    Ok(())
                })?;
                read(host, Direction::Host, to_device, sender);
                second.join()
            }
            wires => {
                wires.iter().for_each(|(direction, port)| read(port, *direction, None, sender));
                Ok(())
            }
        })
    }
}

/// Reads one port until the run stops, and then reads what the port still holds.
fn read(
    port: &Port,
    direction: Direction,
    mut forwarder: Option<Forwarder<'_>>,
    sender: &ChunkSender,
) {
    let mut received = Chunks::default();
    let mut read_once = |timeout| {
        received.clear();
        port.read(timeout, direction, &mut received);
        if let Some(forwarder) = &mut forwarder {
            forwarder.follow_settings(&received, sender);
        }
        if !received.is_empty() {
            // Queued first, so that no reply can get into the recording ahead of its request.
            sender.offer(received.iter());
            if let Some(forwarder) = &mut forwarder {
                received.iter().for_each(|chunk| forwarder.send(chunk.bytes(), sender));
            }
        }
        !received.is_empty()
    };
    while !sender.is_stopping() {
        read_once(POLL_INTERVAL);
        sender.follow_wall_clock();
    }
    for _ in 0..MAX_FINAL_READS {
        if !read_once(Duration::ZERO) {
            break;
        }
    }
    if let Some(forwarder) = &mut forwarder {
        forwarder.report_undelivered(sender);
    }
}

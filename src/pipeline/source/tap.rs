//! Ports as a source: one thread reads each port and, in a bridge, forwards what it reads.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use super::baud_search;
use super::bridge::Forwarder;
use super::config::{Baud, LineConfig};
use super::control::{LineControl, LineRole};
use super::gate::Gate;
use super::opened::Source;
use super::writer::Writer;
use crate::decode::DecoderSettings;
use crate::pipeline::failure::{Failure, Result};
use crate::pipeline::sender::ChunkSender;
use crate::pipeline::shared::SourceKind;
use crate::pipeline::threads::{ScopedWorker, catch_panic};
use crate::port::{Address, Port, PortOptions, Role, signals};
use crate::protocol::Families;
use crate::wire::{
    CharFormat, Chunks, Coverage, Direction, LineSettings, Notice, SourceCapabilities,
};

/// How long one read waits, and so how soon a reader notices that the run is stopping.
const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// The same while the display's bytes wait in the gate, from which only its reader forwards them.
const GATE_POLL_INTERVAL: Duration = Duration::from_millis(2);
/// Enough reads to empty the system's buffers at the end. The limit ends a run on a busy line.
const MAX_FINAL_READS: usize = 64;

struct Tap {
    wires: Vec<(Direction, Port)>,
    mode: TapMode,
    control: Arc<LineControl>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum TapMode {
    Listen,
    /// Find the rate first, and the format too unless it is given.
    Search(Option<CharFormat>, Families),
    /// Forward between the two wires.
    Bridge,
    /// Be the controller, and wait this long for each reply.
    Console(Duration),
}

/// Opens a display's port, with tapline as its controller.
pub(crate) fn open_console(
    address: &Address,
    line: LineConfig,
    reply_timeout: Duration,
) -> Result<Source> {
    let wires = [(Direction::Device, address.clone())];
    Tap::open(&wires, TapMode::Console(reply_timeout), line.settings(None)?, line.options)
}

pub(super) fn open(
    wires: &[(Direction, Address)],
    line: LineConfig,
    is_bridge: bool,
) -> Result<Source> {
    let has_rate = |address: &Address| !matches!(address, Address::Tcp(_) | Address::Listen(_));
    let (mode, settings) = match line.baud {
        Some(Baud::Auto) if !is_bridge && wires.iter().all(|(_, address)| has_rate(address)) => {
            (TapMode::Search(line.format, line.families), LineSettings::default())
        }
        _ => (if is_bridge { TapMode::Bridge } else { TapMode::Listen }, line.settings(None)?),
    };
    if matches!(wires, [(_, host), (_, device)] if host == device && host.is_serial()) {
        return Err(Failure::new("--host and --device are the same port; give it once, as SOURCE"));
    }
    Tap::open(wires, mode, settings, line.options)
}

impl Tap {
    fn open(
        wires: &[(Direction, Address)],
        mode: TapMode,
        settings: LineSettings,
        options: PortOptions,
    ) -> Result<Source> {
        // Both ports are checked before either is changed.
        for (_, address) in wires {
            Port::other_holder(address, options)?;
        }
        // Signals are caught before a pty's symlink is made, so that the symlink is always removed.
        signals::catch();
        let (role, port_role) = match mode {
            TapMode::Listen | TapMode::Search(..) => (LineRole::Tap, Role::Listen),
            TapMode::Bridge => (LineRole::Bridge, Role::Transmit),
            TapMode::Console(_) => (LineRole::Console, Role::Transmit),
        };
        let has_serial_port = wires.iter().any(|(_, address)| address.is_serial());
        let control = Arc::new(LineControl::new(role, has_serial_port));
        if !matches!(mode, TapMode::Search(..)) {
            control.accept_requests();
        }
        let wires = wires
            .iter()
            .map(|(side, address)| Ok((*side, Port::open(address, settings, port_role, options)?)));
        let tap =
            Self { wires: wires.collect::<Result<_>>()?, mode, control: Arc::clone(&control) };
        let source =
            Source::new(tap.title(), SourceKind::Port, tap.capabilities(), move |sender| {
                tap.run(sender)
            });
        Ok(Source { is_bridge: mode == TapMode::Bridge, control: Some(control), ..source })
    }

    fn title(&self) -> String {
        let names: Vec<_> = self.wires.iter().map(|(_, port)| port.address().to_string()).collect();
        names.join(if self.mode == TapMode::Bridge { " <-> " } else { " + " })
    }

    fn capabilities(&self) -> SourceCapabilities {
        let serial = || self.wires.iter().map(|(_, port)| port).filter(|p| p.address().is_serial());
        let is_searching = matches!(self.mode, TapMode::Search(..));
        SourceCapabilities {
            coverage: match self.wires[..] {
                _ if self.control.role == LineRole::Console => Coverage::BothWays,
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
        let action = match self.control.role {
            LineRole::Tap => "watching",
            LineRole::Bridge => "bridging",
            LineRole::Console => "talking to",
        };
        let rate = self.capabilities().settings.map(|settings| format!(" at {settings}"));
        sender.notify(Notice::Note(format!(
            "{action} {}{}",
            self.title(),
            rate.unwrap_or_default()
        )));
        let warnings = self.wires.iter().flat_map(|(_, port)| port.warnings());
        warnings.for_each(|warning| sender.notify(warning));
        if let TapMode::Search(format, families) = self.mode {
            baud_search::run(&self.wires, format, families, self.capabilities(), sender)?;
        }
        thread::scope(|scope| {
            if let Some(&decoding) = self.control.decoding.get() {
                let decoding = DecoderSettings { capabilities: self.capabilities(), ..decoding };
                let timeout = if let TapMode::Console(it) = self.mode { Some(it) } else { None };
                let writer = Writer::new(&self.control, &self.wires, decoding, sender, timeout);
                // The readers go on without the writer, whatever happens to it.
                let report = |failure| {
                    if let Failure::Error(error) = failure {
                        sender.notify(Notice::Error(error));
                    }
                };
                let write = move || {
                    let run = || {
                        writer.run();
                        Ok(())
                    };
                    catch_panic("writer", run).unwrap_or_else(report);
                    Ok(())
                };
                ScopedWorker::spawn("writer", scope, write).map_or_else(report, drop);
            }
            self.read_all(sender)
        })
    }

    fn read_all(&self, sender: &ChunkSender) -> Result<()> {
        let has_writer = self.control.decoding.get().is_some();
        let gate = (has_writer && self.control.role != LineRole::Tap).then_some(&self.control.gate);
        thread::scope(|scope| match &self.wires[..] {
            [(_, host), (_, device)] => {
                let is_bridge = self.mode == TapMode::Bridge;
                let forward =
                    |from, to| is_bridge.then(|| Forwarder::new(from, to, self.capabilities()));
                let (to_host, to_device) = (forward(device, host), forward(host, device));
                let second = ScopedWorker::spawn("reader-device", scope, || {
                    read(device, Direction::Device, to_host, gate, sender);
                    Ok(())
                })?;
                read(host, Direction::Host, to_device, gate, sender);
                second.join()
            }
            wires => {
                wires.iter().for_each(|(side, port)| read(port, *side, None, gate, sender));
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
    gate: Option<&Gate>,
    sender: &ChunkSender,
) {
    let mut received = Chunks::default();
    let mut read_once = |timeout: Duration| {
        received.clear();
        let must_hurry =
            direction == Direction::Device && gate.is_some_and(Gate::has_waiting_bytes);
        let timeout = if must_hurry { timeout.min(GATE_POLL_INTERVAL) } else { timeout };
        port.read(timeout, direction, &mut received);
        let mut forward = |received: &Chunks, bytes: &[u8]| {
            if let Some(forwarder) = &mut forwarder {
                forwarder.follow_settings(received, sender);
            }
            // Queued first, so that no reply can get into the recording ahead of its request.
            if !received.is_empty() {
                sender.offer(received.iter());
            }
            if let Some(forwarder) = &mut forwarder {
                forwarder.send(bytes, sender);
            }
        };
        let bytes = received.iter().flat_map(|chunk| chunk.bytes()).copied().collect();
        match gate {
            Some(gate) => gate.pass(direction, &mut received, bytes, forward),
            None => forward(&received, &bytes),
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

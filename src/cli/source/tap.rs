//! Live lines as a source: a thread reads each port and, in a bridge, forwards what it reads.

use std::thread;
use std::time::Duration;

use super::bridge::Forwarder;
use super::{Source, search};
use crate::cli::args::{Baud, LineArgs};
use crate::cli::pipeline::{ChunkSender, Pace};
use crate::cli::{Failure, Notice, Result};
use crate::port::{Address, Port, Role, signals};
use crate::wire::{CharFormat, Chunks, Coverage, Direction, LineSettings, SourceCapabilities};

/// How soon a reader notices that the run is over.
pub(super) const TICK: Duration = Duration::from_millis(100);
/// Enough reads to empty the system's buffers at the end, without chasing a flood for ever.
const LAST_READS: usize = 64;

struct Tap {
    wires: Vec<(Direction, Port)>,
    mode: Mode,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Listen,
    /// Find the rate first, and the format too unless it is given.
    Search(Option<CharFormat>),
    /// Forward between the two wires.
    Bridge,
}

pub(super) fn open(
    wires: &[(Direction, Address)],
    line: &LineArgs,
    bridge: bool,
) -> Result<Source> {
    let has_rate = |address: &Address| !matches!(address, Address::Tcp(_) | Address::Listen(_));
    let (mode, settings) = match line.baud {
        Some(Baud::Auto) if !bridge && wires.iter().all(|(_, address)| has_rate(address)) => {
            (Mode::Search(line.format), LineSettings::default())
        }
        _ => (if bridge { Mode::Bridge } else { Mode::Listen }, line.settings(None)?),
    };
    if matches!(wires, [(_, host), (_, device)] if host == device && host.is_serial()) {
        return Err(Failure::new("--host and --device are the same port; give it once, as SOURCE"));
    }
    // Before a pty's link exists, so that no signal can leave it behind.
    signals::catch();
    let role = if bridge { Role::Talk } else { Role::Listen };
    let wires =
        wires.iter().map(|(side, address)| Ok((*side, Port::open(address, settings, role)?)));
    let tap = Tap { wires: wires.collect::<Result<_>>()?, mode };
    let source =
        Source::new(tap.title(), Pace::Line, tap.capabilities(), move |inlet| tap.run(inlet));
    Ok(Source { forwards: bridge, ..source })
}

impl Tap {
    fn title(&self) -> String {
        let names: Vec<_> = self.wires.iter().map(|(_, port)| port.address().to_string()).collect();
        names.join(if self.mode == Mode::Bridge { " <-> " } else { " + " })
    }

    fn capabilities(&self) -> SourceCapabilities {
        let serial = || self.wires.iter().map(|(_, port)| port).filter(|p| p.address().is_serial());
        let is_searching = matches!(self.mode, Mode::Search(_));
        SourceCapabilities {
            coverage: match self.wires[..] {
                [(Direction::Unknown, _)] => Coverage::Unknown,
                [_] => Coverage::OneWay,
                _ => Coverage::BothWays,
            },
            reports_line_errors: serial().count() > 0 && serial().all(Port::reports_line_errors),
            trims_line_ends: false,
            settings: serial().next().filter(|_| !is_searching).map(Port::settings),
        }
    }

    fn run(&self, inlet: &ChunkSender) -> Result<()> {
        let doing = if self.mode == Mode::Bridge { "bridging" } else { "watching" };
        let rate = self.capabilities().settings.map(|settings| format!(" at {settings}"));
        inlet.say(Notice::Note(format!("{doing} {}{}", self.title(), rate.unwrap_or_default())));
        if let Mode::Search(format) = self.mode {
            search::run(&self.wires, format, inlet)?;
        }
        thread::scope(|scope| {
            for ((direction, port), (_, other)) in self.wires.iter().zip(self.wires.iter().rev()) {
                let forwarder = (self.mode == Mode::Bridge).then(|| Forwarder::to(other));
                scope.spawn(move || read(port, *direction, forwarder, inlet));
            }
        });
        Ok(())
    }
}

fn read(
    port: &Port,
    direction: Direction,
    mut forwarder: Option<Forwarder<'_>>,
    inlet: &ChunkSender,
) {
    let mut heard = Chunks::default();
    let mut pass_on = |timeout| {
        heard.clear();
        port.read(timeout, direction, &mut heard);
        if !heard.is_empty() {
            // Queued first, so that no reply can get into the recording ahead of its request.
            inlet.offer(heard.iter());
            if let Some(forwarder) = &mut forwarder {
                heard.iter().for_each(|chunk| forwarder.send(chunk.bytes(), inlet));
            }
        }
        !heard.is_empty()
    };
    while !inlet.is_stopping() {
        pass_on(TICK);
    }
    for _ in 0..LAST_READS {
        if !pass_on(Duration::ZERO) {
            break;
        }
    }
    if let Some(forwarder) = &mut forwarder {
        forwarder.account(inlet);
    }
}

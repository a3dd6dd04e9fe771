//! Live lines as a source: a thread reads each port and, in a bridge, forwards what it reads.

use std::io::ErrorKind;
use std::thread;
use std::time::{Duration, Instant};

use super::Source;
use crate::cli::args::{Baud, LineArgs};
use crate::cli::pipeline::{Inlet, Pace};
use crate::cli::{Failure, Message, Result};
use crate::decode::score;
use crate::port::baud::{Search, Step};
use crate::port::{Address, Port, Role, now, signals};
use crate::wire::{
    CharFormat, Chunk, Chunks, Direction, Fidelity, Hearing, LineEvent, LineSettings,
};

/// How soon a reader notices that the run is over.
const TICK: Duration = Duration::from_millis(100);
/// How long a search hears nothing before the user is told.
const PATIENCE: Duration = Duration::from_secs(3);
/// How long a bridge waits for a peer to take a byte. Linux buffers this much at 115200 baud.
const STALL: Duration = Duration::from_secs(5);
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
    let source = Source::new(tap.title(), Pace::Line, tap.fidelity(), move |inlet| tap.run(inlet));
    Ok(Source { forwards: bridge, ..source })
}

impl Tap {
    fn title(&self) -> String {
        let names: Vec<_> = self.wires.iter().map(|(_, port)| port.address().to_string()).collect();
        names.join(if self.mode == Mode::Bridge { " <-> " } else { " + " })
    }

    fn fidelity(&self) -> Fidelity {
        let serial = || self.wires.iter().map(|(_, port)| port).filter(|p| p.address().is_serial());
        let is_searching = matches!(self.mode, Mode::Search(_));
        Fidelity {
            hearing: match self.wires[..] {
                [(Direction::Unknown, _)] => Hearing::Unknown,
                [_] => Hearing::OneWay,
                _ => Hearing::BothWays,
            },
            reports_line_errors: serial().count() > 0 && serial().all(Port::reports_line_errors),
            trims_line_ends: false,
            settings: serial().next().filter(|_| !is_searching).map(Port::settings),
        }
    }

    fn run(&self, inlet: &Inlet) -> Result<()> {
        let doing = if self.mode == Mode::Bridge { "bridging" } else { "watching" };
        let rate = self.fidelity().settings.map(|settings| format!(" at {settings}"));
        inlet.say(Message::Note(format!("{doing} {}{}", self.title(), rate.unwrap_or_default())));
        if let Mode::Search(format) = self.mode {
            self.search(format, inlet)?;
        }
        thread::scope(|scope| {
            for ((direction, port), (_, other)) in self.wires.iter().zip(self.wires.iter().rev()) {
                let forwarder = (self.mode == Mode::Bridge).then(|| Forwarder::to(other));
                scope.spawn(move || read(port, *direction, forwarder, inlet));
            }
        });
        Ok(())
    }

    fn search(&self, format: Option<CharFormat>, inlet: &Inlet) -> Result<()> {
        const SILENT: &str = "--baud auto has heard nothing; check the wiring, and make the \
                              controller send something";
        let mut search = Search::new(&self.wires, format, score);
        let mut warn_at = Some(Instant::now() + PATIENCE);
        loop {
            match search.step() {
                Step::Found(settings, heard) => {
                    inlet.say(Message::Note(format!("--baud auto found {settings}: frames check")));
                    inlet.update(|status| status.fidelity.settings = Some(settings));
                    let time = heard.get(0).and_then(|chunk| chunk.time).or(Some(now()));
                    let event = LineEvent::Settings(settings);
                    inlet.offer([Chunk::event(Direction::Unknown, time, &event)].into_iter());
                    inlet.offer(heard.iter());
                    return Ok(());
                }
                Step::Exhausted(tried) => {
                    return Err(nothing_found(&format!("with any of {tried} settings")));
                }
                Step::Silent if inlet.is_stopping() => {
                    return Err(Failure::new(format!("no rate was found: {SILENT}")));
                }
                Step::Trying if inlet.is_stopping() => {
                    return Err(nothing_found("before the run ended"));
                }
                Step::Silent if warn_at.take_if(|at| *at <= Instant::now()).is_some() => {
                    inlet.say(Message::Warning(SILENT.into()));
                }
                Step::Silent | Step::Trying => {}
            }
        }
    }
}

fn nothing_found(when: &str) -> Failure {
    Failure::new(format!(
        "--baud auto found nothing: bytes arrived, but no frame checked {when}; give --baud and \
         --line, or run `tapline doctor` on the port, which also spots reversed wires"
    ))
}

fn read(port: &Port, direction: Direction, mut forwarder: Option<Forwarder<'_>>, inlet: &Inlet) {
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

/// One direction of a bridge.
struct Forwarder<'a> {
    to: &'a Port,
    /// The bytes that found nobody there since the last that got through.
    undelivered: usize,
}

impl<'a> Forwarder<'a> {
    fn to(to: &'a Port) -> Self {
        Self { to, undelivered: 0 }
    }

    /// Waits for a slow peer, as flow control would, but not for one that has stopped reading:
    /// many control programs never read their replies. Bytes for an absent peer are not kept,
    /// because a command that arrives minutes late does more harm than one that is lost.
    fn send(&mut self, mut bytes: &[u8], inlet: &Inlet) {
        let mut progress = Instant::now();
        while !bytes.is_empty() {
            let may_wait =
                self.undelivered == 0 && progress.elapsed() < STALL && !inlet.is_stopping();
            match self.to.write_some(bytes, if may_wait { TICK } else { Duration::ZERO }) {
                Ok(0) if may_wait => {}
                Ok(0) => return self.give_up(bytes, "it is not reading", inlet),
                Ok(written) => {
                    (bytes, progress) = (&bytes[written..], Instant::now());
                    self.account(inlet);
                }
                Err(error) if error.kind() == ErrorKind::NotConnected => {
                    return self.give_up(bytes, "nothing is connected", inlet);
                }
                Err(error) => return self.give_up(bytes, &error.to_string(), inlet),
            }
        }
    }

    fn give_up(&mut self, bytes: &[u8], cause: &str, inlet: &Inlet) {
        if self.undelivered == 0 {
            let to = self.to.address();
            inlet.say(Message::Warning(format!(
                "cannot forward to {to}: {cause}; the bytes are still shown and recorded"
            )));
        }
        self.undelivered += bytes.len();
    }

    fn account(&mut self, inlet: &Inlet) {
        if self.undelivered > 0 {
            let (count, to) = (std::mem::take(&mut self.undelivered), self.to.address());
            inlet.say(Message::Warning(format!("{count} bytes did not reach {to}")));
        }
    }
}

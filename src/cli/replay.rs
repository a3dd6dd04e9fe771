//! `tapline replay`: play one side of a capture to a real peer.

use std::time::Duration;

use clap::{Args, ValueEnum, value_parser};

use super::args::{RowArgs, WatchArgs, parse_duration};
use super::transmit::{self, Console};
use super::{Failure, Notice, Outcome, Result, ui};
use crate::decode::DecoderSettings;
use crate::drive::replay::{Player, ReplayDevice, ReplayTiming, Script};
use crate::drive::session::Session;
use crate::filter::Filter;
use crate::pipeline::{PipelineConfig, SourceConfig, StopConfig};
use crate::port::Address;
use crate::wire::{Direction, SourceCapabilities};

const EXAMPLES: &str = "\
With --to, --filter, --since and --until choose the requests and --count limits them, while
--write, --export and --stop-on apply to the live traffic. The line settings default to the
recorded ones.

Examples:
  tapline replay site.pcapng                             watch it in the UI, in real time
  tapline replay site.pcapng --to /dev/ttyUSB0           act as the controller
  tapline replay site.pcapng --to COM3 --wait --loop 50  as fast as the display answers
  tapline replay site.pcapng --to COM3 -f bad --repair   would these work with correct checksums?
  tapline replay site.pcapng --as device --to listen://7142";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("sources", |arg| {
    arg.value_name("CAPTURE").help("A capture or a log, `-` for stdin, or `demo`").long_help(None)
}))]
#[command(mut_arg("bridge", |arg| arg.hide(true)))]
// Here `--on` is an alias of `--to`.
#[command(mut_arg("on", |arg| arg.long("on-match")))]
pub(super) struct Replay {
    /// The port to play to; without it, the capture plays in the UI
    #[arg(long, value_name = "PORT", alias = "on")]
    to: Option<Address>,

    /// The side to play
    #[arg(long = "as", value_name = "SIDE", default_value = "host", requires = "to")]
    side: Side,

    /// Play this many times faster, such as 10 or 0.5
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = parse_speed)]
    speed: f64,

    /// Play N times, or until stopped
    #[arg(long = "loop", value_name = "N", requires = "to", num_args = 0..=1)]
    #[arg(value_parser = value_parser!(u64).range(1..))]
    passes: Option<Option<u64>>,

    /// Send each request when the last is answered, not at its recorded time
    #[arg(long, requires = "to", conflicts_with = "speed")]
    wait: bool,

    /// With --wait, the gap after each reply
    #[arg(long, value_name = "TIME", requires = "wait", value_parser = parse_duration)]
    pause: Option<Duration>,

    /// How much later than recorded a reply may be
    #[arg(long, value_name = "TIME", default_value = "2s", value_parser = parse_duration)]
    timeout: Duration,

    /// Correct wrong checksums
    #[arg(long, requires = "to")]
    repair: bool,

    #[command(flatten)]
    watch: WatchArgs,
    #[command(flatten)]
    rows: RowArgs,
}

#[derive(Clone, Copy, ValueEnum)]
enum Side {
    /// Send the recorded requests, and compare the replies
    Host,
    /// Answer a controller with the recorded replies
    Device,
}

fn parse_speed(text: &str) -> Result<f64, &'static str> {
    let speed = text.trim_end_matches('x').parse().ok().filter(|&speed: &f64| speed > 0.0);
    speed.ok_or("expected a factor above zero, such as 10 or 0.5")
}

impl Replay {
    pub(super) fn run(self) -> Result<Outcome> {
        let (source, mut config) = self.watch.configs();
        let is_port =
            source.paths().iter().filter_map(|name| name.to_str()).any(Address::is_port_name);
        if is_port || !source.is_given() {
            return Err(Failure::new("name the capture to play: tapline replay CAPTURE --to PORT"));
        }
        match &self.to {
            Some(_) if config.cut.around.is_some() => Err(Failure::new(
                "--around cannot be played to a port; save the part with `decode --export` first",
            )),
            Some(address) => {
                if !source.is_pipe() {
                    config.cut.find_dates(&source)?;
                }
                config.filter = Filter::within(config.filter, config.cut.range.clone());
                PortReplay { args: &self, address, source, config }.run()
            }
            None => ui::play(&source, config, self.speed),
        }
    }
}

/// A replay to a port.
struct PortReplay<'a> {
    args: &'a Replay,
    address: &'a Address,
    source: SourceConfig,
    config: PipelineConfig,
}

impl PortReplay<'_> {
    fn run(&self) -> Result<Outcome> {
        if self.source.is_pipe() && self.args.passes.is_some() {
            return Err(Failure::new("--loop cannot read a pipe twice; save it to a file first"));
        }
        self.config.output.validate(&self.source.paths())?;
        let mut script = self.script()?;
        if script.is_empty()? {
            script.warnings().into_iter().for_each(|warning| Notice::Warning(warning).print());
            return Err(Failure::new(match self.config.filter {
                Some(_) => {
                    "no request of the capture matches --filter, --since and --until; try it with `decode`"
                }
                None => "the capture holds nothing from the host, so there is nothing to play",
            }));
        }
        match self.args.side {
            Side::Host => self.as_host(script),
            Side::Device => self.as_device(script),
        }
    }

    fn direction(&self) -> Direction {
        match self.args.side {
            Side::Host => Direction::Host,
            Side::Device => Direction::Device,
        }
    }

    fn timing(&self) -> ReplayTiming {
        let wait = self.args.wait.then(|| self.args.pause.unwrap_or_default());
        ReplayTiming { speed: self.args.speed, wait, timeout: self.args.timeout }
    }

    fn script(&self) -> Result<Script<'_>> {
        let (capture, config) = (self.source.open_capture()?, &self.config);
        let settings = DecoderSettings { capabilities: capture.capabilities(), ..config.decoding };
        let repair = self.args.repair.then(|| self.direction());
        Ok(Script::new(capture, settings, config.filter.as_ref(), repair)
            .limited(config.stop.count))
    }

    /// Opens the port and the outputs, and calls `play`, which returns whether all went as recorded.
    fn connect(
        &self,
        recorded: SourceCapabilities,
        play: impl FnOnce(&mut Session<'_>) -> Result<bool>,
    ) -> Result<Outcome> {
        let line = self.source.line;
        let (mut port, capabilities) =
            transmit::open(self.address, line.settings(recorded.settings)?, line.options)?;
        // `--count` limits the script's requests, not the live records.
        let stop = StopConfig { count: None, ..self.config.stop.clone() };
        let mut console = Console::new(self.args.rows, &self.config.output, stop, capabilities)?;
        match self.args.side {
            Side::Host => console.wait_for_peer(&port),
            Side::Device => Notice::Note(format!("answering on {}", port.address())).print(),
        }
        let settings = DecoderSettings { capabilities, ..self.config.decoding };
        let played = play(&mut Session::new(&mut port, &mut console, self.direction(), settings));
        let outcome = console.finish(played == Ok(true));
        played.and(outcome)
    }

    fn as_host<'a>(&'a self, mut script: Script<'a>) -> Result<Outcome> {
        let passes = self.args.passes.map_or(1, |passes| passes.unwrap_or(u64::MAX));
        self.connect(script.capabilities(), |session| {
            let mut player = Player::new(self.timing());
            player.play(&mut script, session)?;
            script.warnings().iter().for_each(|warning| session.watcher.warn(warning));
            for _ in 1..passes {
                if session.is_stopped() {
                    break;
                }
                player.play(&mut self.script()?, session)?;
            }
            let summary = player.finish(session);
            session.watcher.report(&summary.to_string());
            Ok(summary.is_clean())
        })
    }

    fn as_device(&self, mut script: Script<'_>) -> Result<Outcome> {
        let mut device =
            ReplayDevice::learn(&mut script, self.timing(), self.args.passes.is_some())?;
        script.warnings().into_iter().for_each(|warning| Notice::Warning(warning).print());
        if !device.has_replies() {
            return Err(Failure::new(
                "the capture holds no replies to answer with; try `tapline simulate`",
            ));
        }
        self.connect(script.capabilities(), |session| {
            device.serve(session);
            session.watcher.report(&device.to_string());
            Ok(device.is_clean())
        })
    }
}

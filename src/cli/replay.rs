//! `tapline replay`: play one side of a capture to a real peer.

use std::io::{self, IsTerminal};
use std::time::Duration;

use clap::{Args, ValueEnum, value_parser};

use super::args::{RowArgs, WatchArgs, parse_duration};
use super::transmit::{self, Console};
use super::{Failure, Notice, Outcome, Result, ui};
use crate::decode::DecoderSettings;
use crate::drive::replay::{
    AnsweredCheck, IgnoredFields, Player, ReplayDevice, ReplayTiming, ReplyCheck, RequestOrder,
    SameCheck, Script,
};
use crate::drive::session::Session;
use crate::filter::{FieldName, Filter};
use crate::pipeline::{PipelineConfig, SourceConfig, StopConfig};
use crate::port::Address;
use crate::wire::text::Visible;
use crate::wire::{Direction, SourceCapabilities};

const EXAMPLES: &str = "\
Examples:
  tapline replay site.pcapng                              watch it in the UI, in real time
  tapline replay site.pcapng --to COM3                    are the replies the same?
  tapline replay site.pcapng --to COM3 --expect answered  is the fault fixed?
  tapline replay site.pcapng --as device --to listen://7142 --strict";

const DETAILS: &str = "\
With --to, --filter, --since and --until choose the requests and --count limits them, while
--write, --export and --stop-on apply to the live traffic. The line settings default to the
recorded ones.";

/// The options that `-h` shows.
const COMMON: [&str; 13] = [
    "sources", "to", "side", "expect", "ignore", "id", "strict", "speed", "passes", "wait",
    "timeout", "yes", "filter",
];

#[derive(Args)]
#[command(after_help = EXAMPLES, after_long_help = format!("{DETAILS}\n\n{EXAMPLES}"))]
#[command(mut_args(transmit::short_help_with(&COMMON)))]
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

    /// What the replies must be [default: same]
    #[arg(long, value_name = "WHAT", requires = "to")]
    expect: Option<Expect>,

    /// Do not compare these fields, such as temperature; `decode -v` shows the names
    #[arg(long, value_name = "FIELD", value_delimiter = ',', requires = "to")]
    ignore: Vec<String>,

    /// Play the frames with this ID instead of the recorded one
    #[arg(long, value_name = "ID", requires = "to")]
    id: Option<String>,

    /// As device: fail if a request is dropped, extra or out of order
    #[arg(long, requires = "to", conflicts_with = "passes")]
    strict: bool,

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

    /// Send locks, resets and the like without asking
    #[arg(short, long)]
    yes: bool,

    #[command(flatten)]
    watch: WatchArgs,
    #[command(flatten)]
    rows: RowArgs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Expect {
    /// The same as recorded
    Same,
    /// A valid reply to each request that expects one, whatever was recorded
    Answered,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Side {
    /// Send the recorded requests, and check the replies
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
        if self.args.side == Side::Host && self.args.strict {
            return Err(Failure::new("--strict checks a controller's requests; add --as device"));
        } else if self.args.side == Side::Device && self.args.expect.is_some() {
            return Err(Failure::new(
                "--expect checks a display's replies; as device, use --strict",
            ));
        }
        let ignored = self.ignored_fields()?;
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
            Side::Host => self.as_host(script, ignored),
            Side::Device => self.as_device(script, ignored),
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
            .limited(config.stop.count)
            .addressed_to(self.args.id.clone()))
    }

    fn ignored_fields(&self) -> Result<IgnoredFields> {
        let parse = |name: &String| {
            FieldName::parse(name.trim(), self.config.decoding.families).map_err(|nearest| {
                let advice = nearest
                    .map_or("`tapline decode -v` shows the fields of a capture".into(), |it| {
                        format!("did you mean `{it}`?")
                    });
                Failure::new(format!("--ignore: unknown field `{}`; {advice}", Visible(name)))
            })
        };
        self.args.ignore.iter().map(parse).collect::<Result<_>>().map(IgnoredFields)
    }

    /// Reads the whole capture, and warns of its dangerous requests. At a terminal it asks too.
    fn confirm_dangers(&self) -> Result<()> {
        let warnings = self.script()?.danger_warnings()?;
        if warnings.is_empty() {
            return Ok(());
        }
        warnings.into_iter().for_each(|warning| Notice::Warning(warning).print());
        if self.args.yes || !io::stdin().is_terminal() || !io::stderr().is_terminal() {
            return Ok(());
        }
        let question = format!("Send to {}?", Visible(&self.address.to_string()));
        let declined =
            Failure::new("nothing was sent; leave these out with --filter, or give --yes");
        transmit::ask(&question).then_some(()).ok_or(declined)
    }

    /// Opens the port and the outputs, and calls `play`, which returns whether the run has passed.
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

    fn as_host<'a>(&'a self, mut script: Script<'a>, ignored: IgnoredFields) -> Result<Outcome> {
        if !self.source.is_pipe() {
            self.confirm_dangers()?;
        }
        let check: Box<dyn ReplyCheck> = match self.args.expect {
            Some(Expect::Answered) => Box::<AnsweredCheck>::default(),
            Some(Expect::Same) | None => Box::new(SameCheck::new(ignored)),
        };
        let passes = self.args.passes.map_or(1, |passes| passes.unwrap_or(u64::MAX));
        self.connect(script.capabilities(), |session| {
            let mut player = Player::new(self.timing()).checked_by(check);
            player.warns_of_dangers = self.source.is_pipe();
            player.play(&mut script, session)?;
            script.warnings().iter().for_each(|warning| session.watcher.warn(warning));
            for _ in 1..passes {
                if session.is_stopped() {
                    break;
                }
                player.play(&mut self.script()?, session)?;
            }
            let check = player.finish(session);
            session.watcher.report(&check.to_string());
            Ok(check.is_clean())
        })
    }

    fn as_device(&self, mut script: Script<'_>, ignored: IgnoredFields) -> Result<Outcome> {
        let order = match self.args.passes {
            Some(_) => RequestOrder::Looped,
            None if self.args.strict => RequestOrder::Strict,
            None => RequestOrder::Any,
        };
        let mut device = ReplayDevice::learn(&mut script, self.timing(), order, ignored)?;
        script.warnings().into_iter().for_each(|warning| Notice::Warning(warning).print());
        if !device.has_replies() {
            return Err(Failure::new(
                "the capture holds no replies to answer with; try `tapline simulate`",
            ));
        }
        self.connect(script.capabilities(), |session| Ok(device.serve(session)))
    }
}

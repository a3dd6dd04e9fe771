//! `tapline fuzz`: test the parser of a display that the user owns.

mod report;
mod run;

use std::path::PathBuf;
use std::time::Duration;

use clap::{Arg, Args, ValueHint, value_parser};

use super::args::{ReadArgs, parse_duration, parse_family};
use super::transmit::{self, TransmitArgs};
use super::{Failure, Notice, Outcome, Result, send};
use crate::decode::DecoderSettings;
use crate::drive::fuzz::{self, Cases, FuzzOptions, Target};
use crate::drive::session::Session;
use crate::pipeline::open_capture;
use crate::port::Address;
use crate::protocol::{self, Families, Family};
use crate::wire::Direction;
use crate::wire::text::{Hex, Visible};
use run::FuzzRun;

/// Enough for the sweep of each built-in family, and some random cases.
const DEFAULT_COUNT: u64 = 1500;

/// The cases before `--start` must be generated, which takes about a minute for this many.
const MAX_START: u64 = 10_000_000;

const EXAMPLES: &str = "\
Fuzz only a display that you own and that is not in service. A parser that fails may do anything.

Examples:
  tapline fuzz nec --to /dev/ttyUSB0 --id 2 --duration 1h
  tapline fuzz beka --to COM3 --beka-mode 4 --reset-command ./power-cycle.sh --yes";

/// The options that `-h` shows. The others are under `--help`.
const COMMON_OPTIONS: [&str; 11] = [
    "family",
    "to",
    "id",
    "count",
    "duration",
    "yes",
    "reset_command",
    "stop_first",
    "report",
    "baud",
    "beka_mode",
];

fn hide_if_rare(option: Arg) -> Arg {
    let is_rare = !COMMON_OPTIONS.contains(&option.get_id().as_str());
    option.hide_short_help(is_rare)
}

#[derive(Args)]
#[command(after_help = EXAMPLES, mut_args = hide_if_rare)]
pub(super) struct Fuzz {
    /// The kind of display: a name from `tapline families`, or a description file
    #[arg(value_parser = parse_family(), hide_possible_values = true)]
    family: Family,

    /// The display's port
    #[arg(long, value_name = "PORT", required_unless_present = "dry_run")]
    to: Option<Address>,

    /// The display's address [default: ID 1; for BEKA, a lone unit]
    #[arg(long, value_name = "ID")]
    id: Option<String>,

    /// Mutate the requests of this capture too
    #[arg(long, value_name = "CAPTURE")]
    from: Option<PathBuf>,

    /// Makes the cases the same in each run [default: random]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// Stop after N cases [default: 1500, unless --duration is given]
    #[arg(short, long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    count: Option<u64>,

    /// Begin at case N, to resume a run with the same --seed
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u64).range(1..=MAX_START))]
    start: u64,

    /// Stop at the first failure
    #[arg(long)]
    stop_first: bool,

    /// Write the findings and the coverage as JSON
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,

    /// Stop after this long, such as 90s or 1h30m
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    duration: Option<Duration>,

    /// Print the cases, and open no port
    #[arg(long)]
    dry_run: bool,

    /// Start without asking
    #[arg(short, long)]
    yes: bool,

    /// Also send commands that reset, lock, re-address, reprogram, power off or enter service mode,
    /// and settings for other IDs
    #[arg(long)]
    dangerous: bool,

    /// A shell command that restarts the display when it has stopped answering
    #[arg(long, value_name = "COMMAND", value_hint = ValueHint::CommandString)]
    reset_command: Option<String>,

    /// How long a display that has stopped answering is given to come back
    #[arg(long, value_name = "TIME", default_value = "20s", value_parser = parse_duration)]
    recovery: Duration,

    /// The gap after each reply [default: what the protocol asks for]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    pause: Option<Duration>,

    /// How long to wait for a reply [default: eight times the first reply's delay, or 250ms]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    timeout: Option<Duration>,

    /// The folder in which each failure is saved as a capture
    #[arg(long, value_name = "FOLDER", default_value = ".", value_hint = ValueHint::DirPath)]
    out: PathBuf,

    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    transmit: TransmitArgs,
}

impl Fuzz {
    pub(super) fn run(self) -> Result<Outcome> {
        self.transmit.write.config().validate(self.from.as_deref().as_slice())?;
        let address =
            self.id.as_ref().map_or(Ok(self.family.device_model().default_address()), |id| {
                self.family.encoder().parse_address(id)
            })?;
        if !self.family.device_model().can_have(address, false) {
            return Err(Failure::new(format!("`{address}` is not one display; give its own --id")));
        }
        let (family, overrides, dangerous) =
            (self.family, self.transmit.overrides.overrides(), self.dangerous);
        if family.fuzz_profile().probes(address, &overrides).is_empty() {
            return Err(Failure::new(format!(
                "{} has no harmless query by which to test that the device still works; add an \
                 [[exchange]] with a request, its reply and `harmless = true`",
                family.name()
            )));
        }
        let target = Target { family, address, overrides, dangerous };
        let seed = self.seed.unwrap_or_else(|| fastrand::u32(..).into());
        let is_timed = self.duration.is_some() && !self.dry_run;
        let count = self.count.or((!is_timed).then_some(DEFAULT_COUNT));
        let cases = Cases::new(target, self.samples(target)?, seed);
        let last_case = count.map(|count| count.saturating_add(self.start - 1));
        let cases = (1..=last_case.unwrap_or(u64::MAX)).zip(cases);
        let cases = cases.skip_while(|(number, _)| *number < self.start);
        let settings = DecoderSettings {
            families: [family].into_iter().collect(),
            overrides,
            ..DecoderSettings::default()
        };

        let Some(to) = self.to.as_ref().filter(|_| !self.dry_run) else {
            Notice::Note(format!("these are the cases of --seed {seed}")).print();
            let lines = cases.map(|(number, case)| {
                (format!("{}  # case {number}, {}", Hex(&case.bytes()), case.tactic), case.bytes())
            });
            return send::print(lines, &self.transmit, settings);
        };
        let line = self.transmit.line_settings(settings.families)?;
        self.confirm(to, target)?;
        std::fs::create_dir_all(&self.out).map_err(|error| {
            Failure::new(format!(
                "cannot make {}: {error}; choose another --out",
                self.out.display()
            ))
        })?;
        let (mut port, capabilities) = transmit::open(to, line, self.transmit.port_options())?;
        let mut console = self.transmit.console(capabilities)?;
        console.wait_for_peer(&port);
        console.stop_after(self.duration);
        let case_number = console.number_cases();
        let settings = DecoderSettings { capabilities, ..settings };
        let session = &mut Session::new(&mut port, &mut console, Direction::Host, settings);
        let Self { pause, timeout, recovery, .. } = self;
        let options = FuzzOptions { pause, timeout, recovery };
        let run = FuzzRun {
            target,
            options,
            reset_command: self.reset_command.as_deref(),
            out: &self.out,
            report: self.report.as_deref(),
            port: to.to_string(),
            seed,
            last_case,
            stop_first: self.stop_first,
            capabilities,
            case_number: &case_number,
        };
        let run = run.all(session, cases);
        let outcome = console.finish(run == Ok(true));
        run.and(outcome)
    }

    fn samples(&self, target: Target) -> Result<Vec<Vec<protocol::Message>>> {
        let Some(path) = &self.from else { return Ok(Vec::new()) };
        let samples = fuzz::samples(
            open_capture(path, self.read.options(Families::built_in_and([self.family])))?,
            target,
        )?;
        if samples.is_empty() {
            let path = path.display();
            return Err(Failure::new(format!(
                "{path} has no valid request for {target}; see --id"
            )));
        }
        Ok(samples)
    }

    /// Asks the user for permission, unless `--yes` was given.
    fn confirm(&self, to: &Address, target: Target) -> Result<()> {
        if self.yes {
            return Ok(());
        }
        let risk = match self.dangerous {
            true => "may reset, lock, re-address or reprogram it, or put it in service mode",
            false => "will change its settings, and may crash it",
        };
        let to = to.to_string();
        let to = Visible(&to);
        let is_confirmed =
            transmit::ask(&format!("Fuzzing {target} on {to} {risk}.\nIs it yours to test?"));
        is_confirmed.then_some(()).ok_or(Failure::new("nothing was sent; answer y, or give --yes"))
    }
}

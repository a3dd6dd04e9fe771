//! `tapline simulate`: acts as a display on a port.

use std::str::FromStr;
use std::time::Duration;

use clap::Args;

use super::args::{parse_duration, parse_family};
use super::transmit::{self, TransmitArgs};
use super::{Failure, Notice, Outcome, Result};
use crate::decode::DecoderSettings;
use crate::doctor::Cause;
use crate::drive::session::{Session, Watcher};
use crate::drive::simulator::{Simulator, visible_variant};
use crate::port::Address;
use crate::protocol::{self, Families, Family};
use crate::sim::fault::{Fault, InjectedFault, Injector, Side};
use crate::wire::Direction;

const EXAMPLES: &str = "\
Causes:
  wrong-baud  parity-mismatch  inverted-polarity  bit-errors  lost-bytes  flow-control
  newline-translation  nul-truncation  text-encoding  sent-as-text  checksum-bug  too-fast
  no-reply  echo  bus-bias  tail-cut  refused

Examples:
  tapline simulate nec --on listen://7142
  tapline simulate nec --on pty:/tmp/wall --id 1,2,3,4
  tapline simulate pioneer --on COM4 --pioneer-rule plain
  tapline simulate beka --on /dev/ttyUSB0 --beka-mode 4 --fault bit-errors:5% --seed 7";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Simulate {
    /// The kind of display: a name from `tapline families`, or a description file
    #[arg(value_parser = parse_family(), hide_possible_values = true)]
    family: Family,

    /// The port to answer on, such as COM4, listen://7142 or pty:/tmp/display
    #[arg(long, value_name = "PORT")]
    on: Address,

    /// The displays on the line, separated by commas [default: ID 1; for BEKA, a lone unit]
    #[arg(long, value_name = "ID", value_delimiter = ',')]
    id: Vec<String>,

    /// Inject a fault into the replies; RATE is the fraction affected, such as 0.1 or 10%. May be repeated
    #[arg(long, value_name = "CAUSE[:RATE]", value_delimiter = ',')]
    fault: Vec<FaultArg>,

    /// Makes the faults the same in each run [default: random]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// Stop after this long, such as 90s or 1h30m
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    duration: Option<Duration>,

    #[command(flatten)]
    transmit: TransmitArgs,
}

/// One value of `--fault`.
#[derive(Clone, Copy)]
struct FaultArg {
    cause: Cause,
    rate: Option<f64>,
}

impl FromStr for FaultArg {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, rate) = text.split_once(':').map_or((text, None), |(name, it)| (name, Some(it)));
        let cause = Fault::CAUSES.into_iter().find(|cause| cause.name().eq_ignore_ascii_case(name));
        let names = || Fault::CAUSES.map(Cause::name).join(", ");
        let cause = cause.ok_or_else(|| format!("expected one of: {}", names()))?;
        let fraction = |text: &str| {
            let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |it| (it, 100.0));
            let fraction = number.parse().ok().map(|number: f64| number / whole);
            let fraction = fraction.filter(|fraction| (0.0..=1.0).contains(fraction));
            fraction.ok_or("expected a rate from 0 to 1, or from 0% to 100%")
        };
        Ok(Self { cause, rate: rate.map(fraction).transpose()? })
    }
}

impl Simulate {
    pub(super) fn run(self) -> Result<Outcome> {
        let families = Families::from_iter([self.family]);
        self.transmit.write.config().validate(&[])?;
        let (family, overrides, line) = (
            self.family,
            self.transmit.overrides.overrides(),
            self.transmit.line_settings(families)?,
        );
        let addresses = self.addresses()?;
        let mut rng = fastrand::Rng::with_seed(0);
        if family.device_model().sample_transaction(addresses[0], &overrides, &mut rng).is_empty() {
            return Err(Failure::new(format!(
                "{} has no example to answer from; add an [[exchange]] with a request and its reply",
                family.name()
            )));
        }
        let seed = self.seed.unwrap_or_else(|| fastrand::u32(..).into());
        let (faults, shown): (Vec<_>, Vec<_>) = self.faults(&addresses, seed).into_iter().unzip();
        let device = family.device_model().displays(&addresses, &overrides);
        let mut simulator = Simulator::new(family, device, Injector::new(&faults, line, seed));

        let (mut port, capabilities) =
            transmit::open(&self.on, line, self.transmit.port_options())?;
        let mut console = self.transmit.console(capabilities)?;
        console.stop_after(self.duration);
        let (info, ids) = (family.info(), addresses.iter().map(ToString::to_string));
        let (title, display, ids) = (info.title, info.display, ids.collect::<Vec<_>>().join(", "));
        let seeded = if faults.is_empty() { String::new() } else { format!(" with --seed {seed}") };
        let on = port.address();
        Notice::Note(format!("simulating {title} {display} {ids}{seeded} on {on}")).print();
        for (requested, _) in self.fault.iter().zip(shown).filter(|(_, is_shown)| !is_shown) {
            let cause = requested.cause.name();
            console.warn(&format!(
                "{cause} finds nothing to change in this display's usual replies; it may in \
                 another family, mode or ID"
            ));
        }

        let settings =
            DecoderSettings { families, overrides, capabilities, ..DecoderSettings::default() };
        simulator.serve(&mut Session::new(&mut port, &mut console, Direction::Device, settings));
        console.finish(true)
    }

    fn addresses(&self) -> Result<Vec<protocol::Address>> {
        let mut addresses = self
            .id
            .iter()
            .map(|id| self.family.encoder().parse_address(id))
            .collect::<Result<Vec<_>, _>>()?;
        addresses.sort();
        addresses.dedup();
        if addresses.is_empty() {
            addresses.push(self.family.device_model().default_address());
        }
        match addresses
            .iter()
            .find(|&&address| !self.family.device_model().can_have(address, addresses.len() > 1))
        {
            Some(address) => Err(Failure::new(format!(
                "no {} on this line can have the ID `{address}`; give each an ID of its own",
                self.family.info().display
            ))),
            None => Ok(addresses),
        }
    }

    /// Each fault, and whether it changes any of the usual replies.
    fn faults(&self, addresses: &[protocol::Address], seed: u64) -> Vec<(InjectedFault, bool)> {
        let inject = |requested: &FaultArg| {
            let shown = visible_variant(
                requested.cause,
                self.family,
                addresses,
                self.transmit.overrides.overrides(),
                seed,
            );
            let fault = shown.or_else(|| Fault::variants(requested.cause).pop())?;
            let rate = requested.rate.unwrap_or(fault.usual_rate());
            Some((InjectedFault { fault, side: Side::Device, rate }, shown.is_some()))
        };
        self.fault.iter().filter_map(inject).collect()
    }
}

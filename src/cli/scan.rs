//! `tapline scan`: finds displays whose ID, rate or mode is unknown.

use std::time::Duration;

use clap::{Args, value_parser};

use super::args::{RowArgs, WriteArgs, family, parse_duration};
use super::transmit::{self, Console};
use super::{Failure, Notice, Outcome, Result};
use crate::decode::DecoderSettings;
use crate::drive::scan::{self, FoundDisplay, ScanOptions, ScanResult, SearchSpace};
use crate::drive::session::{Session, Watcher};
use crate::pipeline::StopConfig;
use crate::port::{Address, PortOptions};
use crate::protocol::{self, Families, Family};
use crate::wire::text::{Hex, Visible};
use crate::wire::{CharFormat, Direction, LineSettings};

/// A reply that takes more than half of `send`'s default timeout may miss it.
const SLOW_REPLY: Duration = Duration::from_secs(1);

const EXAMPLES: &str = "\
It sends only queries. Disconnect the controller first, since its requests would collide with them.

Examples:
  tapline scan /dev/ttyUSB0
  tapline scan COM3 --family nec --id 1-9
  tapline scan COM3 --family beka --baud 4800,9600 --line 8E1 --json";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Scan {
    /// The one port to ask on
    port: Address,

    /// Try only these families; a described one is tried only if it is named [default: nec,pioneer,beka]
    #[arg(long, value_name = "FAMILY", value_delimiter = ',', value_parser = named_family)]
    family: Vec<(Family, String)>,

    /// Try only these rates [default: each family's own]
    #[arg(short, long, value_name = "N", value_delimiter = ',')]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    baud: Vec<u32>,

    /// Try only these IDs, such as 1-9,37; Pioneer's are in hex
    #[arg(long, value_name = "IDS", value_delimiter = ',')]
    id: Vec<String>,

    /// Data bits, parity and stop bits [default: each family's own]
    #[arg(long, value_name = "8N1")]
    line: Option<CharFormat>,

    /// How long to wait for each ID's reply [default: 600ms for NEC, less for the others]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    timeout: Option<Duration>,

    /// After finding a display, try the other families, rates and modes too
    #[arg(long)]
    all: bool,

    /// Print one JSON object for each display
    #[arg(long)]
    json: bool,

    /// Show every request and reply
    #[arg(short, long, conflicts_with = "json")]
    verbose: bool,

    /// Open a serial port even if another program is using it; that program then loses bytes
    #[arg(long, hide_short_help = true)]
    take_port: bool,

    #[command(flatten)]
    write: WriteArgs,
}

/// Keeps the argument too, since `send` needs a description's path and not its name.
fn named_family(argument: &str) -> std::result::Result<(Family, String), String> {
    Ok((family::load(argument)?, argument.into()))
}

impl Scan {
    pub(super) fn run(self) -> Result<Outcome> {
        let (output, spaces) = (self.write.config(), self.spaces()?);
        output.validate(&[])?;
        let line = spaces[0].lines[0];
        let port_options = PortOptions { take_port: self.take_port, ..PortOptions::default() };
        let (mut port, capabilities) = transmit::open(&self.port, line, port_options)?;
        let console =
            Console::new(RowArgs::default(), &output, StopConfig::default(), capabilities)?;
        let mut console = if self.verbose { console } else { console.without_rows() };
        console.wait_for_peer(&port);
        let families = Families::built_in_and(spaces.iter().map(|space| space.family));
        let settings = DecoderSettings { families, capabilities, ..DecoderSettings::default() };
        let describe =
            |it: &FoundDisplay| if self.json { self.as_json(it) } else { self.as_text(it) };
        let (wait, is_exhaustive) = (self.timeout, self.all);
        let options =
            ScanOptions { spaces: &spaces, line, wait, is_exhaustive, describe: &describe };
        let result = scan::run(
            &mut Session::new(&mut port, &mut console, Direction::Host, settings),
            &options,
        );
        let is_stopped = console.is_stopped();
        let outcome = console.finish(!result.displays.is_empty());
        match result.displays.len() {
            count if is_stopped => Notice::Note(format!("stopped early; {count} found")),
            0 => Notice::Warning(self.advice(&spaces, &result)),
            count if result.has_skipped => Notice::Note(format!(
                "{count} found; --all tries the other families, rates and modes too"
            )),
            count => Notice::Note(format!("{count} found")),
        }
        .print();
        outcome
    }

    /// Never empty, and neither are the lines and addresses of any.
    fn spaces(&self) -> Result<Vec<SearchSpace>> {
        let mut families: Vec<_> = self.family.iter().map(|&(family, _)| family).collect();
        if families.is_empty() {
            families.extend(Family::all());
        }
        let mut spaces: Vec<_> = unique(families).into_iter().map(SearchSpace::whole).collect();
        for space in &mut spaces {
            if space.family.scan_profile().probes(space.addresses[0]).is_empty() {
                return Err(Failure::new(format!(
                    "{} has no query to scan with; give it an [[exchange]] with a reply and \
                     `harmless = true`",
                    space.family.name()
                )));
            }
            space.lines = self.lines(&space.lines);
        }
        if self.id.is_empty() {
            return Ok(spaces);
        }
        let is_unknown =
            |ids: &&String| spaces.iter().all(|space| addresses(space, ids).is_empty());
        if let Some(ids) = self.id.iter().find(is_unknown) {
            let error =
                ids.split('-').find_map(|id| spaces[0].family.encoder().parse_address(id).err());
            let hint =
                error.map_or("give one ID, or a range such as 1-9".into(), |it| it.to_string());
            return Err(Failure::new(format!("--id {} holds no ID: {hint}", Visible(ids))));
        }
        for space in &mut spaces {
            space.addresses = unique(self.id.iter().flat_map(|ids| addresses(space, ids)));
        }
        spaces.retain(|space| !space.addresses.is_empty());
        Ok(spaces)
    }

    /// A family's line settings, changed as the options say. Only a serial port has a rate to try.
    fn lines(&self, usual: &[LineSettings]) -> Vec<LineSettings> {
        let rates = if self.baud.is_empty() {
            unique(usual.iter().map(|it| it.baud))
        } else {
            self.baud.clone()
        };
        let formats = unique(usual.iter().map(|line| self.line.unwrap_or(line.format)));
        let at = |baud| formats.iter().map(move |&format| LineSettings { baud, format });
        let mut lines = unique(rates.into_iter().flat_map(at));
        lines.truncate(if self.port.is_serial() { lines.len() } else { 1 });
        lines
    }

    fn as_text(&self, display: &FoundDisplay) -> String {
        let mut parts = vec![scan::name(display.family, display.probe.to)];
        if self.port.is_serial() {
            parts[0] += &format!(" at {}", display.line);
        }
        parts.extend(mode(display).map(|mode| format!("mode {mode}")));
        parts.extend(display.model.as_ref().map(|model| format!("model {model}")));
        parts.extend(display.power.as_ref().map(|power| format!("power {power}")));
        format!("{}\n  {}", parts.join(", "), Visible(&self.send_command(display)))
    }

    fn as_json(&self, display: &FoundDisplay) -> String {
        let line = self.port.is_serial().then_some(display.line);
        let object = serde_json::json!({
            "family": display.family.name(),
            "address": display.probe.to.to_string(),
            "baud": line.map(|line| line.baud),
            "line": line.map(|line| line.format.to_string()),
            "mode": mode(display),
            "model": display.model,
            "power": display.power,
            "duplicate": display.is_duplicate,
            "command": self.send_command(display),
        });
        object.to_string()
    }

    /// A command line that sends the display a query.
    fn send_command(&self, display: &FoundDisplay) -> String {
        let FoundDisplay { family, line, probe, .. } = display;
        let given = self.family.iter().find(|(it, _)| it == family && !it.is_built_in());
        let name = given.map_or(family.name(), |(_, argument)| argument).to_owned();
        let mut words = match family.scan_profile().send_words(probe) {
            Some(words) => [vec![name], words].concat(),
            None => vec![Hex(&probe.message.bytes).to_string(), "--family".into(), name],
        };
        let mut add = |option: &str, value: String| words.extend([option.into(), value]);
        add("--to", self.port.to_string());
        if self.port.is_serial() {
            add("--baud", line.baud.to_string());
            if line.format != CharFormat::default() || !family.is_built_in() {
                add("--line", line.format.to_string());
            }
        }
        if let Some(mode) = mode(display) {
            add("--beka-mode", mode.to_string());
        }
        if display.latency > SLOW_REPLY {
            add("--timeout", format!("{}s", 2 * (display.latency.as_secs() + 1)));
        }
        words.iter().fold("tapline send".into(), |line, word| line + " " + &quoted(word))
    }

    /// What to check when no display was found.
    fn advice(&self, spaces: &[SearchSpace], result: &ScanResult) -> String {
        let mut checks = Vec::new();
        for &(family, address) in &result.collisions {
            checks.push(format!(
                "Two displays may be {}: try one at a time.",
                scan::name(family, address)
            ));
        }
        if let Some((family, line)) = result.unexplained_reply {
            let title = family.info().title;
            checks.push(format!(
                "A valid {title} reply came at {line}, but not again. The display may be slow or have another ID, or the link may lose bytes."
            ));
        } else if !result.garbled_lines.is_empty() && result.collisions.is_empty() {
            let lines: Vec<_> = result.garbled_lines.iter().map(ToString::to_string).collect();
            checks.push(format!(
                "Garbage came back at {}. Try another --baud, --line 8E1 or 8O1, or a family from \
                 `tapline families`. On RS-485, swap A and B. Disconnect any other controller.",
                lines.join(", ")
            ));
        } else if result.has_echo {
            checks.push(
                "Only the echo came back. Look for a loopback plug, or a short between TX and RX."
                    .into(),
            );
        } else if result.collisions.is_empty() {
            checks.push(
                "Nothing came back. Check the power and the cable; on RS-485, swap A and B.".into(),
            );
        }
        let advice = |space: &SearchSpace| {
            format!("{}: {}", space.family.info().title, space.family.info().silence_advice)
        };
        checks.extend(spaces.iter().map(advice));
        let is_narrowed = !(self.family.is_empty() && self.baud.is_empty() && self.id.is_empty());
        let wider = if is_narrowed {
            "without --family, --baud and --id"
        } else {
            "with --line 8E1 or 8O1"
        };
        checks.push(format!("Scan again {wider}, or with --timeout 2s for a slow display."));
        format!("no display was found\n  {}", checks.join("\n  "))
    }
}

fn mode(display: &FoundDisplay) -> Option<u8> {
    display.probe.mode.beka_mode.map(|mode| mode as u8)
}

/// The family's addresses in `1-9` or `37`. An end that the family cannot have is read as a
/// decimal number, so `1-200` is every NEC ID.
fn addresses(space: &SearchSpace, ids: &str) -> Vec<protocol::Address> {
    let parse = |id: &str| space.family.encoder().parse_address(id.trim()).ok();
    let Some((first, last)) = ids.split_once('-') else {
        let can_be = |&it: &_| {
            space.addresses.contains(&it) || space.family.device_model().can_have(it, false)
        };
        return parse(ids).filter(can_be).into_iter().collect();
    };
    let end = |id: &str| parse(id).or(id.trim().parse().ok().map(protocol::Address::from_number));
    let Some((first, last)) = end(first).zip(end(last)) else { return Vec::new() };
    let mut within = space.addresses.clone();
    within.retain(|address| !address.is_wildcard() && (first..=last).contains(address));
    within
}

/// The items in their order, without repeats.
fn unique<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for item in items {
        if !kept.contains(&item) {
            kept.push(item);
        }
    }
    kept
}

/// A word as this system's shell takes it.
fn quoted(word: &str) -> String {
    let is_plain =
        |c: char| c.is_alphanumeric() || "-_./:".contains(c) || cfg!(windows) && c == '\\';
    match word {
        _ if word.chars().all(is_plain) => word.into(),
        _ if cfg!(windows) => format!("\"{word}\""),
        _ => format!("'{}'", word.replace('\'', r"'\''")),
    }
}

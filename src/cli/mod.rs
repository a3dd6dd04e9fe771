//! The command line: the arguments, and one file for each command. The threads are in `pipeline`.

mod args;
mod debug;
mod decode;
mod diff;
mod doctor;
mod extcap;
mod families;
mod fuzz;
mod learn;
mod manual;
mod outcome;
mod output;
mod ports;
mod progress;
mod replay;
mod scan;
mod send;
mod simulate;
mod transmit;
mod ui;
mod values;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

#[cfg(any(test, fuzzing))]
pub(crate) use args::parse_duration;
use args::{RowArgs, WatchArgs};
use decode::Decode;
use extcap::Extcap;
use outcome::Outcome;

use crate::pipeline::{Failure, Result};
use crate::port::signals;
use crate::wire::{Notice, nearest};

const EXAMPLES: &str = "\
Examples:
  tapline demo                        explore a flaky link, with no hardware
  tapline                             pick a port
  tapline /dev/ttyUSB0 -b 19200       watch one wire, or an RS-485 pair
  tapline --host COM3 --device COM4   watch both wires of an RS-232 link
  tapline site.pcapng                 open a capture or a log
  ssh pi tapline decode /dev/ttyUSB0 -w - | tapline -";

/// A serial protocol analyzer for NEC monitors, Pioneer plasmas and BEKA text displays
///
/// tapline watches the link between a controller (the host) and a display (the device). It shows
/// every frame with its received and its computed checksum, and says why the link
/// is failing. Without a command it opens the terminal UI, or prints rows as `decode`
/// does when stdout is not a terminal.
///
/// The exit status is 0 when done; 1 when `doctor` found a fault, a reply differed or was missing,
/// `diff` found a difference, or `fuzz` found a failure; and 2 when tapline could not run.
#[derive(Parser)]
#[command(name = "tapline", version, after_help = EXAMPLES, max_term_width = 100)]
#[command(args_conflicts_with_subcommands = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    watch: WatchArgs,
    #[command(flatten)]
    rows: RowArgs,
    /// Say on stderr why a format, notation, direction or cause was chosen
    #[arg(long, global = true, hide_short_help = true)]
    debug: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Print one row for each record: text, JSON or CSV
    Decode(Box<Decode>),
    /// Say what is wrong with the link, and what to do about it
    Doctor(Box<doctor::DoctorArgs>),
    /// List the values that displays are sent or report, and how they change
    Values(Box<values::ValuesArgs>),
    /// Say what has changed between two captures
    Diff(Box<diff::DiffArgs>),
    /// Play one side of a capture to a real peer, or watch it in real time
    Replay(Box<replay::Replay>),
    /// Build frames with the correct checksum, and print or send them
    Send(Box<send::Send>),
    /// Find displays whose ID, rate or mode is unknown
    Scan(Box<scan::Scan>),
    /// Simulate a display
    Simulate(Box<simulate::Simulate>),
    /// Test the parser of a display that you own
    Fuzz(Box<fuzz::Fuzz>),
    /// Work out the framing and the checksum of an unknown protocol
    Learn(Box<learn::Learn>),
    /// List the protocol families, or print the description of one
    Families(families::FamiliesArgs),
    /// List the serial ports
    Ports(ports::Ports),
    /// Print a completion script for a shell
    Completions(manual::Completions),
    /// Print the manual page
    Man(manual::ManPage),
}

/// The entry point of the `tapline` binary.
#[cfg_attr(fuzzing, allow(unreachable_pub))]
pub fn main() -> ExitCode {
    signals::survive_file_limit();
    outcome::exit_code(if Extcap::is_called() {
        Extcap::parse().run()
    } else {
        Cli::from_env().run()
    })
}

impl Cli {
    fn from_env() -> Self {
        let command = args::family::with_named_families(Self::command(), std::env::args_os());
        let is_short_help = std::env::args_os().any(|argument| argument == "-h");
        let command = if is_short_help { for_short_help(command) } else { command };
        Self::from_arg_matches_mut(&mut command.get_matches()).unwrap_or_else(|error| error.exit())
    }

    fn run(self) -> Result<Outcome> {
        if self.debug {
            debug::enable();
        }
        match self.command {
            Some(Command::Decode(decode)) => decode.run(),
            Some(Command::Doctor(doctor)) => doctor.run(),
            Some(Command::Values(values)) => values.run(),
            Some(Command::Diff(diff)) => diff.run(),
            Some(Command::Replay(replay)) => replay.run(),
            Some(Command::Send(send)) => send.run(),
            Some(Command::Scan(scan)) => scan.run(),
            Some(Command::Simulate(simulate)) => simulate.run(),
            Some(Command::Fuzz(fuzz)) => fuzz.run(),
            Some(Command::Learn(learn)) => learn.run(),
            Some(Command::Families(families)) => families.run(),
            Some(Command::Ports(ports)) => ports.run(),
            Some(Command::Completions(completions)) => completions.run(Self::command()),
            Some(Command::Man(man)) => man.run(Self::command()),
            None => {
                refuse_misspelt_command(&self.watch)?;
                if ui::is_wanted(&self.watch, self.rows) {
                    return ui::watch(&self.watch);
                }
                Decode { watch: self.watch, rows: self.rows }.run()
            }
        }
    }
}

/// Makes `-h` fit on a screen. The program's own lists the commands in place of the options. A
/// command's lists its common options, with no headings.
fn for_short_help(tapline: clap::Command) -> clap::Command {
    let hint = "`tapline SOURCE` opens the UI, with the options that `tapline decode -h` lists.";
    tapline
        .mut_args(|arg| arg.hide_short_help(true))
        .after_help(format!("{hint}\n\n{EXAMPLES}"))
        .mut_subcommands(|command| command.mut_args(|arg| arg.help_heading(None)))
}

/// A misspelt command is parsed as a file name, and "no such file" would not help.
fn refuse_misspelt_command(args: &WatchArgs) -> Result<()> {
    let missing = args.source.sources.first().filter(|name| !name.exists());
    let Some(word) = missing.and_then(|name| name.to_str()) else { return Ok(()) };
    let tapline = Cli::command();
    let names = tapline.get_subcommands().map(|command| command.get_name()).chain(["demo"]);
    match nearest(word, names).filter(|_| word.chars().all(char::is_alphabetic)) {
        Some("demo") if word == "demo" => Ok(()),
        Some(name) if name == word => {
            Err(Failure::new(format!("options go after the command: tapline {name} [OPTIONS]")))
        }
        Some(name) => Err(Failure::new(format!(
            "`{word}` is neither a command nor a file; did you mean `tapline {name}`?"
        ))),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_argument_definitions_are_consistent() {
        Cli::command().debug_assert();
        Extcap::command().debug_assert();
    }

    /// Splits at spaces outside single quotes, and ends at a pipe or a redirection.
    fn words(example: &str) -> Vec<&str> {
        let pieces = example.split('\'').enumerate().flat_map(|(index, piece)| match index % 2 {
            0 => piece.split_whitespace().collect(),
            _ => vec![piece],
        });
        pieces
            .skip_while(|&word| word != "tapline")
            .take_while(|w| !["|", ">", ">>", "&", "#"].contains(w))
            .collect()
    }

    #[test]
    fn every_command_has_examples_and_each_is_accepted() {
        let tapline = Cli::command();
        for command in tapline.get_subcommands().chain([&tapline]) {
            let help = command.get_after_help().unwrap_or_default().to_string();
            let examples =
                help.lines().filter(|line| line.starts_with("  ") && line.contains("tapline"));
            let examples: Vec<_> =
                examples.filter_map(|line| line.trim().split("  ").next()).collect();
            assert!(!examples.is_empty(), "{} has no examples", command.get_name());
            for example in examples {
                // `--family` opens its file, and an example's file does not exist.
                if let Err(error) = Cli::try_parse_from(
                    words(example)
                        .into_iter()
                        .map(|word| if word.ends_with(".toml") { "nec" } else { word }),
                ) {
                    panic!("{example}: {error}");
                }
            }
        }
    }
}

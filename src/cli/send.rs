//! `tapline send`: builds frames with the correct checksum, and prints or sends them.

mod list;

use std::io::{self, Write};
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueHint, value_parser};

use super::args::{family, parse_duration, parse_family};
use super::transmit::{self, TransmitArgs};
use super::{Failure, Notice, Outcome, Result};
use crate::compose::compose;
use crate::decode::{Decoder, DecoderSettings};
use crate::drive::send::{self, SendOptions};
use crate::drive::session::{Session, Watcher};
use crate::port::{Address, now};
use crate::protocol::{self, Families, Family};
use crate::wire::notation::OutputNotation;
use crate::wire::text::Visible;
use crate::wire::{Chunk, Chunks, Coverage, Direction, SourceCapabilities};

const WORDS: &str = "\
Words:
  nec ID [get|set] PARAMETER [VALUE]   by name or as 00-10; ID is 1 to 100, group-A or all
  nec ID COMMAND [VALUE...]            power on, model, key menu, set tv channel 7
  pioneer ID COMMAND [VALUE]           QST, VOL020, volume 20, power on; ID is 01 or **
  beka [UNIT] '<CS><WTHello>'          the terminator follows from --beka-mode [default: 1]
  beka [UNIT] COMMAND [VALUE...]       clear screen, cursor move 4 90
  beka [UNIT] cyclic NUMBER...         a <CD> download
  FAMILY [ID] EXCHANGE                 an exchange that a description names; see `tapline families`";

const EXAMPLES: &str = "\
Examples:
  tapline send nec --list input
  tapline send nec 1 set brightness 100
  tapline send nec 1 power on --notation crestron
  tapline send '01 30 41 30 41 30 36 02 30 31 44 36 03 ?? 0D'
  tapline send beka '<CS><WTHello>' --beka-mode 4 --to COM3
  tapline send pioneer 01 QST --to /dev/ttyUSB0 --repeat 100";

/// The options that `-h` shows.
const COMMON: [&str; 8] = ["frame", "list", "to", "notation", "repeat", "pause", "timeout", "baud"];

#[derive(Args)]
#[command(after_help = EXAMPLES, after_long_help = format!("{WORDS}\n\n{EXAMPLES}"))]
#[command(mut_args(transmit::short_help_with(&COMMON)))]
pub(super) struct Send {
    /// Words that start with a family, or pasted bytes in which ?? or BCC stands for the checksum
    #[arg(required_unless_present_any = ["list", "to"])]
    #[arg(value_hint = ValueHint::Other, allow_negative_numbers = true)]
    frame: Vec<String>,

    /// List a family's commands and their values; words after the family narrow the list
    #[arg(long, conflicts_with_all = ["to", "notation", "csv", "write"])]
    list: bool,

    /// Send to this port and show the replies; with no frame, open a console
    #[arg(long, value_name = "PORT")]
    to: Option<Address>,

    /// The described family of pasted bytes: a name from `tapline families`, or a description file
    #[arg(long, value_name = "FAMILY", value_parser = parse_family(), hide_possible_values = true)]
    family: Option<Family>,

    /// How to print the frames
    #[arg(long, value_name = "NAME", default_value = "hex", visible_alias = "format")]
    #[arg(value_parser = parse_notation(), ignore_case = true, conflicts_with_all = ["to", "json", "csv"])]
    notation: OutputNotation,

    /// Test the link: send N times, then print losses, bad checksums and latency
    #[arg(long, value_name = "N", requires_all = ["to", "frame"], value_parser = value_parser!(u64).range(1..))]
    repeat: Option<u64>,

    /// The gap after each reply [default: what the protocol asks for]
    #[arg(long, value_name = "TIME", requires_all = ["to", "frame"], value_parser = parse_duration)]
    pause: Option<Duration>,

    /// How long to wait for a reply
    #[arg(long, value_name = "TIME", default_value = "2s", value_parser = parse_duration)]
    timeout: Duration,

    #[command(flatten)]
    transmit: TransmitArgs,
}

fn parse_notation() -> impl TypedValueParser<Value = OutputNotation> {
    PossibleValuesParser::new(OutputNotation::ALL.map(OutputNotation::name))
        .try_map(|name| OutputNotation::named(&name).ok_or("no such notation"))
}

impl Send {
    pub(super) fn run(self) -> Result<Outcome> {
        self.transmit.write.config().validate(&[])?;
        let mut messages = Vec::new();
        let mut families = Families::built_in_and(self.family);
        if let (Some(address), []) = (&self.to, &self.frame[..]) {
            return super::ui::console(address, &self.transmit, families, self.timeout);
        }
        let arguments = self
            .frame
            .iter()
            .map(|it| with_family_loaded(it, &mut families))
            .collect::<Result<Vec<_>>>()?;
        if self.list {
            return list::print(
                families,
                self.family,
                &arguments.join(" "),
                self.transmit.rows.is_data(),
            );
        }
        for frame in frames(&arguments, families) {
            let composed = compose(&frame, &self.transmit.overrides.overrides(), families)?;
            composed.warnings.into_iter().for_each(|warning| Notice::Warning(warning).print());
            messages.extend(composed.messages);
        }
        let missing_data = |message: &protocol::Message| {
            families.iter().find_map(|family| family.encoder().missing_data(&message.bytes))
        };
        messages.iter().filter_map(missing_data).for_each(|it| Notice::Warning(it).print());
        let settings = DecoderSettings {
            families,
            overrides: self.transmit.overrides.overrides(),
            ..DecoderSettings::default()
        };
        match &self.to {
            Some(address) => self.transmit(address, &messages, settings),
            None => {
                let lines = messages.iter().map(|it| (self.notation.write(&it.bytes), &it.bytes));
                print(lines, &self.transmit, settings)
            }
        }
    }

    fn transmit(
        &self,
        address: &Address,
        messages: &[protocol::Message],
        settings: DecoderSettings,
    ) -> Result<Outcome> {
        let (mut port, capabilities) = transmit::open(
            address,
            self.transmit.line_settings(settings.families)?,
            self.transmit.port_options(),
        )?;
        let mut console = self.transmit.console(capabilities)?;
        console.wait_for_peer(&port);
        let settings = DecoderSettings { capabilities, ..settings };
        let session = &mut Session::new(&mut port, &mut console, Direction::Host, settings);
        let Self { pause, timeout, .. } = *self;
        let options = SendOptions { repeat: self.repeat.unwrap_or(1), pause, timeout };
        let summary = send::run(session, messages, options);
        if self.repeat.is_some() {
            console.report(&summary.to_string());
        } else if summary.lost > 0 {
            console.warn(&format!(
                "no reply within {timeout:?}; check the address, the cable and --baud, or give a \
                 longer --timeout"
            ));
        }
        console.finish(summary.is_clean())
    }
}

/// If `argument` starts with a described family, adds that to `families`, and puts its name in
/// place of its file.
fn with_family_loaded(argument: &str, families: &mut Families) -> Result<String> {
    let (word, rest) = protocol::encoder::first_word(argument);
    let (word, rest) = if family::is_described(argument) { (argument, "") } else { (word, rest) };
    if !family::is_described(word) {
        return Ok(argument.into());
    }
    let family =
        family::load(word).map_err(|error| Failure::new(format!("{}: {error}", Visible(word))))?;
    *families = *families | Families::from_iter([family]);
    Ok(format!("{} {rest}", family.name()))
}

/// Joins the arguments into frames. A family's name starts a new one.
fn frames(arguments: &[String], families: Families) -> Vec<String> {
    let starts_frame = |text: &str| families.named(protocol::encoder::first_word(text).0).is_some();
    arguments.chunk_by(|_, next| !starts_frame(next)).map(|words| words.join(" ")).collect()
}

/// Prints requests instead of sending them: a line for each, or rows for `--json`, `--csv` and `-v`.
pub(super) fn print(
    requests: impl Iterator<Item = (String, impl AsRef<[u8]>)>,
    args: &TransmitArgs,
    settings: DecoderSettings,
) -> Result<Outcome> {
    let capabilities =
        SourceCapabilities { coverage: Coverage::OneWay, ..SourceCapabilities::default() };
    let (rows, mut console) = (args.rows, args.console(capabilities)?);
    let has_lines = !rows.is_data() && !args.write.config().records_to_stdout();
    let has_rows = rows.is_data() || rows.verbose;
    let mut decoder = Decoder::with(DecoderSettings { capabilities, ..settings });
    let start = now();
    for (second, (line, bytes)) in (0..).zip(requests) {
        if has_lines {
            writeln!(io::stdout(), "{line}").map_err(Failure::output)?;
        }
        // One second apart, so that a recording of them can be replayed.
        let time = start + Duration::from_secs(second);
        let (chunk, mut chunks) =
            (Chunk::new(Direction::Host, Some(time), bytes.as_ref()), Chunks::default());
        chunks.push(chunk);
        console.traffic(&chunks);
        if has_rows {
            decoder.feed(chunk, |record| console.record(record));
        }
        if console.is_stopped() {
            break;
        }
    }
    decoder.finish(|record| console.record(record));
    console.finish(true)
}

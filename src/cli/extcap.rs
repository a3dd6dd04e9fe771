//! tapline as a Wireshark extcap: each serial port is an interface, each frame is a packet, and
//! its meaning is the packet's comment.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use clap::Parser;

use super::{Failure, Notice, Outcome, Result};
use crate::capture::Options;
use crate::decode::{BufferedBytes, Record};
use crate::filter::{Filter, FilterError};
use crate::pipeline::{
    Baud, LineConfig, Pipeline, PipelineConfig, RecordSink, RunStatus, SourceConfig,
};
use crate::port::{self, PortInfo};
use crate::protocol::Families;
use crate::report::Packets;
use crate::wire::{CharFormat, Direction};

/// The interface whose source is typed in: TCP, a pty, or a port that is not listed.
const GENERIC_INTERFACE: &str = "tapline";
/// Makes a port's interface name differ from those of other extcaps.
const INTERFACE_PREFIX: &str = "tapline:";

/// The arguments that Wireshark passes.
#[derive(Parser)]
#[command(name = "tapline", args_override_self = true)]
pub(super) struct Extcap {
    #[arg(long = "extcap-interfaces")]
    lists_interfaces: bool,
    #[arg(long = "extcap-dlts", requires = "interface")]
    lists_link_types: bool,
    #[arg(long = "extcap-config", requires = "interface")]
    lists_options: bool,
    #[arg(long = "capture", requires_all = ["interface", "fifo"])]
    captures: bool,
    #[arg(long = "extcap-interface")]
    interface: Option<String>,
    #[arg(long = "extcap-version", num_args = 0..=1, default_missing_value = "")]
    wireshark_version: Option<String>,
    #[arg(long = "extcap-capture-filter")]
    filter: Option<String>,
    #[arg(long)]
    fifo: Option<PathBuf>,

    #[arg(long)]
    source: Option<String>,
    #[arg(long)]
    device: Option<String>,
    #[arg(long)]
    bridge: bool,
    #[arg(long)]
    baud: Option<Baud>,
    #[arg(long)]
    line: Option<CharFormat>,
}

impl Extcap {
    /// Whether Wireshark has started the program.
    pub(super) fn is_called() -> bool {
        std::env::args_os().any(|arg| arg.as_encoded_bytes().starts_with(b"--extcap-"))
    }

    pub(super) fn run(self) -> Result<Outcome> {
        let answer = if let Some(fifo) = self.fifo.as_ref().filter(|_| self.captures) {
            // Opened first: Wireshark waits for that before it shows any error.
            let pipe = File::options().write(true).open(fifo);
            let pipe =
                pipe.map_err(|e| Failure::new(format!("cannot open {}: {e}", fifo.display())))?;
            return self.capture(pipe);
        } else if self.lists_interfaces {
            version() + &interfaces(&port::list().unwrap_or_default())
        } else if self.lists_link_types {
            "dlt {number=250}{name=RTAC_SERIAL}{display=Serial line}\n".into()
        } else if self.lists_options {
            options(self.interface.as_deref() == Some(GENERIC_INTERFACE))
        } else if let Some(Err(error)) = self.filter() {
            // Wireshark is checking a filter as it is typed, and any output means that it is invalid.
            format!("{}\n", error.message())
        } else if self.interface.is_none() {
            version()
        } else {
            String::new()
        };
        io::stdout().write_all(answer.as_bytes()).map_err(Failure::output)?;
        Ok(Outcome::Done)
    }

    /// The capture filter, in tapline's filter language.
    fn filter(&self) -> Option<Result<Filter, FilterError>> {
        self.filter.as_deref().filter(|text| !text.trim().is_empty()).map(Filter::parse)
    }

    fn capture(&self, pipe: File) -> Result<Outcome> {
        let given =
            |text: &Option<String>| text.clone().filter(|t| !t.is_empty()).map(PathBuf::from);
        let listed = self.interface.as_deref().and_then(|name| name.strip_prefix(INTERFACE_PREFIX));
        let first = listed.map(PathBuf::from).or_else(|| given(&self.source));
        let first = first.ok_or_else(|| Failure::new("set Source in the interface's options"))?;
        let wires = match given(&self.device) {
            None if self.bridge => return Err(Failure::new("a bridge needs the display's port")),
            None => vec![(Direction::Unknown, first)],
            Some(device) => vec![(Direction::Host, first), (Direction::Device, device)],
        };
        let source = SourceConfig {
            wires,
            text: None,
            is_bridge: self.bridge,
            capture: Options::for_families(Families::BUILT_IN),
            line: LineConfig { baud: self.baud, format: self.line, ..LineConfig::default() },
        };
        let config =
            PipelineConfig { filter: self.filter().transpose()?, ..PipelineConfig::default() };

        let pipeline = Pipeline::open(&source, config)?;
        let packets = Packets::new(BufWriter::new(pipe), pipeline.capabilities());
        pipeline.run(&mut WiresharkSink(packets.map_err(Failure::output)?))?;
        Ok(Outcome::Done)
    }
}

fn version() -> String {
    concat!("extcap {version=", env!("CARGO_PKG_VERSION"), "}\n").into()
}

fn interfaces(ports: &[PortInfo]) -> String {
    let mut text = String::new();
    for port in ports {
        // A brace or a newline in an adapter's USB strings would break the extcap syntax.
        let label = format!("{} {}", port.name, port.description());
        let label = label.trim_end().replace(|c: char| c.is_control() || "{}".contains(c), " ");
        let _ = writeln!(
            text,
            "interface {{value={INTERFACE_PREFIX}{}}}{{display=tapline on {label}}}",
            port.name
        );
    }
    text + &format!(
        "interface {{value={GENERIC_INTERFACE}}}{{display=tapline on TCP, a pty or another port}}\n"
    )
}

fn options(has_source: bool) -> String {
    const SOURCE: &str = "arg {number=0}{call=--source}{display=Source}{type=string}{required=true}\
        {tooltip=A serial port, tcp://HOST:PORT, listen://PORT, pty:LINK, a file, or demo}\n";
    const SHARED: &str = "\
        arg {number=1}{call=--baud}{display=Baud rate}{type=string}{placeholder=9600}\
        {validation=^(auto|[0-9]*)$}{tooltip=A number, or auto to find it by listening}\n\
        arg {number=2}{call=--line}{display=Character format}{type=string}{placeholder=8N1}\
        {tooltip=Data bits, parity and stop bits}\n\
        arg {number=3}{call=--device}{display=The display's port}{type=string}\
        {tooltip=For a two-wire tap or a bridge. The first port is then the controller's}\n\
        arg {number=4}{call=--bridge}{display=Bridge}{type=boolflag}\
        {tooltip=Forward between the two ports}\n";
    [if has_source { SOURCE } else { "" }, SHARED].concat()
}

struct WiresharkSink(Packets<BufWriter<File>>);

impl RecordSink for WiresharkSink {
    fn record(&mut self, record: &Record<'_>) -> Result<()> {
        self.0.write(record).map_err(Failure::output)
    }

    fn flush(&mut self, _: &RunStatus, _: &[BufferedBytes<'_>]) -> Result<()> {
        self.0.flush().map_err(Failure::output)
    }

    /// Wireshark shows whatever an extcap writes on stderr as an error.
    fn notice(&mut self, notice: Notice) {
        if !notice.is_note() {
            notice.print();
        }
    }
}

//! `tapline learn`: prints a description of an unknown protocol, and the evidence for it.

use std::fs::File;
use std::io::{self, Read, Write};

use clap::Args;

use super::args::{LineArgs, SourceArgs, StopArgs};
use super::progress::Progress;
use super::{Failure, Notice, Outcome, Result};
use crate::decode::{BufferedBytes, Record};
use crate::learn::{Learnt, MAX_SAMPLE_LEN, is_text, learn, learn_unknown};
use crate::pipeline::{Pipeline, PipelineConfig, RecordSink, RunStatus, SourceConfig, SourceKind};
use crate::protocol::Families;
use crate::protocol::described::Shipped;
use crate::wire::Direction;

const EXAMPLES: &str = "\
Examples:
  tapline learn meter.bin > meter.toml
  tapline learn /dev/ttyUSB0 -b 19200 --duration 1m > meter.toml
  tapline decode meter.bin --family meter.toml";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Learn {
    #[command(flatten)]
    source: SourceArgs,
    #[command(flatten)]
    line: LineArgs,
    #[command(flatten)]
    stop: StopArgs,

    /// Do not try the built-in and shipped families first
    #[arg(long, hide_short_help = true, help_heading = "Decoding")]
    skip_known: bool,
}

impl Learn {
    pub(super) fn run(self) -> Result<Outcome> {
        let source = self.source.config(self.line.config(Families::BUILT_IN));
        let config = PipelineConfig { stop: self.stop.config(), ..PipelineConfig::default() };
        let pipeline = Pipeline::open(&source, config)?;
        let is_port = pipeline.kind() == SourceKind::Port;
        if is_port {
            Notice::Note("listening; Ctrl-C ends the run and learns from what has come".into())
                .print();
        }
        let delayed_notices = (!is_port).then(Vec::new);
        let mut sink =
            SampleSink { wires: Vec::new(), len: 0, delayed_notices, progress: Progress::new() };
        let mut ended = pipeline.run(&mut sink);
        sink.progress.clear();
        let mut notices = sink.delayed_notices.unwrap_or_default();
        let mut sample = Vec::from_iter(sink.wires.into_iter().flat_map(|wire| wire.bytes));
        let learn = if self.skip_known { learn_unknown } else { learn };
        let mut learnt = learn(&sample);

        // The bytes of an unknown text protocol can be mistaken for a log.
        let checked = checked_len(learnt.as_ref(), &sample);
        let is_certain = notices.is_empty() && checked > 0.0;
        if let Some(text) =
            text_file(&source).filter(|text| !is_certain && !sample.starts_with(text))
        {
            let as_bytes = learn(&text);
            if checked_len(as_bytes.as_ref(), &text) > checked {
                notices = vec![Notice::Note("the file's characters were read as the bytes".into())];
                (learnt, sample, ended) = (as_bytes, text, Ok(()));
            }
        }
        notices.iter().for_each(Notice::print);
        if sample.is_empty() {
            ended.clone()?;
        } else if sample.len() >= MAX_SAMPLE_LEN {
            Notice::Note(format!("only the first {MAX_SAMPLE_LEN} bytes were used")).print();
        }
        match &learnt {
            Some(learnt) => print(learnt)?,
            None => Notice::Note(format!(
                "found no framing and no checksum in {} bytes; record more frames that differ, and check the line settings with `tapline doctor`",
                sample.len()
            )).print(),
        }
        match ended {
            Err(error @ Failure::Error(_)) => Err(error),
            _ => Ok(if learnt.is_some() { Outcome::Done } else { Outcome::Fault }),
        }
    }
}

/// How many bytes of `sample` are in frames with a correct checksum.
fn checked_len(learnt: Option<&Learnt>, sample: &[u8]) -> f64 {
    learnt.filter(|it| it.has_checksum).map_or(0.0, |it| it.share * sample.len() as f64)
}

/// The start of the source, if it is one file of text whose format the user did not give.
fn text_file(source: &SourceConfig) -> Option<Vec<u8>> {
    let [path] = source.paths()[..] else { return None };
    if source.capture.format.is_some() || !path.is_file() {
        return None;
    }
    let mut start = Vec::new();
    File::open(path).ok()?.take(MAX_SAMPLE_LEN as u64).read_to_end(&mut start).ok()?;
    is_text(&start).then_some(start)
}

fn print(learnt: &Learnt) -> Result<()> {
    let lines = learnt.evidence.iter().map(|(topic, words)| format!("{topic:10} {words}\n"));
    // The description matters more than its evidence, so a closed stderr is no error.
    let _ = io::stderr().write_all(lines.collect::<String>().as_bytes());
    let text = match (learnt.known.and_then(Shipped::named), &learnt.description) {
        (Some(shipped), _) => shipped.text.into(),
        (None, Some(description)) => description.to_string(),
        (None, None) => String::new(),
    };
    io::stdout().write_all(text.as_bytes()).map_err(Failure::output)
}

/// Collects the bytes of each wire apart, since one wire's may interrupt a frame of the other.
struct SampleSink {
    wires: Vec<Wire>,
    len: usize,
    /// The notices about a file, which wait until it is known how the file is best read.
    delayed_notices: Option<Vec<Notice>>,
    progress: Progress,
}

struct Wire {
    link: String,
    direction: Direction,
    bytes: Vec<u8>,
}

impl RecordSink for SampleSink {
    fn record(&mut self, record: &Record<'_>) -> Result<()> {
        if self.len >= MAX_SAMPLE_LEN {
            // As when `head` has read enough, the run ends with no error.
            return Err(Failure::ClosedPipe);
        }
        let (link, direction, bytes) = (record.link, record.wire, record.bytes);
        self.len += bytes.len();
        match self.wires.iter_mut().find(|it| it.direction == direction && it.link == link) {
            Some(wire) => wire.bytes.extend(bytes),
            None if bytes.is_empty() => {}
            None => self.wires.push(Wire { link: link.into(), direction, bytes: bytes.into() }),
        }
        Ok(())
    }

    fn flush(&mut self, _: &RunStatus, _: &[BufferedBytes<'_>]) -> Result<()> {
        self.progress.show(format_args!("bytes: {}", self.len));
        Ok(())
    }

    fn notice(&mut self, notice: Notice) {
        self.progress.clear();
        match &mut self.delayed_notices {
            Some(delayed_notices) => delayed_notices.push(notice),
            None => notice.print(),
        }
    }
}

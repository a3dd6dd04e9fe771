//! Plain `tapline`, `replay` without a port and `send` without a frame: connects a pipeline to the
//! terminal UI.

use std::env;
use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::args::{RowArgs, WatchArgs};
use super::transmit::TransmitArgs;
use super::{Failure, Notice, Outcome, Result};
use crate::decode::{BufferedBytes, DecoderSettings, Record};
use crate::pipeline::{
    Baud, LineConfig, LineControl, LineRole, Pipeline, PipelineConfig, PipelineHandle, RecordSink,
    RunStatus, Source, SourceConfig, open_console,
};
use crate::port::Address;
use crate::protocol::described::Shipped;
use crate::protocol::{Families, Family, Message, Overrides};
use crate::tui::{self, Feed, Pick, Picker, Reopen, Screen, Ui};
use crate::wire::{Direction, LineSettings, SourceCapabilities};

/// How many warnings are printed again after the UI has closed: about one screen.
const MAX_REPEATED: usize = 20;

pub(super) fn has_terminal() -> bool {
    io::stdout().is_terminal() && env::var_os("TERM").is_none_or(|term| term != "dumb")
}

/// Whether to open the UI rather than print rows.
pub(super) fn is_wanted(watch: &WatchArgs, rows: RowArgs) -> bool {
    let (source, config) = watch.configs();
    let reads_stdin = source.paths().contains(&Path::new("-"));
    // A terminal on stdin cannot be both the keyboard and the source. With a pipe on stdin and no
    // source, `decode` prints an error that suggests `-`.
    let has_keys = if io::stdin().is_terminal() { !reads_stdin } else { source.is_given() };
    has_terminal() && has_keys && !rows.is_data() && !config.output.records_to_stdout()
}

/// Opens the UI on the source that the command line names, or else on one that the user picks.
pub(super) fn watch(args: &WatchArgs) -> Result<Outcome> {
    let (source, config) = args.configs();
    let (filter, has_output) = (filter_text(&config), has_output(&config));
    let mut families = source.line.families;
    let (screen, pipeline) = if source.is_given() {
        let pipeline = Pipeline::open(&source, config)?;
        (take_screen()?, pipeline)
    } else {
        config.output.validate(&[])?;
        let mut screen = take_screen()?;
        let Some(source) = pick(&mut screen, source)? else {
            return Ok(Outcome::Done);
        };
        (screen, Pipeline::new(source, config)?)
    };
    let mut reopen = show_source(screen, pipeline, &filter, families, has_output)?;
    while let Some(Reopen { screen, family, note }) = reopen {
        families = families | Families::from_iter([family]);
        let (mut source, mut config) = args.configs();
        source.capture.families = families;
        // The first reading has written the output files.
        (config.decoding.families, config.output) =
            ([family].into_iter().collect(), Default::default());
        let pipeline = Pipeline::open(&source, config)?;
        let ui = Ui::new(screen, pipeline.title(), tui::Source::File, &filter, families);
        ui.feed().notice(Notice::Note(note));
        reopen = show(ui, pipeline, false)?;
    }
    Ok(Outcome::Done)
}

/// Opens the UI as a console, with tapline as the controller of the display on `address`.
pub(super) fn console(
    address: &Address,
    args: &TransmitArgs,
    families: Families,
    timeout: Duration,
) -> Result<Outcome> {
    let decoding = DecoderSettings {
        families,
        overrides: args.overrides.overrides(),
        ..DecoderSettings::default()
    };
    let config =
        PipelineConfig { decoding, output: args.write.config(), ..PipelineConfig::default() };
    let has_keys = has_terminal() && io::stdin().is_terminal();
    if !has_keys || args.rows.is_data() || config.output.records_to_stdout() {
        return Err(Failure::new(
            "without a frame, `send --to` opens a console, which needs a terminal and cannot print \
             rows; give a frame, such as `nec 1 get power`",
        ));
    }
    config.output.validate(&[])?;
    let has_output = has_output(&config);
    let pipeline =
        Pipeline::new(open_console(address, args.line.config(families), timeout)?, config)?;
    show_source(take_screen()?, pipeline, "", families, has_output).map(|_| Outcome::Done)
}

fn show_source(
    screen: Screen,
    pipeline: Pipeline,
    filter: &str,
    families: Families,
    has_output: bool,
) -> Result<Option<Reopen>> {
    pipeline.keep_backlog();
    let source = match pipeline.kind().is_live() {
        true => tui::Source::Live(Box::new(pipeline.handle())),
        false => tui::Source::File,
    };
    let mut ui = Ui::new(screen, pipeline.title(), source, filter, families);
    if let Some(control) = pipeline.line_control() {
        ui.set_port(Box::new(control));
    }
    show(ui, pipeline, has_output)
}

/// Plays a capture in the UI, at `speed` times real time.
pub(super) fn play(source: &SourceConfig, config: PipelineConfig, speed: f64) -> Result<Outcome> {
    if !has_terminal() {
        return Err(Failure::new(
            "without --to, a capture is played in the UI, which needs a terminal; name a port \
             with --to, or print the rows with `tapline decode`",
        ));
    }
    let (filter, has_output) = (filter_text(&config), has_output(&config));
    let pipeline = Pipeline::open(source, config)?;
    let ui = Ui::new(
        take_screen()?,
        pipeline.title(),
        tui::Source::Played { speed },
        &filter,
        source.line.families,
    );
    show(ui, pipeline, has_output).map(|_| Outcome::Done)
}

fn filter_text(config: &PipelineConfig) -> String {
    config.filter.as_ref().map_or("", |filter| filter.text()).into()
}

fn has_output(config: &PipelineConfig) -> bool {
    config.output.export.is_some() || config.output.recording.is_some()
}

fn take_screen() -> Result<Screen> {
    Screen::take().map_err(|error| {
        Failure::new(format!("cannot use this terminal: {error}; `tapline decode` prints rows"))
    })
}

/// Asks until a source opens, or the user quits.
fn pick(screen: &mut Screen, mut config: SourceConfig) -> Result<Option<Source>> {
    let given = config.line;
    let baud = given.settings(None).ok().map(|settings| settings.baud);
    let mut picker = Picker::new(baud, given.format.unwrap_or_default());
    while let Some(pick) = picker.run(screen)? {
        let (name, line) = match pick {
            Pick::Demo => ("demo".into(), LineConfig::default()),
            Pick::Port { name, baud: Some(baud), format } => {
                (name, LineConfig { baud: Some(Baud::Fixed(baud)), format: Some(format), ..given })
            }
            Pick::Port { name, .. } => {
                (name, LineConfig { baud: Some(Baud::Auto), format: None, ..given })
            }
        };
        (config.wires, config.line) = (vec![(Direction::Unknown, name.into())], line);
        match config.open() {
            Err(Failure::Error(why)) => picker.refuse(why),
            opened => return opened.map(Some),
        }
    }
    Ok(None)
}

fn show(ui: Ui, pipeline: Pipeline, has_output: bool) -> Result<Option<Reopen>> {
    let (handle, feed, is_live) = (pipeline.handle(), ui.feed(), pipeline.kind().is_live());
    let capabilities = pipeline.capabilities();
    let mut sink = UiSink { feed: Arc::clone(&feed), capabilities, repeated: Vec::new() };
    // The first screen already shows the line settings.
    sink.flush(&RunStatus::default(), &[])?;
    let mut reopen = None;
    let run_ui = || {
        let shown = ui.run();
        if has_output && !is_live && !feed.has_ended() {
            let cut =
                "the UI was closed before the capture's end, so the file written may be incomplete";
            Notice::Warning(cut.into()).print();
        }
        reopen = shown.map_err(Failure::output)?;
        // The user did not quit if the terminal has closed, so a bridge must go on.
        if has_terminal() { Ok(()) } else { Err(Failure::ClosedPipe) }
    };
    let result = pipeline.run_behind_ui(&mut sink, UiSink::end, run_ui, Screen::abandon);
    if reopen.is_some() {
        // The next reading gives the same warnings and errors.
        return Ok(reopen);
    }
    sink.repeated.iter().for_each(Notice::print);
    result?;
    if let Some(name) = handle.recording_name().filter(|_| is_live) {
        Notice::Note(format!("the traffic is in {name}")).print();
    }
    Ok(None)
}

/// Passes every record to the UI, which applies `--filter` itself so that the user can clear it.
struct UiSink {
    feed: Arc<Feed>,
    /// Those of the latest record.
    capabilities: SourceCapabilities,
    /// The warnings and errors to print on stderr after the UI has closed.
    repeated: Vec<Notice>,
}

impl UiSink {
    fn push(&mut self, record: &Record<'_>) {
        self.capabilities = *record.capabilities;
        self.feed.record(record);
    }

    fn end(&mut self, result: &Result<()>) {
        if let Err(Failure::Error(error)) = result {
            self.feed.notice(Notice::Error(error.clone()));
        }
        self.feed.end();
    }
}

impl RecordSink for UiSink {
    fn record(&mut self, record: &Record<'_>) -> Result<()> {
        self.push(record);
        Ok(())
    }

    fn filtered_out(&mut self, record: &Record<'_>) {
        self.push(record);
    }

    fn flush(&mut self, status: &RunStatus, pending: &[BufferedBytes<'_>]) -> Result<()> {
        self.feed.caught_up(self.capabilities, status.progress, pending);
        Ok(())
    }

    fn suggest(&mut self, family: &Shipped) {
        let (label, name) = (family.label(), family.name);
        let advice = format!("this looks like {label}; press a, or add --family {name}");
        self.feed.notice(Notice::Warning(advice));
    }

    fn notice(&mut self, notice: Notice) {
        let is_new = !notice.is_note() && !self.repeated.contains(&notice);
        if is_new && self.repeated.len() < MAX_REPEATED {
            self.repeated.push(notice.clone());
        }
        self.feed.notice(notice);
    }
}

impl tui::LiveControl for PipelineHandle {
    fn start(&self, path: &Path) -> Result<(), String> {
        self.start_recording(path).map_err(|failure| match failure {
            Failure::Error(why) => why,
            Failure::ClosedPipe => format!("nothing reads {}", path.display()),
        })
    }

    fn name(&self) -> Option<String> {
        self.recording_name()
    }

    fn has_unsaved(&self) -> bool {
        self.has_unsaved_traffic()
    }

    fn mark(&self, note: String) {
        self.add_marker(note);
    }

    fn use_family(&self, family: Family) {
        self.change_family(family);
    }
}

impl tui::PortControl for Arc<LineControl> {
    fn is_console(&self) -> bool {
        self.role == LineRole::Console
    }

    fn overrides(&self) -> Overrides {
        LineControl::overrides(self)
    }

    fn check_can_send(&self) -> Result<(), String> {
        LineControl::check_can_send(self)
    }

    fn send(&self, messages: Vec<Message>) -> Result<(), String> {
        LineControl::send(self, messages)
    }

    fn check_can_configure(&self) -> Result<(), String> {
        LineControl::check_can_configure(self)
    }

    fn configure(&self, settings: LineSettings) -> Result<(), String> {
        LineControl::configure(self, settings)
    }
}

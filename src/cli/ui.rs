//! Plain `tapline`, and `replay` without a port: a pipeline on one thread, the UI on this one.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;
use std::{env, mem, panic, process, thread};

use super::args::{Baud, LineArgs, RowArgs, SourceArgs, ViewArgs, WatchArgs};
use super::pipeline::{Consumer, Pipeline, PipelineHandle, Status};
use super::source::Source;
use super::{Failure, Notice, Outcome, Result};
use crate::decode::{Pending, Record};
use crate::port::signals;
use crate::tui::{self, Feed, Pick, Picker, Screen, Ui};

/// A bridge with nobody at one end goes on warning for as long as it runs.
const MAX_REPEATED: usize = 20;
/// How long the UI has to heed a signal.
const GRACE: Duration = Duration::from_secs(2);

pub(super) fn has_terminal() -> bool {
    io::stdout().is_terminal() && env::var_os("TERM").is_none_or(|term| term != "dumb")
}

/// Whether to open the UI rather than print rows.
pub(super) fn is_wanted(watch: &WatchArgs, rows: RowArgs) -> bool {
    let reads_stdin = watch.source.inputs().contains(&Path::new("-"));
    // The keyboard cannot be the source too; and a pipe with no source named wants a `-`.
    let has_keys = if io::stdin().is_terminal() { !reads_stdin } else { watch.source.is_given() };
    has_terminal() && has_keys && !rows.is_data() && !watch.view.write.takes_stdout()
}

/// Opens the UI on the source that the command line names, or else on one that the user picks.
pub(super) fn watch(args: WatchArgs) -> Result<Outcome> {
    let (filter, has_output) = (filter_text(&args.view), has_output(&args.view));
    let (screen, pipeline) = if args.source.is_given() {
        let pipeline = Pipeline::open(args)?;
        (take_screen()?, pipeline)
    } else {
        args.view.check_outputs(&[])?;
        let mut screen = take_screen()?;
        let Some(source) = pick(&mut screen, args.source, args.line)? else {
            return Ok(Outcome::Done);
        };
        (screen, Pipeline::new(source, args.view)?)
    };
    pipeline.keep_traffic();
    let source = match pipeline.pace().is_live() {
        true => tui::Source::Live(Box::new(pipeline.remote())),
        false => tui::Source::File,
    };
    show(Ui::new(screen, pipeline.title(), source, &filter), pipeline, has_output)
}

/// Plays a capture in the UI, at `speed` times its own pace.
pub(super) fn play(args: WatchArgs, speed: f64) -> Result<Outcome> {
    if !has_terminal() {
        return Err(Failure::new(
            "without --to, a capture is played in the UI, which needs a terminal; name a port \
             with --to, or print the rows with `tapline decode`",
        ));
    }
    let (filter, has_output) = (filter_text(&args.view), has_output(&args.view));
    let pipeline = Pipeline::open(args)?;
    let ui = Ui::new(take_screen()?, pipeline.title(), tui::Source::Played { speed }, &filter);
    show(ui, pipeline, has_output)
}

fn filter_text(args: &ViewArgs) -> String {
    args.filter.as_ref().map_or("", |filter| filter.text()).into()
}

fn has_output(args: &ViewArgs) -> bool {
    args.export.is_some() || args.write.write.is_some()
}

fn take_screen() -> Result<Screen> {
    Screen::take().map_err(|error| {
        Failure::new(format!("cannot use this terminal: {error}; `tapline decode` prints rows"))
    })
}

/// Asks until a source opens, or the user quits.
fn pick(screen: &mut Screen, mut args: SourceArgs, given: LineArgs) -> Result<Option<Source>> {
    let baud = given.settings(None).ok().map(|settings| settings.baud);
    let mut picker = Picker::new(baud, given.format.unwrap_or_default());
    while let Some(pick) = picker.run(screen)? {
        let (name, line) = match pick {
            Pick::Demo => ("demo".into(), LineArgs::default()),
            Pick::Port { name, baud: Some(baud), format } => {
                (name, LineArgs { baud: Some(Baud::Fixed(baud)), format: Some(format) })
            }
            Pick::Port { name, .. } => (name, LineArgs { baud: Some(Baud::Auto), format: None }),
        };
        args.sources = vec![name.into()];
        match Source::open(&args, &line) {
            Err(Failure::Error(why)) => picker.refuse(why),
            opened => return opened.map(Some),
        }
    }
    Ok(None)
}

fn show(ui: Ui, pipeline: Pipeline, has_output: bool) -> Result<Outcome> {
    let (remote, feed, is_live) = (pipeline.remote(), ui.feed(), pipeline.pace().is_live());
    // The doctor must know what the source can show before the first record comes.
    feed.caught_up(pipeline.status().capabilities, None, &[]);
    let mut relay = Relay { feed: Arc::clone(&feed), repeated: Vec::new() };
    let (is_showing, has_left) = mpsc::channel();
    let decoding = thread::spawn(move || {
        let outcome = pipeline.run(&mut relay);
        if let Err(Failure::Error(why)) = &outcome {
            relay.feed.notice(Notice::Error(why.clone()));
        }
        relay.feed.end();
        outwait(&has_left);
        (outcome, relay.repeated)
    });
    // Even a bug in the UI must leave the recording closed and whole.
    let shown = panic::catch_unwind(panic::AssertUnwindSafe(|| ui.run()));
    drop(is_showing);
    if has_output && !is_live && !feed.has_ended() {
        let cut = "the UI was left before the capture's end, so the file written may be incomplete";
        Notice::Warning(cut.into()).print();
    }
    remote.stop();
    let decoded = decoding.join();
    let (Ok(shown), Ok((outcome, repeated))) = (shown, decoded) else {
        return Err(Failure::new("stopped early, because of a bug in tapline"));
    };
    repeated.iter().for_each(Notice::print);
    outcome?;
    shown.map_err(Failure::output)?;
    if let Some(name) = remote.recording().filter(|_| is_live) {
        Notice::Note(format!("the traffic is in {name}")).print();
    }
    Ok(Outcome::Done)
}

/// Waits for the UI to end. One that is stuck writing to a stalled terminal cannot see a signal,
/// so the process is ended from here, where the recording is known to be closed.
fn outwait(has_left: &Receiver<()>) {
    let mut is_overdue = false;
    while has_left.recv_timeout(GRACE) == Err(RecvTimeoutError::Timeout) {
        if mem::replace(&mut is_overdue, signals::caught()) {
            Screen::abandon();
            process::exit(0);
        }
    }
}

/// Hands everything to the UI, which applies `--filter` itself so that the user can lift it.
struct Relay {
    feed: Arc<Feed>,
    /// What is said again on stderr, once the UI has taken its screen away.
    repeated: Vec<Notice>,
}

impl Consumer for Relay {
    fn record(&mut self, record: &Record<'_>) -> Result<()> {
        self.feed.record(record);
        Ok(())
    }

    fn filtered_out(&mut self, record: &Record<'_>) {
        self.feed.record(record);
    }

    fn caught_up(&mut self, status: &Status, pending: &[Pending<'_>]) -> Result<()> {
        self.feed.caught_up(status.capabilities, status.progress, pending);
        Ok(())
    }

    fn message(&mut self, message: Notice) {
        let is_news = !matches!(message, Notice::Note(_)) && !self.repeated.contains(&message);
        if is_news && self.repeated.len() < MAX_REPEATED {
            self.repeated.push(message.clone());
        }
        self.feed.notice(message);
    }
}

impl tui::Tape for PipelineHandle {
    fn start(&self, path: &Path) -> Result<(), String> {
        self.record(path).map_err(|failure| match failure {
            Failure::Error(why) => why,
            Failure::ClosedPipe => format!("nothing reads {}", path.display()),
        })
    }

    fn name(&self) -> Option<String> {
        self.recording()
    }

    fn has_unsaved(&self) -> bool {
        PipelineHandle::has_unsaved(self)
    }

    fn mark(&self, note: String) {
        PipelineHandle::mark(self, note);
    }
}

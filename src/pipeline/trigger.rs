//! `--on` and `--run`: spares the ring file of a matching record, and runs a command for it.
//!
//! The decoder only queues the record's JSON. Threads named `command` start the command and wait
//! for it, so a slow one delays nothing.

use std::io::{self, Write};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::shared::Shared;
use super::threads::Worker;
use crate::capture::RingFiles;
use crate::decode::{Event, Record};
use crate::filter::Filter;
use crate::report::{Rows, Style};
use crate::sync::lock;
use crate::wire::{Notice, Time};

/// Several commands may run at once, so that one that hangs does not block later alerts.
const MAX_RUNNING: usize = 4;
/// Further matches are dropped with a warning, which bounds memory.
const MAX_QUEUED: usize = 256;
/// At the end of a run, tapline stops waiting once no command has ended for this long.
const EXIT_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub(crate) struct TriggerConfig {
    pub(crate) filter: Filter,
    /// A line for the system's shell.
    pub(crate) command: Option<String>,
    /// The shortest time between two runs of the command.
    pub(crate) holdoff: Duration,
}

pub(super) struct Trigger {
    config: TriggerConfig,
    ring: Option<RingFiles>,
    /// The latest timestamp that came from the source, and so is in the recording.
    latest_recorded: Option<Time>,
    /// When the command last ran: the record's timestamp, and the real time.
    last_run: Option<(Option<Time>, Instant)>,
    commands: Option<CommandQueue>,
}

impl Trigger {
    pub(super) fn new(
        config: TriggerConfig,
        ring: Option<RingFiles>,
        shared: &Arc<Shared>,
    ) -> Self {
        if let Some(ring) = &ring {
            ring.note_checked(Time::from_nanos(i64::MIN));
        }
        let commands = config.command.as_deref().map(|line| CommandQueue::start(line, shared));
        Self { config, ring, latest_recorded: None, last_run: None, commands }
    }

    #[inline(never)]
    pub(super) fn observe(&mut self, record: &Record<'_>, shared: &Shared) {
        if !matches!(record.event_kind(), Some(Event::Unanswered | Event::Silence)) {
            self.latest_recorded = record.time();
        }
        if self.config.filter.matches(record) {
            self.on_match(record, shared);
        }
        if let (Some(ring), Some(time)) = (&self.ring, self.latest_recorded) {
            ring.note_checked(time);
        }
    }

    fn on_match(&mut self, record: &Record<'_>, shared: &Shared) {
        if let Some(Err(error)) = self.ring.as_ref().map(|ring| ring.spare(self.latest_recorded)) {
            shared.notify(Notice::Warning(format!("cannot mark a ring file as spared: {error}")));
        }
        if !self.is_held_off(record.time())
            && let Some(commands) = &mut self.commands
        {
            self.last_run = Some((record.time(), Instant::now()));
            commands.push(record);
        }
    }

    fn is_held_off(&self, now: Option<Time>) -> bool {
        self.last_run.is_some_and(|(time, instant)| {
            let by_timestamps =
                now.zip(time).map(|(now, then)| now.since(then).max(then.since(now)));
            by_timestamps.unwrap_or_else(|| instant.elapsed()) < self.config.holdoff
        })
    }
}

/// A record's number, and its JSON.
type Job = (u64, Vec<u8>);

struct CommandQueue {
    /// Dropped at the end of the run, which lets the threads end.
    jobs: Option<SyncSender<Job>>,
    /// Gets a message whenever a command ends, and closes when all threads have ended.
    progress: Receiver<()>,
    unfinished: usize,
    is_overflowing: bool,
    shared: Arc<Shared>,
}

impl CommandQueue {
    fn start(line: &str, shared: &Arc<Shared>) -> Self {
        let ((jobs, queue), (ended, progress)) = (mpsc::sync_channel(MAX_QUEUED), mpsc::channel());
        let queue = Arc::new(Mutex::new(queue));
        for _ in 0..MAX_RUNNING {
            let (line, queue, ended) = (line.to_owned(), Arc::clone(&queue), ended.clone());
            let work = move |shared: &Shared| {
                run_jobs(&line, &queue, &ended, shared);
                Ok(())
            };
            Worker::spawn("command", shared, work, |_| {}).detach();
        }
        let shared = Arc::clone(shared);
        Self { jobs: Some(jobs), progress, unfinished: 0, is_overflowing: false, shared }
    }

    fn push(&mut self, record: &Record<'_>) {
        let mut json = Vec::new();
        let mut rows = Rows::new(&mut json, Style::Json).verbose(true);
        let is_queued = rows.write(record).and_then(|()| rows.flush()).is_ok()
            && self.jobs.as_ref().is_some_and(|jobs| jobs.try_send((record.n(), json)).is_ok());
        self.unfinished += usize::from(is_queued);
        self.unfinished -= self.progress.try_iter().count();
        if !is_queued && !self.is_overflowing {
            self.shared.notify(Notice::Warning(format!(
                "--run is skipped from record {} on, until earlier commands end; raise --holdoff",
                record.n()
            )));
        }
        self.is_overflowing = !is_queued;
    }
}

impl Drop for CommandQueue {
    fn drop(&mut self) {
        self.jobs = None;
        while self.progress.recv_timeout(EXIT_TIMEOUT).is_ok() {
            self.unfinished -= 1;
        }
        if let skipped @ 1.. = self.unfinished.saturating_sub(MAX_RUNNING) {
            self.shared.notify(Notice::Warning(format!(
                "--run was skipped for the last {skipped} matches: earlier commands have not ended"
            )));
        } else if self.unfinished > 0 {
            self.shared.notify(Notice::Note("the command of --run is left running".into()));
        }
    }
}

fn run_jobs(line: &str, queue: &Mutex<Receiver<Job>>, ended: &Sender<()>, shared: &Shared) {
    let next_job = || lock(queue).recv();
    while let Ok((n, json)) = next_job() {
        let problem = match run(line, &json) {
            Ok(status) => (!status.success()).then(|| status.to_string()),
            Err(error) => Some(error.to_string()),
        };
        if let Some(problem) = problem {
            let warning = format!("the command of --run failed for record {n}: {problem}");
            shared.notify(Notice::Warning(warning));
        }
        if ended.send(()).is_err() {
            return;
        }
    }
}

/// The command's output is discarded. It would corrupt the rows or the screen, and a command that
/// outlives tapline would keep a pipe open.
fn run(line: &str, input: &[u8]) -> io::Result<ExitStatus> {
    let mut child =
        shell(line).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    if let Some(mut stdin) = child.stdin.take() {
        // A command need not read its input.
        stdin.write_all(input).ok();
    }
    child.wait()
}

#[cfg(not(windows))]
fn shell(line: &str) -> Command {
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", line]);
    shell
}

#[cfg(windows)]
fn shell(line: &str) -> Command {
    use std::os::windows::process::CommandExt;
    // cmd does not understand the usual escapes. With /S it removes only the outer quotes.
    let mut shell = Command::new("cmd.exe");
    shell.args(["/D", "/S", "/C"]).raw_arg(format!("\"{line}\""));
    shell
}

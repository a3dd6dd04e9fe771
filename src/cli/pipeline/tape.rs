//! The recording end of the pipeline, which can be told to start after the fact.

use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::backlog::Backlog;
use super::hub::Hub;
use super::queue::Queue;
use crate::cli::writer::Writer;
use crate::cli::{Failure, Notice, Result};
use crate::sync::lock;
use crate::wire::{Chunks, SourceCapabilities};

pub(super) struct Tape {
    pub(super) queue: Queue,
    deck: Mutex<Deck>,
    /// Kept apart from the deck, which stays locked for as long as the disk takes.
    name: Mutex<Option<String>>,
    has_unsaved: AtomicBool,
    is_running: AtomicBool,
    is_closed: AtomicBool,
}

#[derive(Default)]
struct Deck {
    writer: Option<Writer>,
    /// Takes the traffic while there is no writer.
    backlog: Option<Backlog>,
}

impl Tape {
    pub(super) fn new(queue: Queue) -> Self {
        Self {
            queue,
            deck: Mutex::default(),
            name: Mutex::default(),
            has_unsaved: AtomicBool::new(false),
            is_running: AtomicBool::new(false),
            is_closed: AtomicBool::new(false),
        }
    }

    pub(super) fn load(&self, writer: Writer) {
        *lock(&self.name) = Some(writer.name());
        lock(&self.deck).writer = Some(writer);
        self.is_running.store(true, Ordering::Relaxed);
    }

    pub(super) fn keep_traffic(&self) {
        lock(&self.deck).backlog.get_or_insert_default();
        self.is_running.store(true, Ordering::Relaxed);
    }

    /// Whether it wants the traffic at all.
    pub(super) fn is_running(&self) -> bool {
        self.is_running.load(Ordering::Relaxed)
    }

    pub(super) fn is_closed(&self) -> bool {
        self.is_closed.load(Ordering::Relaxed)
    }

    pub(super) fn has_unsaved(&self) -> bool {
        self.has_unsaved.load(Ordering::Relaxed)
    }

    pub(super) fn name(&self) -> Option<String> {
        lock(&self.name).clone()
    }

    /// Writes the backlog to a new file, and carries on there. A failure keeps the backlog.
    pub(super) fn start(&self, path: &Path, capabilities: SourceCapabilities) -> Result<()> {
        if let Some(name) = self.name() {
            return Err(Failure::new(format!("the traffic is already recorded in {name}")));
        }
        let mut deck = lock(&self.deck);
        let Some(backlog) = &mut deck.backlog else {
            return Err(Failure::new("only live traffic is recorded; export the view instead"));
        };
        let mut writer = Writer::file(path, capabilities, None, false)?;
        backlog.write_to(&mut writer)?;
        *backlog = Backlog::default();
        self.has_unsaved.store(false, Ordering::Relaxed);
        *lock(&self.name) = Some(writer.name());
        if self.is_closed() {
            return writer.finish();
        }
        deck.writer = Some(writer);
        Ok(())
    }

    fn write(&self, batch: &Chunks) -> Result<()> {
        let deck = &mut *lock(&self.deck);
        let written = deck.writer.as_mut().map_or(Ok(()), |writer| writer.write(batch));
        if written.is_err() {
            (deck.writer, *lock(&self.name)) = (None, None);
        }
        if let (None, Some(backlog)) = (&deck.writer, &mut deck.backlog) {
            backlog.add(batch);
            self.has_unsaved.fetch_or(!batch.is_empty(), Ordering::Relaxed);
        }
        written
    }

    fn close(&self) -> Result<()> {
        let mut deck = lock(&self.deck);
        let finished = deck.writer.take().map_or(Ok(()), Writer::finish);
        self.is_closed.store(true, Ordering::Relaxed);
        finished
    }
}

/// The recording thread. A recording that fails ends the run, unless the run `forwards` (the link
/// would go down with it) or someone is there to start another.
pub(super) fn run(hub: &Hub, forwards: bool) {
    let tape = &hub.tape;
    let mut batch = Chunks::default();
    let mut is_open = true;
    while is_open {
        tape.queue.wait(Duration::from_secs(60));
        is_open = tape.queue.take(&mut batch);
        match tape.write(&batch) {
            Ok(()) => {}
            Err(Failure::Error(error)) if lock(&tape.deck).backlog.is_some() => {
                hub.say(Notice::Error(error));
            }
            Err(Failure::Error(error)) if forwards => {
                hub.say(Notice::Error(format!("{error}. The bridge goes on forwarding")));
                hub.fail(Failure::new("the recording ended before the bridge did"));
            }
            Err(failure) => {
                hub.fail(failure);
                hub.stop();
            }
        }
    }
    if let Err(failure) = tape.close() {
        hub.fail(failure);
    }
}

//! Tests of what the UI asks of a pipeline: markers, and a recording that starts late.

use std::path::Path;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use super::sender::ChunkSender;
use super::*;
use crate::capture::Capture;
use crate::decode::{BufferedBytes, Record};
use crate::port::now;
use crate::wire::{Chunk, Content, Direction, LineEvent, SourceCapabilities};

struct Discard;

impl RecordSink for Discard {
    fn record(&mut self, _: &Record<'_>) -> Result<()> {
        Ok(())
    }

    fn flush(&mut self, _: &RunStatus, _: &[BufferedBytes<'_>]) -> Result<()> {
        Ok(())
    }
}

/// A running pipeline on a line whose reads the test supplies.
struct LiveRun {
    reads: Sender<&'static [u8]>,
    queued: Receiver<()>,
    handle: PipelineHandle,
    thread: thread::JoinHandle<Result<()>>,
}

impl LiveRun {
    fn start() -> Self {
        let ((reads, line), (confirm, queued)) = (mpsc::channel(), mpsc::channel());
        let read = move |sender: &ChunkSender| {
            line.into_iter().try_for_each(|bytes| {
                sender.offer([Chunk::new(Direction::Host, Some(now()), bytes)].into_iter());
                Ok(confirm.send(())?)
            })
        };
        let source =
            Source::new("line".into(), SourceKind::Port, SourceCapabilities::default(), read);
        let pipeline = Pipeline::new(source, PipelineConfig::default()).unwrap();
        pipeline.keep_backlog();
        let handle = pipeline.handle();
        Self { reads, queued, handle, thread: thread::spawn(|| pipeline.run(&mut Discard)) }
    }

    fn read(&self, bytes: &'static [u8]) {
        self.reads.send(bytes).unwrap();
        self.queued.recv().unwrap();
    }

    fn end(self) -> PipelineHandle {
        drop(self.reads);
        self.thread.join().unwrap().unwrap();
        self.handle
    }
}

fn contents(path: &Path) -> Vec<String> {
    let (mut capture, mut contents) = (Capture::open(path).unwrap(), Vec::new());
    while let Some(chunk) = capture.next_chunk().unwrap() {
        contents.push(match chunk.content {
            Content::Bytes(bytes) => bytes.escape_ascii().to_string(),
            Content::Event(LineEvent::Marker(note)) => format!("[{note}]"),
            Content::Event(event) => panic!("{event:?}"),
        });
    }
    contents
}

#[test]
fn a_recording_started_late_has_the_earlier_traffic_and_markers_once_each() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("late.pcapng");
    let live = LiveRun::start();
    live.read(b"before");
    live.handle.add_marker("touched the cable".into());
    live.handle.start_recording(&path).unwrap();
    live.read(b"after");
    assert!(!live.end().has_unsaved_traffic());
    assert_eq!(contents(&path), ["before", "[touched the cable]", "after"]);
}

#[test]
fn traffic_can_be_saved_after_the_source_has_ended_and_after_a_failed_attempt() {
    let folder = tempfile::tempdir().unwrap();
    let live = LiveRun::start();
    live.read(b"all");
    let handle = live.end();
    assert!(handle.start_recording(&folder.path().join("no/such.pcapng")).is_err());
    assert!(handle.has_unsaved_traffic());

    let path = folder.path().join("saved.pcapng");
    handle.start_recording(&path).unwrap();
    assert!(!handle.has_unsaved_traffic());
    assert_eq!(contents(&path), ["all"]);
}

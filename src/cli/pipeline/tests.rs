//! What the UI asks of a pipeline: a marker, and a recording that starts after the fact.

use std::path::Path;
use std::sync::mpsc::Sender;

use super::*;
use crate::capture::Capture;
use crate::port::now;
use crate::wire::{Chunk, Content, Direction, LineEvent, SourceCapabilities};

struct Discard;

impl Consumer for Discard {
    fn record(&mut self, _: &Record<'_>) -> Result<()> {
        Ok(())
    }

    fn caught_up(&mut self, _: &Status, _: &[Pending<'_>]) -> Result<()> {
        Ok(())
    }
}

/// A running pipeline on a line whose reads the test supplies.
struct Live {
    reads: Sender<&'static [u8]>,
    queued: Receiver<()>,
    remote: PipelineHandle,
    thread: thread::JoinHandle<Result<()>>,
}

impl Live {
    fn start() -> Self {
        let ((reads, line), (tell, queued)) = (mpsc::channel(), mpsc::channel());
        let feed = move |inlet: &ChunkSender| {
            line.into_iter().try_for_each(|bytes| {
                inlet.offer([Chunk::new(Direction::Host, Some(now()), bytes)].into_iter());
                Ok(tell.send(())?)
            })
        };
        let source = Source::new("line".into(), Pace::Line, SourceCapabilities::default(), feed);
        let pipeline = Pipeline::new(source, ViewArgs::default()).unwrap();
        pipeline.keep_traffic();
        let remote = pipeline.remote();
        Self { reads, queued, remote, thread: thread::spawn(|| pipeline.run(&mut Discard)) }
    }

    fn read(&self, bytes: &'static [u8]) {
        self.reads.send(bytes).unwrap();
        self.queued.recv().unwrap();
    }

    fn end(self) -> PipelineHandle {
        drop(self.reads);
        self.thread.join().unwrap().unwrap();
        self.remote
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
    let live = Live::start();
    live.read(b"before");
    live.remote.mark("touched the cable".into());
    live.remote.record(&path).unwrap();
    live.read(b"after");
    assert!(!live.end().has_unsaved());
    assert_eq!(contents(&path), ["before", "[touched the cable]", "after"]);
}

#[test]
fn traffic_can_be_saved_after_the_source_has_ended_and_after_a_failed_attempt() {
    let folder = tempfile::tempdir().unwrap();
    let live = Live::start();
    live.read(b"all");
    let remote = live.end();
    assert!(remote.record(&folder.path().join("no/such.pcapng")).is_err());
    assert!(remote.has_unsaved());

    let path = folder.path().join("saved.pcapng");
    remote.record(&path).unwrap();
    assert!(!remote.has_unsaved());
    assert_eq!(contents(&path), ["all"]);
}

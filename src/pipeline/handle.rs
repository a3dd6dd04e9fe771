//! What the UI can ask of a run from its own thread.

use std::path::Path;
use std::sync::Arc;

use super::failure::Result;
use super::sender::ChunkSender;
use super::shared::{Shared, SourceKind};
use crate::port::now;
use crate::protocol::Family;
use crate::sync::lock;
use crate::wire::{Chunk, Direction, LineEvent};

/// It still works after the source has ended.
#[derive(Clone)]
pub(crate) struct PipelineHandle {
    pub(super) shared: Arc<Shared>,
    pub(super) sender: ChunkSender,
}

impl PipelineHandle {
    /// Adds a marker event to the records and the recording, at the current time.
    pub(crate) fn add_marker(&self, note: String) {
        let time = match self.shared.kind {
            SourceKind::Port => Some(now()),
            SourceKind::File | SourceKind::Pipe => self.sender.latest_timestamp(),
        };
        let marker = LineEvent::Marker(note);
        self.sender.offer([Chunk::event(Direction::Unknown, time, &marker)].into_iter());
    }

    /// Decodes the traffic from now on with only this family.
    pub(crate) fn change_family(&self, family: Family) {
        *lock(&self.shared.new_family) = Some(family);
    }

    /// Starts to record into a new file, beginning with the backlog. It needs
    /// [`Pipeline::keep_backlog`](super::Pipeline::keep_backlog).
    pub(crate) fn start_recording(&self, path: &Path) -> Result<()> {
        self.shared.recording.start(path)
    }

    /// The file that is being recorded, if any.
    pub(crate) fn recording_name(&self) -> Option<String> {
        self.shared.recording.name()
    }

    /// Whether quitting now would lose live traffic.
    pub(crate) fn has_unsaved_traffic(&self) -> bool {
        self.shared.recording.has_unsaved()
    }
}

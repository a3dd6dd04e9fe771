//! The recording of `--write`, and the backlog that lets the UI start one later.

mod backlog;
mod stage;
mod writer;

pub(super) use stage::RecordStage;
pub(crate) use writer::RecordingWriter;

//! The kinds of source that the UI can show.

use std::path::Path;

/// Where the records come from.
pub(crate) enum Source {
    /// A capture, read as fast as it can be.
    File,
    /// A capture, played back at `speed` times its original speed.
    Played { speed: f64 },
    /// Live traffic, which is lost unless it is recorded.
    Live(Box<dyn RecordingControl>),
}

/// Controls the recording of a live source.
pub(crate) trait RecordingControl {
    /// Starts to record into a new file, beginning with the traffic so far.
    fn start(&self, path: &Path) -> Result<(), String>;
    /// The file that is being recorded.
    fn name(&self) -> Option<String>;
    fn has_unsaved(&self) -> bool;
    fn mark(&self, note: String);
}

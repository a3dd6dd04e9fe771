//! The kinds of source that the UI can show.

use std::path::Path;

use crate::protocol::{Family, Message, Overrides};
use crate::wire::LineSettings;

/// Where the records come from.
pub(crate) enum Source {
    /// A capture, read as fast as it can be.
    File,
    /// A capture, played back at `speed` times its original speed.
    Played { speed: f64 },
    /// Live traffic, which is lost unless it is recorded.
    Live(Box<dyn LiveControl>),
}

/// Controls the recording and the decoding of a live source.
pub(crate) trait LiveControl {
    /// Starts to record into a new file, beginning with the traffic so far.
    fn start(&self, path: &Path) -> Result<(), String>;
    /// The file that is being recorded.
    fn name(&self) -> Option<String>;
    fn has_unsaved(&self) -> bool;
    fn mark(&self, note: String);
    /// Decodes the traffic from now on with only this family.
    fn use_family(&self, family: Family);
}

/// Controls the ports of a live source. An error says why a request is not possible. What fails
/// later comes as a notice.
pub(crate) trait PortControl {
    /// Whether tapline is the line's only controller.
    fn is_console(&self) -> bool;
    /// The modes in which to build frames.
    fn overrides(&self) -> Overrides;
    fn check_can_send(&self) -> Result<(), String>;
    fn send(&self, messages: Vec<Message>) -> Result<(), String>;
    fn check_can_configure(&self) -> Result<(), String>;
    fn configure(&self, settings: LineSettings) -> Result<(), String>;
}

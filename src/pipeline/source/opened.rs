//! An open source, as the pipeline sees it.

use std::sync::Arc;

use super::control::LineControl;
use crate::pipeline::failure::Result;
use crate::pipeline::sender::ChunkSender;
use crate::pipeline::shared::SourceKind;
use crate::wire::SourceCapabilities;

/// Runs on the reader thread until the source ends or [`ChunkSender::is_stopping`].
type ReadLoop = Box<dyn FnOnce(&ChunkSender) -> Result<()> + Send>;

pub(crate) struct Source {
    pub(crate) title: String,
    pub(crate) kind: SourceKind,
    pub(crate) capabilities: SourceCapabilities,
    /// The user said which wire is which, and may have swapped them.
    pub(crate) has_named_wires: bool,
    /// The link runs through this process.
    pub(crate) is_bridge: bool,
    /// Only ports have one.
    pub(crate) control: Option<Arc<LineControl>>,
    pub(crate) read: ReadLoop,
}

impl Source {
    pub(crate) fn new(
        title: String,
        kind: SourceKind,
        capabilities: SourceCapabilities,
        read: impl FnOnce(&ChunkSender) -> Result<()> + Send + 'static,
    ) -> Self {
        let read = Box::new(read);
        let (has_named_wires, is_bridge, control) = (false, false, None);
        Self { title, kind, capabilities, has_named_wires, is_bridge, control, read }
    }
}

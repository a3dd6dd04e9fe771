//! The decoder's settings.

use std::time::Duration;

use crate::protocol::{Families, Overrides};
use crate::wire::SourceCapabilities;

/// How to decode.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct DecoderSettings {
    pub(crate) families: Families,
    pub(crate) overrides: Overrides,
    /// Adds a `silence` event when no byte has arrived for this long.
    pub(crate) silence: Option<Duration>,
    /// The caller reports unanswered requests, with `Decoder::end_wait`.
    pub(crate) has_own_timeouts: bool,
    /// Applies until a chunk carries its own. Chunks from a `Capture` always do.
    pub(crate) capabilities: SourceCapabilities,
}

impl DecoderSettings {
    pub(crate) fn for_families(families: Families) -> Self {
        Self { families, ..Self::default() }
    }
}

//! The result of one case.

use super::symptom::Symptom;
use crate::protocol::fuzz::Case;
use crate::wire::Chunks;

/// Cases that make the display fail.
pub(crate) struct Failure {
    pub(crate) symptom: Symptom,
    /// They are sent in order, with a probe after each.
    pub(crate) cases: Vec<Case>,
    /// How many there were, and how many bytes they had, before they were shrunk.
    pub(crate) original_cases: usize,
    pub(crate) original_len: usize,
    /// Whether they failed again when repeated.
    pub(crate) is_confirmed: bool,
    /// The traffic that `replay` needs: an answered probe, the cases, and what followed.
    pub(crate) traffic: Chunks,
}

pub(crate) enum Verdict {
    Passed,
    Failed(Failure),
    /// It failed like the failure with this index.
    Duplicate(usize),
    /// It was not sent, because cases like it keep stopping the display.
    Skipped,
    /// It showed a symptom once, which a busy display or a noisy line can also cause.
    NotReproduced(Symptom),
}

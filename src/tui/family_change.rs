//! The state of a change of family.

use std::sync::mpsc::Receiver;

use crate::learn::Learnt;
use crate::protocol::Family;

#[derive(Default)]
pub(super) struct FamilyChange {
    /// Delivers the result of the learning that is running.
    pub(super) learning: Option<Receiver<Learnt>>,
    /// The family with which the file must be read again, and a note to show then.
    pub(super) reopen_with: Option<(Family, String)>,
}

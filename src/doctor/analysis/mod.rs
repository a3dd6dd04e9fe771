//! Tools that several causes share. Nothing here belongs to one cause.

mod attribution;
mod contrast;
pub(super) mod durations;
pub(super) mod failures;
mod garbage;
mod group;
mod neighbours;
mod periodicity;
mod signatures;
pub(super) mod significance;
pub(super) mod spread;
mod step;
pub(super) mod uart_model;
pub(super) mod wording;

pub(super) use attribution::Attribution;
pub(super) use contrast::{Contrast, fail_more_often};
pub(super) use failures::FamilyFailures;
pub(super) use garbage::Garbage;
pub(super) use group::CaseGroup;
pub(super) use neighbours::Neighbour;
pub(super) use step::{Detector, Step, detector};

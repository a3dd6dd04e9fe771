//! `tapline scan`: finds the displays on a line whose ID, rate or mode is unknown.
//!
//! A scan is a list of *sweeps* (`plan.rs`). A sweep (`sweep.rs`) sends one probe after another, with
//! a short wait, so what comes back may answer an earlier probe. The sender of such a *response* is
//! found in `response.rs`:
//!
//! - After a valid reply, the latest probes are sent again with a long wait, to find whose it was.
//!   That display is then confirmed and asked for its details (`identify.rs`).
//! - Garbage is examined at the end of the sweep, and only if few addresses caused it. A display at
//!   another rate may answer every probe with garbage, and examining that would take too long.
//!
//! The displays on one line share a family, a rate and a mode. So the first display that is found
//! cancels the sweeps for any other.

mod identify;
mod link;
mod plan;
mod response;
mod state;
mod sweep;
#[cfg(test)]
mod tests;

pub(crate) use identify::FoundDisplay;
pub(crate) use plan::SearchSpace;
pub(crate) use state::{ScanOptions, ScanResult, name};
pub(crate) use sweep::run;

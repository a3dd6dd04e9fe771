//! Finds *when* things happened: outages, a controller that stops, bursts of errors, disconnections,
//! markers and bad input values. Incidents are separate from findings, which say *why*.
//!
//! `link.rs` passes each record to a small tracker for each kind. No record is explained until an
//! incident needs its values.

mod burst;
mod history;
mod incident;
mod inputs;
mod link;
mod outage;
mod poll;
#[cfg(test)]
mod tests;

pub use incident::Incident;
pub(crate) use incident::{IncidentKind, MAX_INCIDENTS};
pub(super) use link::{IncidentLog, LinkIncidents};

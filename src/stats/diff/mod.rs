//! Compares what two captures mean, display by display.
//!
//! `profile` sums up one capture in one pass. `compare` pairs the displays of two profiles, and asks
//! `traffic` and `values` what differs. Captures have different lengths, so only shares, rates and
//! ranges are compared, and a difference must be both large and too consistent to be chance. What is
//! too rare to judge is listed apart.

mod compare;
mod difference;
mod presence;
mod profile;
#[cfg(test)]
mod tests;
mod traffic;
mod values;

pub(crate) use compare::compare;
pub(crate) use difference::{Comparison, Difference};
pub(crate) use profile::Profile;

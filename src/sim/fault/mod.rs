//! Injects the faults that the doctor can diagnose, for `simulate --fault` and for testing the
//! doctor.

mod catalog;
mod checksum;
mod damage;
mod injector;
mod signal;
mod variants;

pub(crate) use catalog::{Fault, InjectedFault, Side, min_gap};
#[cfg(test)]
pub(crate) use checksum::ChecksumMistake;
pub(crate) use injector::Injector;
#[cfg(test)]
pub(crate) use variants::Pulses;

//! Invariants that must hold for any input. Each public function is a cargo-fuzz target, and also
//! runs as a seeded property test.

pub mod capture;
mod checksum;
mod common;
pub mod decoder;
pub mod described;
pub mod encoder;
pub mod filter;
pub mod learn;
pub mod notation;
pub mod report;

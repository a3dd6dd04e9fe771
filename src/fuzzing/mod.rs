//! What must hold for any input. Each function is a cargo-fuzz target and a seeded property test.

pub mod bench;
pub mod capture;
pub mod decoder;
pub mod filter;
pub mod notation;

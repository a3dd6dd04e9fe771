//! What transmits. The logic here is handed bytes and time, so tests join both ends in memory.

pub(crate) mod compose;
pub(crate) mod fuzz;
#[cfg(test)]
mod memory;
pub(crate) mod replay;
pub(crate) mod send;
pub(crate) mod session;
pub(crate) mod simulator;

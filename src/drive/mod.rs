//! What transmits. The logic here is handed bytes and time, so tests join both ends in memory.

pub(crate) mod conversation;
pub(crate) mod fault;
pub(crate) mod simulator;

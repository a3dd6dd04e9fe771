//! The logic of the commands that transmit: `send`, `scan`, `replay`, `simulate` and `fuzz`.
//!
//! It reaches the peer and the clock only through `session::Transport`, so tests run both ends in
//! memory on a virtual clock.

pub(crate) mod fuzz;
pub(crate) mod replay;
pub(crate) mod scan;
pub(crate) mod send;
mod sent;
pub(crate) mod session;
pub(crate) mod simulator;
#[cfg(test)]
mod test_rig;

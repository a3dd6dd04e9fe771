//! Serial ports, pseudo-terminals and TCP behind one type, [`Port`].
//!
//! Each kind of port implements two traits: `Connection` reads and writes, and `Connector` gets a
//! new connection after an adapter is unplugged or a peer disconnects. This module starts no
//! threads.

mod address;
pub(crate) mod baud;
mod clock;
mod connection;
mod error;
mod handle;
mod list;
mod poll;
#[cfg(unix)]
mod pty;
mod serial;
pub(crate) mod signals;
#[cfg(test)]
pub(crate) mod simulated;
mod tcp;
#[cfg(unix)]
mod termios;

pub(crate) use address::Address;
pub(crate) use clock::{follow_wall_clock, now};
pub(crate) use connection::{PortOptions, Role};
pub(crate) use error::PortError;
pub(crate) use handle::Port;
pub(crate) use list::{PortInfo, list};

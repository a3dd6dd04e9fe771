//! Serial ports, pseudo-terminals and TCP behind one handle that outlives an unplugged adapter or
//! a dropped peer.

mod address;
pub(crate) mod baud;
mod clock;
mod error;
mod handle;
mod line;
mod list;
#[cfg(unix)]
mod pty;
mod ready;
mod serial;
pub(crate) mod signals;
#[cfg(test)]
pub(crate) mod simulated;
mod tcp;

pub(crate) use address::Address;
pub(crate) use clock::now;
pub(crate) use error::PortError;
pub(crate) use handle::{Port, Role};
pub(crate) use list::{PortInfo, list};

//! The error for a port that cannot be opened, with advice on how to fix it.

use std::fmt;
use std::io::{self, ErrorKind};

use super::Address;
use super::serial::Holder;
use crate::wire::text::Visible;

#[derive(Debug)]
pub(crate) struct PortError {
    pub(super) address: Address,
    pub(super) cause: io::Error,
    /// The other program that has the port open.
    pub(super) holder: Option<Holder>,
}

const PERMISSION_DENIED: &str = if cfg!(target_os = "linux") {
    "permission denied; join the group that owns it (`sudo usermod -aG dialout $USER`, or uucp \
     on some systems), then log in again"
} else {
    "permission denied; close any program that is using it, or use an account that may open it"
};

impl PortError {
    /// The port could be opened, but that would disturb `holder`.
    pub(super) fn in_use(address: &Address, holder: Holder) -> Self {
        Self { address: address.clone(), cause: ErrorKind::WouldBlock.into(), holder: Some(holder) }
    }

    fn explanation(&self) -> Option<&'static str> {
        use Address::{Listen, Pty, Serial, Tcp};
        Some(match (&self.address, self.cause.kind()) {
            (Serial(_), ErrorKind::NotFound) => {
                "there is no such port; plug the adapter in, and see `tapline ports` for its name"
            }
            (Serial(_), ErrorKind::PermissionDenied) => PERMISSION_DENIED,
            (Serial(_), ErrorKind::WouldBlock) => {
                "it is busy; close that program, or put tapline between it and the port with \
                 --bridge. --take-port opens the port anyway, and that program then loses bytes"
            }
            (Serial(_), ErrorKind::ResourceBusy) => {
                "it is busy; close the program that is using it, or put tapline between that \
                 program and the port with --bridge"
            }
            (Tcp(_), ErrorKind::ConnectionRefused) => {
                "connection refused; check the port number, and that LAN control is switched on"
            }
            (Tcp(_), ErrorKind::TimedOut) => {
                "connection timed out; check the address and the network"
            }
            (Listen(_), ErrorKind::AddrInUse) => {
                "that port number is in use; stop the program that has it, or choose another"
            }
            (Listen(_), ErrorKind::AddrNotAvailable) => {
                "that is not an address of this computer; to connect to it, use tcp://"
            }
            (Listen(_), ErrorKind::PermissionDenied) => {
                "permission denied; choose a port number above 1023"
            }
            (Pty(_), ErrorKind::AlreadyExists) => {
                "that path already exists; remove it, or choose another"
            }
            (Pty(_), ErrorKind::NotFound) => "its folder does not exist; create that first",
            _ => return None,
        })
    }
}

impl fmt::Display for PortError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cannot open {}: ", Visible(&self.address.to_string()))?;
        if let Some(holder) = &self.holder {
            write!(f, "{holder} has it open, so ")?;
        }
        match self.explanation() {
            Some(explanation) => f.write_str(explanation),
            None => self.cause.fmt(f),
        }
    }
}

impl std::error::Error for PortError {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn permission_denied_explains_how_to_get_access() {
        let address = Address::Serial("/dev/ttyS0".into());
        let message =
            PortError { address, cause: ErrorKind::PermissionDenied.into(), holder: None }
                .to_string();
        assert!(message.starts_with("cannot open /dev/ttyS0: permission denied; "), "{message}");
        assert_eq!(message.contains("dialout"), cfg!(target_os = "linux"));
    }
}

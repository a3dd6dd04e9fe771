//! Serial ports: opening one, and opening the same adapter again after it was unplugged.

mod device;
#[cfg(unix)]
mod driver;
mod holder;
mod identity;
#[cfg(unix)]
mod parmrk;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::io;
use std::sync::Arc;
use std::time::Duration;

pub(super) use self::device::is_pty_name;
use self::device::real_name;
pub(super) use self::holder::Holder;
use self::identity::UsbIdentity;
#[cfg(unix)]
use self::unix::open;
#[cfg(unix)]
pub(super) use self::unix::restore_before_kill;
#[cfg(windows)]
use self::windows::open;
use super::connection::{Connection, Connector, RetryTimer};
use super::{Address, PortOptions, Role, list};
use crate::wire::LineSettings;

pub(super) struct Adapter {
    name: String,
    role: Role,
    options: PortOptions,
    identity: Option<UsbIdentity>,
    retry: RetryTimer,
}

impl Adapter {
    pub(super) fn open(
        name: &str,
        settings: LineSettings,
        role: Role,
        options: PortOptions,
    ) -> io::Result<(Self, Arc<dyn Connection>)> {
        let connection = open(name, settings, role, options)?;
        // Such a link names a socket, so it is all that is needed to find the adapter again.
        let ports = if name.contains("/by-path/") { None } else { list().ok() };
        let identity = ports.and_then(|ports| UsbIdentity::of(&real_name(name), ports));
        let retry = RetryTimer::default();
        Ok((Self { name: name.into(), role, options, identity, retry }, connection))
    }
}

impl Connector for Adapter {
    fn connect(
        &mut self,
        settings: LineSettings,
        timeout: Duration,
    ) -> Option<Arc<dyn Connection>> {
        if !self.retry.is_due_within(timeout) {
            return None;
        }
        let name = match &self.identity {
            Some(identity) => identity.find(&list().ok()?)?.to_owned(),
            // A pty's name is reused for the next terminal that anyone opens. Never read that one.
            None if is_pty_name(&self.name) => return None,
            None => self.name.clone(),
        };
        other_holder(&name, self.options).ok()?;
        open(&name, settings, self.role, self.options).ok()
    }
}

/// The other program that has the port open. It is an error unless the user has allowed it, or the
/// port is a pty, whose other holder is usually the peer.
pub(super) fn other_holder(name: &str, options: PortOptions) -> Result<Option<Holder>, Holder> {
    let device = real_name(name);
    // Many programs have `/dev/null` open, but that is not why it cannot be used.
    let is_port =
        cfg!(unix) && std::path::Path::new(&device).exists() && Address::is_port_name(&device);
    match is_port.then(|| Holder::of(&device)).flatten() {
        Some(holder) if !options.take_port && !is_pty_name(&device) => Err(holder),
        holder => Ok(holder),
    }
}

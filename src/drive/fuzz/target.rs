//! What to fuzz, and the timing options.

use std::fmt;
use std::time::Duration;

use crate::protocol::fuzz::Case;
use crate::protocol::{Address, Family, Overrides};

/// The display under test, and what may be sent to it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    pub(crate) family: Family,
    pub(crate) address: Address,
    pub(crate) overrides: Overrides,
    pub(crate) dangerous: bool,
}

impl Target {
    /// Whether `case` may be sent: it is on the allowlist, or `--dangerous` was given.
    pub(super) fn allows(&self, case: &Case) -> bool {
        self.dangerous || self.family.fuzz_profile().is_harmless(&case.bytes())
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let info = self.family.info();
        write!(f, "{} {} {}", info.title, info.display, self.address)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct FuzzOptions {
    /// Overrides the protocol's pause after each exchange.
    pub(crate) pause: Option<Duration>,
    /// Overrides the reply timeout, which is otherwise derived from the first reply's latency.
    pub(crate) timeout: Option<Duration>,
    /// How long to wait for a display to recover after a failure.
    pub(crate) recovery: Duration,
}

//! The scan profile: what `tapline scan` must know about a family. Each family has a `scan.rs`.

use std::time::Duration;

use super::frame::Address;
use super::message::Message;
use super::overrides::Overrides;
use crate::wire::LineSettings;

/// Where a family's displays may be, and how to ask for them. No request here changes a setting.
pub(crate) trait ScanProfile: Sync {
    /// The settings that a display may have, the likeliest first.
    fn lines(&self) -> Vec<LineSettings>;

    /// The addresses to ask, the likeliest first.
    fn addresses(&self) -> Vec<Address>;

    /// How long to wait for a reply before asking the next address. A later reply is still noticed.
    fn reply_wait(&self) -> Duration;

    /// Requests of which any display at this address answers at least one.
    fn probes(&self, to: Address) -> Vec<Probe>;

    /// For a display that answers `probe`: one request for each mode that it may be in. The first
    /// that it answers gives its mode.
    fn mode_probes(&self, probe: &Probe) -> Vec<Probe> {
        vec![probe.clone()]
    }

    /// The request that deselects any display that `probe` can select.
    fn release(&self, _probe: &Probe) -> Option<Message> {
        None
    }

    /// In the order in which to try them.
    fn detail_queries(&self, _to: Address) -> Vec<DetailQuery> {
        Vec::new()
    }

    /// The arguments of `send`, after the family's name, for a query that the display answers.
    /// `None` if only the probe's bytes can be given.
    fn send_words(&self, answered: &Probe) -> Option<Vec<String>>;
}

/// A request that shows whether a display is there.
#[derive(Clone, Debug)]
pub(crate) struct Probe {
    pub(crate) to: Address,
    pub(crate) message: Message,
    /// The mode in which its reply is valid.
    pub(crate) mode: Overrides,
    /// All addresses are asked in one round before any is asked in the next.
    pub(crate) round: usize,
    /// How many frames one display sends in reply.
    pub(crate) replies: usize,
}

impl Probe {
    pub(super) fn new(to: Address, message: Message) -> Self {
        Self { to, message, mode: Overrides::default(), round: 0, replies: 1 }
    }
}

/// What a display may tell about itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Detail {
    Model,
    Power,
}

pub(crate) struct DetailQuery {
    pub(crate) detail: Detail,
    pub(crate) message: Message,
    /// The field of the reply that holds the answer.
    pub(crate) field: &'static str,
}

/// These rates at 8N1.
pub(super) fn at_rates(rates: &[u32]) -> Vec<LineSettings> {
    rates.iter().map(|&baud| LineSettings { baud, ..LineSettings::default() }).collect()
}

//! How to find BEKA units, and their operational mode. No command reports a model or a power state.

use std::time::Duration;

use super::encoder::builder::{ONLY_UNIT, UnitSettings};
use crate::protocol::overrides::BekaMode;
use crate::protocol::scan::{Probe, ScanProfile, at_rates};
use crate::protocol::{Address, Message, Overrides};
use crate::wire::LineSettings;

/// Units in modes 0 and 1 run commands without waiting for `<CI>`, so they answer the first too.
const ROUNDS: [BekaMode; 3] = [BekaMode::Batch, BekaMode::Crc, BekaMode::Sum];

pub(super) struct BekaScanProfile;

fn probe(to: Address, mode: BekaMode) -> Probe {
    let select = if to == ONLY_UNIT { String::new() } else { format!("<MC{to}>") };
    let commands = match mode {
        // Mode 0 answers only `<RS>`. The only unit on a line answers `<RC>` with an error.
        BekaMode::Immediate if to == ONLY_UNIT => "<RC>".into(),
        BekaMode::Immediate => select,
        _ => select + "<RS>",
    };
    let mode = Overrides { beka_mode: Some(mode), ..Overrides::default() };
    Probe { mode, ..Probe::new(to, UnitSettings::of(&mode).terminated(commands.as_bytes())) }
}

impl ScanProfile for BekaScanProfile {
    /// The rates are not confirmed by the programming guide.
    fn lines(&self) -> Vec<LineSettings> {
        at_rates(&[9600, 19200, 4800, 2400, 1200, 600, 300])
    }

    fn addresses(&self) -> Vec<Address> {
        (0..=247).map(Address::Number).collect()
    }

    /// The guide gives no reply time. This is a guess, with room for a USB adapter's latency.
    fn reply_wait(&self) -> Duration {
        Duration::from_millis(60)
    }

    fn probes(&self, to: Address) -> Vec<Probe> {
        (0..).zip(ROUNDS).map(|(round, mode)| Probe { round, ..probe(to, mode) }).collect()
    }

    fn mode_probes(&self, answered: &Probe) -> Vec<Probe> {
        let modes = [BekaMode::Immediate, BekaMode::Silent, BekaMode::Batch];
        match answered.mode.beka_mode {
            Some(BekaMode::Batch) => modes.map(|mode| probe(answered.to, mode)).into(),
            _ => vec![answered.clone()],
        }
    }

    fn release(&self, probe: &Probe) -> Option<Message> {
        Some(UnitSettings::of(&probe.mode).terminated(b"<RC>"))
    }

    fn send_words(&self, answered: &Probe) -> Option<Vec<String>> {
        Some(vec![answered.to.to_string(), "request".into(), "status".into()])
    }
}

//! How to fuzz a BEKA display.

mod allowlist;
mod cases;
mod probe;
mod settings;
mod sweep;

use fastrand::Rng;

use crate::protocol::beka::encoder::builder::UnitSettings;
use crate::protocol::fuzz::{Case, FuzzProfile, Setting};
use crate::protocol::{Address, Message, Overrides};

pub(super) struct BekaFuzzProfile;

impl FuzzProfile for BekaFuzzProfile {
    fn probes(&self, to: Address, overrides: &Overrides) -> Vec<Message> {
        probe::probes(to, UnitSettings::of(overrides))
    }

    fn examples(&self, _to: Address, overrides: &Overrides, rng: &mut Rng) -> Vec<Message> {
        cases::examples(UnitSettings::of(overrides), rng)
    }

    fn sweep(&self, _to: Address, overrides: &Overrides) -> Vec<Case> {
        sweep::cases(UnitSettings::of(overrides))
    }

    fn case(&self, _to: Address, overrides: &Overrides, rng: &mut Rng) -> Case {
        cases::case(UnitSettings::of(overrides), rng)
    }

    fn fix_checksum(&self, bytes: Vec<u8>, _fix_length: bool, overrides: &Overrides) -> Message {
        cases::fix_checksum(bytes, UnitSettings::of(overrides))
    }

    fn is_harmless(&self, bytes: &[u8]) -> bool {
        allowlist::is_harmless(bytes)
    }

    fn settings(&self, _to: Address, overrides: &Overrides) -> Vec<Setting> {
        vec![settings::screen(UnitSettings::of(overrides))]
    }

    fn is_complete(&self, steps: &[Message], overrides: &Overrides) -> bool {
        probe::is_complete(steps, UnitSettings::of(overrides).mode)
    }

    fn announces_block(&self, request: &[u8]) -> bool {
        probe::download(request).is_some()
    }

    fn verdicts(&self, sent: &[u8], received: &[u8], overrides: &Overrides) -> Option<Vec<bool>> {
        probe::verdicts(sent, received, UnitSettings::of(overrides).mode)
    }

    fn unblock(&self, sent: &[u8]) -> Message {
        probe::unblock(sent)
    }
}

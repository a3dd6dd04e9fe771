//! How to fuzz a BEKA display.

mod allowlist;
mod cases;
mod probe;

use fastrand::Rng;

use crate::protocol::beka::encoder::builder::UnitSettings;
use crate::protocol::fuzz::{Case, FuzzProfile};
use crate::protocol::{Address, Message, Overrides};

pub(super) struct BekaFuzzProfile;

impl FuzzProfile for BekaFuzzProfile {
    fn probes(&self, to: Address, overrides: &Overrides) -> Vec<Message> {
        probe::probes(to, UnitSettings::of(overrides))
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

    fn verdicts(&self, sent: &[u8], received: &[u8], overrides: &Overrides) -> Option<Vec<bool>> {
        probe::verdicts(sent, received, UnitSettings::of(overrides).mode)
    }

    fn unblock(&self, sent: &[u8]) -> Message {
        probe::unblock(sent)
    }
}

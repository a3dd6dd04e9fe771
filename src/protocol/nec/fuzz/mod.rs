//! How to fuzz an NEC display.

mod allowlist;
mod cases;
mod probe;

use fastrand::Rng;

use crate::protocol::fuzz::{Case, FuzzProfile};
use crate::protocol::{Address, Message, Overrides};

pub(super) struct NecFuzzProfile;

impl FuzzProfile for NecFuzzProfile {
    fn probes(&self, to: Address, _overrides: &Overrides) -> Vec<Message> {
        probe::probes(to)
    }

    fn case(&self, to: Address, _overrides: &Overrides, rng: &mut Rng) -> Case {
        cases::case(to, rng)
    }

    fn fix_checksum(&self, bytes: Vec<u8>, fix_length: bool, _overrides: &Overrides) -> Message {
        cases::fix_checksum(bytes, fix_length)
    }

    fn is_harmless(&self, bytes: &[u8]) -> bool {
        allowlist::is_harmless(bytes)
    }

    fn verdicts(&self, _sent: &[u8], received: &[u8], _overrides: &Overrides) -> Option<Vec<bool>> {
        probe::verdicts(received)
    }

    fn unblock(&self, _sent: &[u8]) -> Message {
        probe::unblock()
    }
}

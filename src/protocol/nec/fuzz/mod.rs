//! How to fuzz an NEC display.

mod allowlist;
mod cases;
mod probe;
mod settings;
mod sweep;

use fastrand::Rng;

use crate::protocol::fuzz::{Case, Defect, Exchange, FuzzProfile, Setting};
use crate::protocol::{Address, Message, Overrides};

pub(super) struct NecFuzzProfile;

impl FuzzProfile for NecFuzzProfile {
    fn probes(&self, to: Address, _overrides: &Overrides) -> Vec<Message> {
        probe::probes(to)
    }

    fn examples(&self, to: Address, _overrides: &Overrides, rng: &mut Rng) -> Vec<Message> {
        cases::examples(to, rng)
    }

    fn sweep(&self, to: Address, _overrides: &Overrides) -> Vec<Case> {
        sweep::cases(to)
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

    fn changes_others(&self, bytes: &[u8], to: Address) -> bool {
        allowlist::changes_others(bytes, to)
    }

    /// The next ID, and those that differ only in a high bit.
    fn similar_addresses(&self, to: Address) -> Vec<Address> {
        let Address::Number(id) = to else { return Vec::new() };
        let ids = [id + 1, id - 1, id ^ 0x10, id ^ 0x20, id ^ 0x40];
        ids.into_iter().filter(|id| (1..=100).contains(id)).map(Address::Number).collect()
    }

    fn settings(&self, to: Address, _overrides: &Overrides) -> Vec<Setting> {
        settings::all(to)
    }

    fn defect(&self, request: &[u8], to: Address) -> Option<Defect> {
        probe::defect(request, to)
    }

    fn is_complete(&self, steps: &[Message], _overrides: &Overrides) -> bool {
        steps.iter().all(|step| probe::is_one_frame(&step.bytes))
    }

    fn may_answer(&self, request: &[u8], received: &[u8]) -> bool {
        probe::may_answer(request, received)
    }

    fn leaks(&self, exchanges: &[Exchange<'_>]) -> bool {
        sweep::leaks(exchanges)
    }

    fn verdicts(&self, _sent: &[u8], received: &[u8], _overrides: &Overrides) -> Option<Vec<bool>> {
        probe::verdicts(received)
    }

    fn unblock(&self, _sent: &[u8]) -> Message {
        probe::unblock()
    }
}

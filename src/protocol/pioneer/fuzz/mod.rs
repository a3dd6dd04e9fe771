//! How to fuzz a Pioneer display.

mod allowlist;
mod cases;
mod probe;
mod settings;
mod sweep;

use fastrand::Rng;

use crate::protocol::fuzz::{Case, Defect, Exchange, FuzzProfile, Setting};
use crate::protocol::{Address, Message, Overrides};
use crate::wire::text::{hex_digits, hex_value};

pub(super) struct PioneerFuzzProfile;

impl FuzzProfile for PioneerFuzzProfile {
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

    fn fix_checksum(&self, bytes: Vec<u8>, _fix_length: bool, _overrides: &Overrides) -> Message {
        Message::new(bytes).expects_reply(true)
    }

    fn is_harmless(&self, bytes: &[u8]) -> bool {
        allowlist::is_harmless(bytes)
    }

    fn changes_others(&self, bytes: &[u8], to: Address) -> bool {
        allowlist::changes_others(bytes, to)
    }

    /// IDs that differ in one digit or in both. A television has none, and may ignore the ID.
    fn similar_addresses(&self, to: Address) -> Vec<Address> {
        let Address::Pattern(id) = to else { return Vec::new() };
        let similar = |id| [0x03, 0x10, 0xFF].map(|bits| hex_digits(id as u8 ^ bits));
        hex_value(&id).into_iter().flat_map(similar).map(Address::Pattern).collect()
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

    /// Nothing is needed: the probe's STX starts a new frame, or its ETX ends the old one.
    fn unblock(&self, _sent: &[u8]) -> Message {
        Message::default()
    }
}

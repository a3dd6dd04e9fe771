//! Pioneer on the bench.

mod builder;
mod cases;
mod device;
mod display;
mod harm;
mod health;
mod traffic;
mod words;

use fastrand::Rng;

use super::Pioneer;
use crate::protocol::bench::{Bench, BuildError, Case, Device, Message};
use crate::protocol::{Address, Overrides};
use crate::wire::text::hex_digits;

impl Bench for Pioneer {
    fn address(&self, word: &str) -> Result<Address, BuildError> {
        builder::address(word)
    }

    fn first_address(&self) -> Address {
        Address::Pattern(*b"01")
    }

    fn can_have(&self, address: Address, is_shared: bool) -> bool {
        !address.is_wild() || !is_shared && builder::id(address) == builder::TELEVISION
    }

    fn some_addresses(&self, rng: &mut Rng) -> Vec<Address> {
        [1, rng.u8(2..0x20)].map(|id| Address::Pattern(hex_digits(id))).into()
    }

    fn build(&self, words: &str, _overrides: &Overrides) -> Result<Vec<Message>, BuildError> {
        Ok(vec![words::request(words)?])
    }

    fn check_between(&self, before: &[u8], after: &[u8], overrides: &Overrides) -> Option<Vec<u8>> {
        builder::check_between(before, after, overrides)
    }

    fn displays(&self, addresses: &[Address], overrides: &Overrides) -> Box<dyn Device> {
        Box::new(device::Displays::new(addresses, overrides))
    }

    fn sample_transaction(
        &self,
        to: Address,
        _overrides: &Overrides,
        rng: &mut Rng,
    ) -> Vec<Message> {
        vec![traffic::sample_transaction(to, rng)]
    }

    fn probes(&self, to: Address, _overrides: &Overrides) -> Vec<Message> {
        health::probes(to)
    }

    fn case(&self, to: Address, _overrides: &Overrides, rng: &mut Rng) -> Case {
        cases::case(to, rng)
    }

    fn fix_checksum(&self, bytes: Vec<u8>, _refit: bool, _overrides: &Overrides) -> Message {
        Message::new(bytes).expects_reply(true)
    }

    fn is_harmless(&self, bytes: &[u8]) -> bool {
        harm::is_harmless(bytes)
    }

    fn verdicts(&self, _sent: &[u8], heard: &[u8], _overrides: &Overrides) -> Option<Vec<bool>> {
        health::verdicts(heard)
    }

    fn unblock(&self, _sent: &[u8]) -> Message {
        health::unblock()
    }
}

//! BEKA on the bench.

mod builder;
mod cases;
mod device;
mod display;
mod harm;
mod health;
mod traffic;
mod words;

use fastrand::Rng;

use super::Beka;
use crate::protocol::bench::{Bench, BuildError, Case, Device, Message};
use crate::protocol::{Address, Overrides};
use builder::{Dialect, LONE};

impl Bench for Beka {
    fn address(&self, word: &str) -> Result<Address, BuildError> {
        builder::address(word)
    }

    fn first_address(&self) -> Address {
        LONE
    }

    fn can_have(&self, address: Address, is_shared: bool) -> bool {
        address != LONE || !is_shared
    }

    fn some_addresses(&self, rng: &mut Rng) -> Vec<Address> {
        [rng.u8(1..=9), rng.u8(10..=247)].map(Address::Number).into()
    }

    fn build(&self, words: &str, overrides: &Overrides) -> Result<Vec<Message>, BuildError> {
        words::requests(words, overrides)
    }

    fn check_between(
        &self,
        before: &[u8],
        _after: &[u8],
        _overrides: &Overrides,
    ) -> Option<Vec<u8>> {
        builder::check_after(before)
    }

    fn displays(&self, addresses: &[Address], overrides: &Overrides) -> Box<dyn Device> {
        Box::new(device::Displays::new(addresses, Dialect::of(overrides)))
    }

    fn turn(&self, from: Option<Address>, to: Address, overrides: &Overrides) -> Vec<Message> {
        Dialect::of(overrides).turn(from, to)
    }

    fn sample_transaction(
        &self,
        _to: Address,
        overrides: &Overrides,
        rng: &mut Rng,
    ) -> Vec<Message> {
        traffic::sample_transaction(Dialect::of(overrides), rng)
    }

    fn probes(&self, to: Address, overrides: &Overrides) -> Vec<Message> {
        health::probes(to, Dialect::of(overrides))
    }

    fn case(&self, _to: Address, overrides: &Overrides, rng: &mut Rng) -> Case {
        cases::case(Dialect::of(overrides), rng)
    }

    fn fix_checksum(&self, bytes: Vec<u8>, _refit: bool, overrides: &Overrides) -> Message {
        cases::fix_checksum(bytes, Dialect::of(overrides))
    }

    fn is_harmless(&self, bytes: &[u8]) -> bool {
        harm::is_harmless(bytes)
    }

    fn verdicts(&self, sent: &[u8], heard: &[u8], overrides: &Overrides) -> Option<Vec<bool>> {
        health::verdicts(sent, heard, Dialect::of(overrides).mode)
    }

    fn unblock(&self, sent: &[u8]) -> Message {
        health::unblock(sent)
    }
}

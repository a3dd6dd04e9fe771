//! NEC on the bench.

mod builder;
mod cases;
mod device;
mod display;
mod harm;
mod health;
mod traffic;
mod words;

use fastrand::Rng;

use super::Nec;
use crate::protocol::bench::{Bench, BuildError, Case, Device, Message};
use crate::protocol::{Address, Overrides};

impl Bench for Nec {
    fn address(&self, word: &str) -> Result<Address, BuildError> {
        builder::address(word)
    }

    fn first_address(&self) -> Address {
        Address::Number(1)
    }

    fn can_have(&self, address: Address, _is_shared: bool) -> bool {
        !address.is_wild()
    }

    fn some_addresses(&self, rng: &mut Rng) -> Vec<Address> {
        // IDs above 63 set the top bit of the address and of the check code.
        [1, rng.u8(2..=26), rng.u8(64..=100)].map(Address::Number).into()
    }

    fn build(&self, words: &str, _overrides: &Overrides) -> Result<Vec<Message>, BuildError> {
        Ok(vec![words::request(words)?])
    }

    fn check_between(
        &self,
        before: &[u8],
        _after: &[u8],
        _overrides: &Overrides,
    ) -> Option<Vec<u8>> {
        builder::check_after(before)
    }

    fn displays(&self, addresses: &[Address], _overrides: &Overrides) -> Box<dyn Device> {
        Box::new(device::Displays::new(addresses))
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

    fn fix_checksum(&self, bytes: Vec<u8>, refit: bool, _overrides: &Overrides) -> Message {
        cases::fix_checksum(bytes, refit)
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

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
use crate::protocol::{Address, Pins};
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

    fn build(&self, words: &str, pins: &Pins) -> Result<Vec<Message>, BuildError> {
        words::requests(words, pins)
    }

    fn check_between(&self, before: &[u8], _after: &[u8], _pins: &Pins) -> Option<Vec<u8>> {
        builder::check_after(before)
    }

    fn displays(&self, addresses: &[Address], pins: &Pins) -> Box<dyn Device> {
        Box::new(device::Displays::new(addresses, Dialect::of(pins)))
    }

    fn turn(&self, from: Option<Address>, to: Address, pins: &Pins) -> Vec<Message> {
        Dialect::of(pins).turn(from, to)
    }

    fn errand(&self, _to: Address, pins: &Pins, rng: &mut Rng) -> Vec<Message> {
        traffic::errand(Dialect::of(pins), rng)
    }

    fn probes(&self, to: Address, pins: &Pins) -> Vec<Message> {
        health::probes(to, Dialect::of(pins))
    }

    fn case(&self, _to: Address, pins: &Pins, rng: &mut Rng) -> Case {
        cases::case(Dialect::of(pins), rng)
    }

    fn reseal(&self, bytes: Vec<u8>, _refit: bool, pins: &Pins) -> Message {
        cases::reseal(bytes, Dialect::of(pins))
    }

    fn is_harmless(&self, bytes: &[u8]) -> bool {
        harm::is_harmless(bytes)
    }

    fn verdicts(&self, sent: &[u8], heard: &[u8], pins: &Pins) -> Option<Vec<bool>> {
        health::verdicts(sent, heard, Dialect::of(pins).mode)
    }

    fn unblock(&self, sent: &[u8]) -> Message {
        health::unblock(sent)
    }
}

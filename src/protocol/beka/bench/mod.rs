//! BEKA on the bench.

mod builder;
mod device;
mod traffic;
mod unit;

use fastrand::Rng;

use super::Beka;
use crate::protocol::bench::{Bench, BuildError, Device, Message};
use crate::protocol::{Address, Pins};
use builder::{Dialect, LONE};

impl Bench for Beka {
    fn address(&self, word: &str) -> Result<Address, BuildError> {
        builder::address(word)
    }

    fn first_address(&self) -> Address {
        LONE
    }

    fn some_addresses(&self, rng: &mut Rng) -> Vec<Address> {
        [rng.u8(1..=9), rng.u8(10..=247)].map(Address::Number).into()
    }

    fn displays(&self, addresses: &[Address], pins: &Pins) -> Box<dyn Device> {
        Box::new(device::Bus::new(addresses, Dialect::of(pins)))
    }

    fn turn(&self, from: Option<Address>, to: Address, pins: &Pins) -> Vec<Message> {
        Dialect::of(pins).turn(from, to)
    }

    fn errand(&self, _to: Address, pins: &Pins, rng: &mut Rng) -> Vec<Message> {
        traffic::errand(Dialect::of(pins), rng)
    }
}

//! Pioneer on the bench.

mod builder;
mod device;
mod plasma;
mod traffic;

use fastrand::Rng;

use super::Pioneer;
use crate::protocol::bench::{Bench, BuildError, Device, Message};
use crate::protocol::{Address, Pins};
use crate::wire::text::hex_digits;

impl Bench for Pioneer {
    fn address(&self, word: &str) -> Result<Address, BuildError> {
        builder::address(word)
    }

    fn first_address(&self) -> Address {
        Address::Pattern(*b"01")
    }

    fn some_addresses(&self, rng: &mut Rng) -> Vec<Address> {
        [1, rng.u8(2..0x20)].map(|id| Address::Pattern(hex_digits(id))).into()
    }

    fn displays(&self, addresses: &[Address], pins: &Pins) -> Box<dyn Device> {
        Box::new(device::Chain::new(addresses, pins))
    }

    fn errand(&self, to: Address, _pins: &Pins, rng: &mut Rng) -> Vec<Message> {
        vec![traffic::request(to, rng)]
    }
}

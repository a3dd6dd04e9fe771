//! NEC on the bench.

mod builder;
mod device;
mod monitor;
mod traffic;

use fastrand::Rng;

use super::Nec;
use crate::protocol::bench::{Bench, BuildError, Device, Message};
use crate::protocol::{Address, Pins};

impl Bench for Nec {
    fn address(&self, word: &str) -> Result<Address, BuildError> {
        builder::address(word)
    }

    fn first_address(&self) -> Address {
        Address::Number(1)
    }

    fn some_addresses(&self, rng: &mut Rng) -> Vec<Address> {
        // IDs above 63 set the top bit of the address and of the check code.
        [1, rng.u8(2..=26), rng.u8(64..=100)].map(Address::Number).into()
    }

    fn displays(&self, addresses: &[Address], _pins: &Pins) -> Box<dyn Device> {
        Box::new(device::Chain::new(addresses))
    }

    fn errand(&self, to: Address, _pins: &Pins, rng: &mut Rng) -> Vec<Message> {
        vec![traffic::request(to, rng)]
    }
}

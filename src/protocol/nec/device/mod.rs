//! Simulated NEC displays.

mod bus;
mod display;
pub(super) mod traffic;

use fastrand::Rng;

use crate::protocol::device::{Device, DeviceModel};
use crate::protocol::{Address, Message, Overrides};

pub(super) struct NecDeviceModel;

impl DeviceModel for NecDeviceModel {
    fn default_address(&self) -> Address {
        Address::Number(1)
    }

    fn can_have(&self, address: Address, _is_shared: bool) -> bool {
        !address.is_wildcard()
    }

    fn sample_addresses(&self, rng: &mut Rng) -> Vec<Address> {
        // IDs above 63 set the top bit of the address and of the checksum.
        [1, rng.u8(2..=26), rng.u8(64..=100)].map(Address::Number).into()
    }

    fn displays(&self, addresses: &[Address], _overrides: &Overrides) -> Box<dyn Device> {
        Box::new(bus::Displays::new(addresses))
    }

    fn sample_transaction(
        &self,
        to: Address,
        _overrides: &Overrides,
        rng: &mut Rng,
    ) -> Vec<Message> {
        vec![traffic::sample_transaction(to, rng)]
    }
}

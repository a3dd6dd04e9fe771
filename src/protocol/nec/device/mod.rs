//! Simulated NEC displays.

mod bus;
mod display;
pub(super) mod traffic;

use fastrand::Rng;

use crate::protocol::device::{Device, DeviceModel, Purpose};
use crate::protocol::nec::tables;
use crate::protocol::{Address, Command, Message, Overrides};

pub(super) struct NecDeviceModel;

impl DeviceModel for NecDeviceModel {
    fn default_address(&self) -> Address {
        Address::Number(1)
    }

    fn purpose(&self, command: Command) -> Purpose {
        let selects = |code| Command::new(code).map_or(Purpose::Value, Purpose::Selects);
        match &*command.text() {
            // The temperature sensor, and the fan.
            "02-78" => selects(b"02-79"),
            "02-7A" => selects(b"02-7B"),
            // A remote-control press.
            "C210" | "C310" => Purpose::Action,
            _ => Purpose::Value,
        }
    }

    fn command_name(&self, command: Command) -> Option<&'static str> {
        let code = command.text();
        match code.split_once('-') {
            Some((page, number)) => {
                let code = u16::from_str_radix(&[page, number].concat(), 16).ok()?;
                Some(tables::parameter(code)?.name)
            }
            None => Some(tables::commands().iter().find(|row| row.code() == Some(command))?.name),
        }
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

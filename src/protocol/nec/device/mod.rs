//! Simulated NEC displays.

mod bus;
mod display;
pub(super) mod traffic;

use fastrand::Rng;

use crate::protocol::device::{Device, DeviceModel, Purpose};
use crate::protocol::nec::grammar::MessageType;
use crate::protocol::nec::{recovery, tables};
use crate::protocol::{Address, Command, Frame, Message, Overrides};

/// How the dangerous commands start: power off, the locks, the gamma tables, copying settings along
/// a chain, and assigning or clearing IDs.
const DANGEROUS_COMMANDS: [&str; 15] = [
    "C203D60002",
    "C203D60003",
    "C203D60004",
    "C21D",
    "CA0C01",
    "CA33",
    "C205",
    "C208",
    "C209",
    "CA0902",
    "CA0A01",
    "CA0A03",
    "CA0A05",
    "CA0A06",
    "CA0A08",
];
/// Besides the locks and resets: the monitor ID, the remote's role, and the ports and the service
/// through which a monitor is controlled.
const DANGEROUS_PARAMETERS: [&str; 5] = ["023E", "023F", "103E", "11CF", "11F4"];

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

    fn is_dangerous(&self, request: &Frame, bytes: &[u8]) -> bool {
        let parts = recovery::parts(bytes);
        let is_among =
            |codes: &[&str]| codes.iter().any(|it| parts.message.starts_with(it.as_bytes()));
        let name = request.command.and_then(|command| self.command_name(command));
        let mut words = name.unwrap_or_default().split([' ', ',']);
        match parts.kind() {
            Some(MessageType::Command) => is_among(&DANGEROUS_COMMANDS),
            Some(MessageType::Set) => {
                is_among(&DANGEROUS_PARAMETERS)
                    || words.any(|word| matches!(word, "lock" | "reset"))
            }
            _ => false,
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

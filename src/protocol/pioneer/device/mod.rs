//! Simulated Pioneer displays.

mod bus;
pub(super) mod display;
pub(super) mod traffic;

use fastrand::Rng;

use crate::protocol::device::{Device, DeviceModel, Purpose};
use crate::protocol::pioneer::encoder::builder;
use crate::protocol::pioneer::grammar::{self, ID_LEN, NAME_LEN, Name};
use crate::protocol::pioneer::tables;
use crate::protocol::{Address, Command, Frame, Message, Overrides};
use crate::wire::text::hex_digits;

/// Power off, the lock, setting and clearing the ID, factory mode, clearing its data, and the
/// panel's waveform trims.
const DANGEROUS: [&Name; 17] = [
    b"POF", b"FCL", b"IDS", b"IDC", b"FAY", b"CBU", b"CPD", b"XD1", b"XD2", b"XU1", b"XU2", b"YD1",
    b"YD2", b"YD3", b"YD4", b"YU1", b"YU2",
];

pub(super) struct PioneerDeviceModel;

impl DeviceModel for PioneerDeviceModel {
    fn default_address(&self) -> Address {
        Address::Pattern(*b"01")
    }

    fn purpose(&self, command: Command) -> Purpose {
        // A remote-control press.
        if &*command.text() == "RMC" { Purpose::Action } else { Purpose::Value }
    }

    fn command_name(&self, command: Command) -> Option<&'static str> {
        Some(tables::command(command.text().as_bytes().try_into().ok()?)?.title)
    }

    /// Old sets take several commands in one frame.
    fn is_dangerous(&self, _request: &Frame, bytes: &[u8]) -> bool {
        let commands = grammar::body(bytes).1.get(ID_LEN..).unwrap_or_default();
        commands
            .chunks(NAME_LEN)
            .any(|name| DANGEROUS.iter().any(|it| it.eq_ignore_ascii_case(name)))
    }

    fn can_have(&self, address: Address, is_shared: bool) -> bool {
        !address.is_wildcard() || !is_shared && builder::id(address) == builder::TELEVISION
    }

    fn sample_addresses(&self, rng: &mut Rng) -> Vec<Address> {
        [1, rng.u8(2..0x20)].map(|id| Address::Pattern(hex_digits(id))).into()
    }

    fn displays(&self, addresses: &[Address], overrides: &Overrides) -> Box<dyn Device> {
        Box::new(bus::Displays::new(addresses, overrides))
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

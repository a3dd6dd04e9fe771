//! Simulated BEKA displays.

pub(super) mod bus;
pub(super) mod display;
mod inputs;
pub(super) mod traffic;

use fastrand::Rng;

use crate::protocol::beka::encoder::builder::{ONLY_UNIT, UnitSettings};
use crate::protocol::beka::{meaning, tables};
use crate::protocol::device::{Device, DeviceModel, Input, Purpose};
use crate::protocol::{Address, Command, Frame, Message, Overrides};

/// The commands that restart a unit, restore its defaults, lock its menu, change or run its script,
/// write to its EEPROM or its fonts, or switch its outputs.
const DANGEROUS: [&str; 12] =
    ["RB", "SD", "CP", "DP", "KS", "ES", "TS", "SL", "KF", "DF", "OD", "OE"];

pub(super) struct BekaDeviceModel;

impl DeviceModel for BekaDeviceModel {
    fn default_address(&self) -> Address {
        ONLY_UNIT
    }

    fn purpose(&self, command: Command) -> Purpose {
        match &*command.text() {
            "DT" => Purpose::InputName,
            "DU" => Purpose::InputUnit,
            "CT" | "CX" | "DD" | "DL" | "SB" | "SO" | "TO" | "WT" => Purpose::Value,
            // `for_each_input` reads the values of `<CV>` and `<CD>`.
            _ => Purpose::Action,
        }
    }

    fn command_name(&self, command: Command) -> Option<&'static str> {
        Some(tables::command(command.text().as_bytes().try_into().ok()?)?.name)
    }

    fn for_each_input(&self, frame: &Frame, bytes: &[u8], each: &mut dyn FnMut(Input)) {
        inputs::for_each(frame, bytes, each);
    }

    fn is_dangerous(&self, request: &Frame, bytes: &[u8]) -> bool {
        meaning::any_command(request, bytes, &|command| DANGEROUS.contains(&&*command.text()))
    }

    fn can_have(&self, address: Address, is_shared: bool) -> bool {
        address != ONLY_UNIT || !is_shared
    }

    fn sample_addresses(&self, rng: &mut Rng) -> Vec<Address> {
        [rng.u8(1..=9), rng.u8(10..=247)].map(Address::Number).into()
    }

    fn displays(&self, addresses: &[Address], overrides: &Overrides) -> Box<dyn Device> {
        Box::new(bus::Displays::new(addresses, UnitSettings::of(overrides)))
    }

    fn sample_transaction(
        &self,
        _to: Address,
        overrides: &Overrides,
        rng: &mut Rng,
    ) -> Vec<Message> {
        traffic::sample_transaction(UnitSettings::of(overrides), rng)
    }
}

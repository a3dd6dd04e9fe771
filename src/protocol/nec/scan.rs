//! How to find NEC monitors.

use std::time::Duration;

use super::encoder::builder;
use crate::protocol::scan::{Detail, DetailQuery, Probe, ScanProfile, at_rates};
use crate::protocol::{Address, Message};
use crate::wire::LineSettings;

const READ_MODEL: [u8; 2] = [0xC2, 0x17];

pub(super) struct NecScanProfile;

impl ScanProfile for NecScanProfile {
    fn lines(&self) -> Vec<LineSettings> {
        at_rates(&[9600])
    }

    /// Some monitors answer a request to all, and the reply gives their ID.
    fn addresses(&self) -> Vec<Address> {
        [Address::All].into_iter().chain((1..=100).map(Address::Number)).collect()
    }

    /// The gap that the manuals require between commands.
    fn reply_wait(&self) -> Duration {
        Duration::from_millis(600)
    }

    /// A monitor in standby answers this too.
    fn probes(&self, to: Address) -> Vec<Probe> {
        vec![Probe::new(to, builder::read_power(to))]
    }

    fn detail_queries(&self, to: Address) -> Vec<DetailQuery> {
        let query = |detail, message: Message, field| DetailQuery { detail, message, field };
        vec![
            query(Detail::Power, builder::read_power(to), "power_state"),
            query(Detail::Model, builder::command(to, &READ_MODEL), "text"),
        ]
    }

    fn send_words(&self, answered: &Probe) -> Option<Vec<String>> {
        Some(vec![answered.to.to_string(), "power".into()])
    }
}

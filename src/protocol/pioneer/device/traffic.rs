//! Typical requests of a Pioneer controller.

use fastrand::Rng;

use super::display::{ADJUSTMENTS, SETTINGS};
use crate::protocol::pioneer::encoder::builder;
use crate::protocol::random::pick;
use crate::protocol::{Address, Message};

pub(crate) const QUERIES: [&str; 10] =
    ["QST", "QST", "QPI", "QWB", "QPS", "QSU", "QAP", "GST", "GPI", "GWB"];

pub(crate) fn sample_transaction(to: Address, rng: &mut Rng) -> Message {
    let command = match rng.u8(..100) {
        0..50 => pick(rng, &QUERIES).to_owned(),
        50..62 => format!("VOL{:03}", rng.u8(..=42)),
        62..82 => {
            let (name, maximum, _) = pick(rng, &ADJUSTMENTS);
            format!("{}{:03}", name.escape_ascii(), rng.u16(..=maximum))
        }
        82..88 => format!("VOL{}{}", pick(rng, &["UP", "DW"]), rng.u8(1..=3)),
        88..97 => {
            let (name, numbers) = pick(rng, &SETTINGS[..4]);
            format!("{}S{:02}", name.escape_ascii(), pick(rng, numbers))
        }
        _ => format!("IN{}", rng.u8(1..=5)),
    };
    builder::request(to, command.as_bytes())
}
